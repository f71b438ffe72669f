"""The SPADE language: from text to a model, with every check that needs no values; and the values of expressions."""
