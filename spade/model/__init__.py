"""What a model file says, as frozen data with source positions. Private."""
