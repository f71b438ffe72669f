"""From results to text, JSON, CSV, LaTeX, plots and drawings. Computes nothing. Private."""
