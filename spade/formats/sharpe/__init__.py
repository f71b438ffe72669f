"""SHARPE's input files: a script, whose models become SPADE's own."""
