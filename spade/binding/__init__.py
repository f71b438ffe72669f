"""From a model and the values of one run to a tree of times, a circuit or a CTMC."""
