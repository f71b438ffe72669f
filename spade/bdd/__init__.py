"""Boolean circuits and their binary decision diagrams (BDDs): probabilities, minimal cut sets and importance."""
