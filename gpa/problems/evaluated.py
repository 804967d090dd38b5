"""What evaluating some points gave, and why any of them failed."""

import errno
import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np

from gpa._core import scores
from gpa._system.files import NO_ROOM
from gpa._util.errors import Failure
from gpa._util.types import Array

Blocks = tuple[Array, ...]  # each has a row for each point

# These come from a mistake in the code, not from a bad point, if they come at every point.
MISTAKES = NameError, ImportError, AttributeError
STREAK = 100  # evaluations at the start of a run after which such a mistake is raised
_LONGEST = 600  # characters
# Failures are told apart by their words, since those are all that a record holds.
_LATE = re.compile(r"TimeoutError: the evaluation exceeded the timeout of ([\d.e+-]+) s")
_FROM_OUTSIDE = re.compile(
    r"\bSIG(?:TERM|HUP|INT)\b|\bstatus 143\b|\bCONTROL_C_EXIT\b|"
    + "|".join(words for words, code in NO_ROOM.items() if code != errno.EFBIG)
)


class MachineError(OSError):
    """An evaluation could not be made, for a reason that has nothing to do with its point."""


def is_the_machines(error: BaseException) -> bool:
    return isinstance(error, MachineError) or (
        isinstance(error, OSError) and error.errno in NO_ROOM.values()
    )


class Fault(NamedTuple):
    text: str  # one line
    mistake: BaseException | Failure | None = None  # the exception, if it is one of MISTAKES

    @staticmethod
    def of(error: BaseException) -> "Fault":
        text = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
        if len(text) > _LONGEST:
            text = f"{text[: _LONGEST // 2]} ... {text[-_LONGEST // 2 :]}"
        printable = text.encode(errors="backslashreplace").decode()
        return Fault(printable, error if isinstance(error, MISTAKES) else None)

    @property
    def holds_up_to(self) -> float:
        """The longest timeout under which the point would fail again, as far as can be told.
        That is 0 if the failure says nothing about the point."""
        if late := _LATE.match(self.text):
            return float(late[1])
        return 0.0 if _FROM_OUTSIDE.search(self.text.partition(". Its ")[0]) else math.inf

    def __reduce__(self) -> tuple[Any, ...]:
        mistake = self.mistake
        if isinstance(mistake, BaseException):
            mistake = Failure(mistake, f"process {os.getpid()}", by_value=True)
        return Fault, (self.text, mistake)

    def throw(self) -> NoReturn:
        assert self.mistake is not None
        if isinstance(self.mistake, Failure):
            self.mistake.throw()
        raise self.mistake


class Evaluated(NamedTuple):
    """Every array has a row for each point. A plain objective gives only `values`."""

    values: Array
    violations: Array | None = None  # what infeasible points are ranked by
    parts: Blocks = ()  # each constraint's values, and then a fit's residuals
    skipped: Any = None  # flags of the points that were kept from the objective, if any may be
    faults: Mapping[int, Fault] = {}  # by row: why it failed, unless it plainly gave NaN

    def taken(self, rows: Any) -> "Evaluated":
        """Those with these numbers, in their order."""
        values, violations, parts, skipped, faults = self
        return Evaluated(
            values[rows],
            None if violations is None else violations[rows],
            tuple(part[rows] for part in parts),
            None if skipped is None else skipped[rows],
            {i: faults[row] for i, row in enumerate(rows) if row in faults} if faults else {},
        )

    @staticmethod
    def joined(pieces: Sequence["Evaluated"]) -> "Evaluated":
        if len(pieces) == 1:
            return pieces[0]
        values, violations, parts, skipped, _ = zip(*pieces, strict=True)
        faults, first = {}, 0
        for piece in pieces:
            faults.update({first + row: fault for row, fault in piece.faults.items()})
            first += len(piece.values)
        return Evaluated(
            np.concatenate(values),
            None if violations[0] is None else np.concatenate(violations),
            stacked(parts),
            None if skipped[0] is None else np.concatenate(skipped),
            faults,
        )

    def scores(self) -> Array:
        """What the points are ranked by."""
        violations = np.zeros(len(self.values)) if self.violations is None else self.violations
        return scores(self.values, violations)

    def failed(self) -> Any:
        """Flags of the points at which the objective or a constraint raised or gave NaN."""
        flags = np.isnan(self.values)
        for part in self.parts:
            flags |= np.isnan(part).any(axis=1)
        if self.skipped is not None:
            flags &= ~self.skipped
        flags[list(self.faults)] = True
        return flags

    def outputs(self, widths: Sequence[int]) -> Array:
        """The value, and then that many values of each of the first parts, side by side."""
        blocks = (_fitted(part, width) for part, width in zip(self.parts, widths, strict=False))
        return np.concatenate([self.values[:, None], *blocks], axis=1)


def stacked(pieces: Sequence[Blocks]) -> Blocks:
    """The rows of all pieces, block by block."""
    return tuple(map(_stacked, zip(*pieces, strict=True)))


def _fitted(block: Array, width: int) -> Array:
    """A function that failed at every point of a block has not shown how many values it has."""
    return block if block.shape[1] == width else np.full((len(block), width), np.nan)


def _stacked(blocks: Sequence[Array]) -> Array:
    if blocks[0].ndim == 1:
        return np.concatenate(blocks)
    width = max((block.shape[1] for block in blocks if len(block)), default=blocks[0].shape[1])
    return np.concatenate([_fitted(block, width) for block in blocks])
