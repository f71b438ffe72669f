"""The classes and functions that `spade` exports. Import them from `spade`, not from here."""
