"""A problem's variables: their bounds and names, and the coordinates that engines search."""
