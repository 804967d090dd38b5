"""The evaluations of some points, as they come in from a record and from workers."""

from typing import Protocol

import numpy as np

from gpa._types import Array
from gpa.problems.evaluated import Evaluated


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
