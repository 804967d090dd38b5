"""Controllers: they choose an engine's parameters by asking for batches of jobs."""

from gpa.adaptation.domain import Domain

__all__ = ["Domain"]
