"""Life data: failures, suspensions and inspection intervals, to a distribution with bounds."""
