"""Graphs whose tasks wait for workers, overlap or are correlated; and what happens to each task of any graph."""
