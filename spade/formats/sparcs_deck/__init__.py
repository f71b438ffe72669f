"""The card decks of SPARCS."""
