"""From a model and its values to a tree of times, and the engines that fold that tree. Private."""
