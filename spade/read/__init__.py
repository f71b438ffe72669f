"""From text to a validated model. Private."""
