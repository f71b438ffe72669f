"""Confidence bounds from test data: SPARCS sampling and the Beta fit. Private."""
