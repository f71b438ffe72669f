"""The questions asked of a solved model. Each returns plain data for the reporters. Private."""
