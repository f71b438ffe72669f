"""Dynamic fault trees: components that depend on each other, solved module by module. Private."""
