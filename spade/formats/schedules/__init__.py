"""Tables of tasks and PSPLIB files as graphs, and those graphs written in the language."""
