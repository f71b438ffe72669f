"""Galileo (.dft), the format of dynamic fault trees, as the model checker Storm reads it."""
