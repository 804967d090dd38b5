"""Checks, text and errors that belong to no layer."""
