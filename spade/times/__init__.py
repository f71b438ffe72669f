"""The tree of independent times, and the rules by which an engine folds it."""
