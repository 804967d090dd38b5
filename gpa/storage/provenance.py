"""Which run a checkpoint or a record belongs to, and what is said when one cannot be used."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from gpa._system.files import cause_of
from gpa._util.errors import ChangedCode, Notice
from gpa._util.types import Stored
from gpa.storage.fingerprint import Fingerprint, differ


class Provenance(NamedTuple):
    """What a run's values depend on."""

    identity: Stored  # what must not change between the calls that make up one run
    numerics: int
    seed: int
    seed_is_drawn: bool  # then it gives way to a file's
    problem: str | None  # the name of a built-in one
    title: str  # of the objective
    fingerprint: Fingerprint | None

    def check_code(self, file: str, stored: Mapping[str, str] | None) -> None:
        """Only warns, since a function may be wrapped or mended and still give the same values."""
        if differ(stored, self.fingerprint):
            text = (
                f"{file} was made with another objective: the code or arguments of {self.title} or "
                "of a constraint have changed. The stored values are wrong unless the change keeps "
                "them"
            )
            warnings.warn(text, ChangedCode, stacklevel=2)


def left_alone(kind: str, path: Path, reason: str) -> ValueError:
    """The refusal of a run's stored file."""
    return ValueError(
        f"{kind} {path} {reason}. It was left as it is; to start afresh, give another path "
        "or delete it"
    )


def _cannot_write(kind: str, path: Path, error: OSError) -> str:
    return f"{kind} {path} cannot be written: {cause_of(error)}"


def unwritable(kind: str, path: Path, error: OSError) -> ValueError:
    """For the first write, before anything has been evaluated."""
    remedy = "give a path in a folder that exists and is writable"
    return ValueError(f"{_cannot_write(kind, path, error)}; {remedy}")


def unsaved(kind: str, path: Path, error: OSError, earlier: str) -> str:
    """The failure of a later write, in words. That must not cost the run its result, so this only
    warns, unless the write before had failed too."""
    failure = _cannot_write(kind, path, error)
    if not earlier:
        warnings.warn(f"{failure}. The run goes on, and will try again", Notice, stacklevel=3)
    return failure


def agreed_batch(kind: str, path: Path, stored: int, given: int | None) -> int:
    """An asynchronous run goes on with the batch of its file."""
    if given not in (None, stored):
        raise left_alone(
            kind, path, f"is from another run: batch is {stored} there, but {given} here"
        )
    return stored
