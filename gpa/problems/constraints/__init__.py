"""A problem's constraints."""
