"""Finding the variables that interact, and searching each group of them by itself."""
