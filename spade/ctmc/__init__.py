"""Continuous-time Markov chains (CTMCs): transient probabilities, the steady state and rewards."""
