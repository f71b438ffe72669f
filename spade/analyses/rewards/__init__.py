"""What a chain earns: at given times, in the long run, and until it is down."""
