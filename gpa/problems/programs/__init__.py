"""A program as the objective: writing its input, running it and reading its output."""
