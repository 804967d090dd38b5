"""A file that a run cannot write for now. That must not cost the run its result."""

import warnings
from pathlib import Path

from gpa._blame import Notice


def unwritable(kind: str, path: Path, error: OSError) -> str:
    return f"{kind} {path} cannot be written: {error.strerror}"


def refusal(kind: str, path: Path, error: OSError) -> ValueError:
    """For the first write, before anything has been evaluated."""
    remedy = "give a path in a folder that exists and is writable"
    return ValueError(f"{unwritable(kind, path, error)}; {remedy}")


def noted(kind: str, path: Path, error: OSError, earlier: str) -> str:
    """The failure in words. It warns, unless the write before had failed too."""
    failure = unwritable(kind, path, error)
    if not earlier:
        warnings.warn(f"{failure}. The run goes on, and will try again", Notice, stacklevel=3)
    return failure
