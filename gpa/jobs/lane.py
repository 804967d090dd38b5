"""A lane is a job whose points go out one at a time, and whose results come back in any order."""

from copy import copy

import numpy as np

from gpa._core import FAILED, word
from gpa._util.types import Array, Stored
from gpa.jobs.job import Job, dump_population
from gpa.jobs.task import is_futile
from gpa.problems.evaluated import Evaluated
from gpa.problems.variables.coordinates import Variables

Place = tuple[int, int]  # of a point in its lane: the generation, and the row in that


def score_of(evaluated: Evaluated) -> float:
    return float(evaluated.scores()[0])


class Lane:
    """Its engine is still told only whole generations, so it may have no point to offer."""

    _OPEN: tuple[str, ...] = "_points", "_unasked", "_out", "_told"  # what `_open` sets

    def __init__(self, job: Job, variables: Variables) -> None:
        self.job, self.variables, self.population = job, variables, job.population.copy()
        self.spent = self.free = 0  # points that were paid for, and that were not
        self.failed = 0
        self._generations = 0
        self._open()

    @property
    def is_over(self) -> bool:
        return not len(self._points)

    @property
    def has_offer(self) -> bool:
        return bool(self._unasked)

    @property
    def missing(self) -> float:
        """The share of the open generation that has no result yet."""
        return (len(self._unasked) + len(self._out)) / len(self._points)

    def _has_had_enough(self) -> bool:
        return self.spent >= self.job.evaluations or is_futile(self.free, self.spent)

    def _to_user(self, points: Array) -> Array:
        return self.variables.to_user(self.job.warp(points) if self.job.warp else points).copy()

    def _ask(self) -> Array:
        return self.population.ask(self.job.parameters, word(self.job.key, self._generations))

    def _open(self) -> None:
        is_over = self._generations >= self.job.generations or self._has_had_enough()
        self._points = self._to_user(self.population.points[:0] if is_over else self._ask())
        self._unasked, self._out = list(range(len(self._points)))[::-1], list[int]()
        outputs = 0 if self.job.widths is None else 1 + sum(self.job.widths)
        self._told = np.full((len(self._points), 1 + outputs), np.nan)
        self._told[:, 0] = FAILED

    def offer(self, pending: Array) -> tuple[Place, Array]:
        self._out.append(row := self._unasked.pop())
        return (self._generations, row), self._points[row]

    def awaits(self, place: Place) -> bool:
        return place[0] == self._generations and place[1] in self._out

    def take_back(self, place: Place) -> None:
        """The point is to be offered again."""
        self._out.remove(place[1])
        self._unasked.append(place[1])

    def take(self, place: Place, point: Array, evaluated: Evaluated | None, paid: bool) -> None:
        """Without a result, the point ranks as one that has failed."""
        self._count(evaluated, paid)
        self._out.remove(row := place[1])
        if evaluated is not None:
            self._told[row, 0] = score_of(evaluated)
            if self.job.widths is not None:
                self._told[row, 1:] = evaluated.outputs(self.job.widths)[0]
        if not (self._out or self._unasked):
            self.go_on()

    def _count(self, evaluated: Evaluated | None, paid: bool) -> None:
        self.spent, self.free = self.spent + paid, self.free + (not paid)
        self.failed += bool(paid and evaluated and evaluated.failed()[0])

    def go_on(self) -> None:
        """Closes the generation. The points that are still out rank as ones that have failed."""
        self.spent += len(self._out)
        self._ask()  # reading or storing the population may have closed the generation
        ranks = self._told[:, 0].copy()
        self.population.tell(*([ranks] if self.job.widths is None else [ranks, self._told[:, 1:]]))
        self._generations += 1
        self._open()

    def dump(self) -> Stored:
        return {
            "population": dump_population(self.population),
            "counts": (self.spent, self.free, self.failed, self._generations),
            "open": [copy(getattr(self, name)) for name in self._OPEN],
        }

    def load(self, stored: Stored) -> None:
        """Into a lane whose job has the stored population."""
        self.spent, self.free, self.failed, self._generations = stored["counts"]
        for name, value in zip(self._OPEN, stored["open"], strict=True):
            setattr(self, name, value)
