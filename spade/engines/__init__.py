"""The exact, numeric and simulation engines, and the choice between them."""
