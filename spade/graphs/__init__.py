"""What the shape of a graph means: its series-parallel decomposition, and its topological order."""
