"""Taking evaluations in: gathering them from a record and from workers, and into a tally."""

import math
from typing import Protocol

import numpy as np

from gpa._core import Tally
from gpa._util.types import Array
from gpa.problems.evaluated import STREAK, Evaluated
from gpa.problems.variables.box import Box
from gpa.problems.variables.names import in_words


class Keeper(Protocol):
    """What a run's record does."""

    def recall(self, points: Array) -> tuple[list[int], Evaluated | None]: ...

    def add(self, points: Array, evaluated: Evaluated) -> None: ...


class Harvest:
    """`wanted` has the points that the record lacks. Their pieces may come in any order."""

    def __init__(self, points: Array, record: Keeper | None) -> None:
        self._record, self._pieces = record, dict[int, Evaluated]()
        self._known, self._recalled = record.recall(points) if record else ([], None)
        self.wanted = np.delete(points, self._known, axis=0) if self._known else points
        self._count = len(points)

    def add(self, first: int, evaluated: Evaluated) -> None:
        """Takes what the wanted points from this one on gave."""
        self._pieces[first] = evaluated
        if self._record is not None:
            self._record.add(self.wanted[first : first + len(evaluated.values)], evaluated)

    def finished(self) -> Evaluated | None:
        """For all the points, or those before the first that has not come in."""
        pieces, done = [], 0
        while done in self._pieces:
            pieces.append(self._pieces[done])
            done += len(pieces[-1].values)
        if self._recalled is None:
            return Evaluated.joined(pieces) if pieces else None
        others = np.delete(np.arange(self._count), self._known)
        order = np.concatenate([self._known, others[:done]]).argsort()
        count = others[done] if done < len(others) else self._count
        return Evaluated.joined([self._recalled, *pieces]).taken(order[:count]) if count else None


def book(tally: Tally, points: Array, evaluated: Evaluated) -> Array:
    """Enters what the first of the points gave, and returns their scores."""
    values, violations, parts, skipped, _ = evaluated
    before, failed = tally.evaluations, tally.failed
    ranks = tally.record(points[: len(values)], values, violations)
    if skipped is not None:
        tally.skipped += int(np.count_nonzero(skipped))
    if violations is not None and (skipped is not None or math.inf in violations):
        tally.failed = failed + int(np.count_nonzero(evaluated.failed()))
    if parts and (best := tally.improved_at - before - 1) >= 0:
        unseen = skipped is not None and skipped[best]
        rows = [part[best].copy() for part in parts]
        tally.parts = [None if unseen and np.isnan(row).all() else row for row in rows]
    return ranks


def note_faults(tally: Tally, points: Array, evaluated: Evaluated, box: Box) -> None:
    """After `book`: keeps the first fault, and raises a typing mistake that fails every point."""
    values, _, _, skipped, faults = evaluated
    if faults and not tally.fault:
        row, form = min(faults), box.form()
        tally.fault = [faults[row].text, in_words(points[row], form)]
    for row in range(len(values) if tally.streak + len(values) == tally.evaluations else 0):
        if fault := faults.get(row):
            if fault.mistake is None or not tally.fault or fault.text != tally.fault[0]:
                return
        elif skipped is None or not skipped[row]:  # a skipped point proves nothing
            return
        tally.streak += 1
        if fault and tally.streak >= STREAK:
            fault.throw()
