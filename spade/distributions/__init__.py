"""The families of distributions. numpy and scipy are imported when a law is first evaluated, not to check a model."""
