"""Questions about any figure that an analysis computes: its derivatives, its best value and its uncertainty."""
