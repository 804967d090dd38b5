"""The thesis's experiments and published figures."""
