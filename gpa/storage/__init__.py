"""Checkpoints, records, and the fingerprints of users' code."""
