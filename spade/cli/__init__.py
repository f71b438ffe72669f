"""The commands and the interactive session. Private."""
