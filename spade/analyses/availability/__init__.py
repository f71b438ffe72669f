"""Availability with repair: exact, by renewal equations, and by the two SAEDES simulations. Private."""
