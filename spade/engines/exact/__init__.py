"""The exact engine: closed forms, exact moments, and values certified by ball arithmetic."""
