"""The questions that can be asked of a model. Each returns a frozen result whose attributes are its JSON fields."""
