"""Closed forms as people read them: in real terms, rounded where need be, with long parts named."""
