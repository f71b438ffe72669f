"""From a model to a tree or a decision diagram. Knows no distributions. Private."""
