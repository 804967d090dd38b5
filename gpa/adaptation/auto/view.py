"""What a search has to begin with: the box in its own coordinates, the best point, the archive."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpa._core import FAILED, sample, word
from gpa._util.types import Array
from gpa.adaptation.auto.facts import RunFacts
from gpa.adaptation.controller import Cycle
from gpa.engines.model import Known
from gpa.problems.constraints.combined import Constraints, Limits
from gpa.problems.variables.box import Box
from gpa.problems.variables.warp import Warp

WIDENING = 8  # idle turns, after which the home is twice as wide
UNLIMITED = Constraints(None, 1).limits(())


class Found(NamedTuple):
    """A point in the search's plain coordinates."""

    x: Array
    score: float = math.inf


class View:
    """Points that go in and out of its methods are in the coordinates of `box`.

    Parameters
    ----------
    given
        The user's start points.
    scales
        The view by ratio, if the box has one.
    listens
        Whether the values may be noisy.
    ripples
        As in `Memory`.
    """

    def __init__(
        self,
        cycle: Cycle,
        facts: RunFacts,
        best: Found,
        given: Array,
        scales: Warp | None,
        listens: bool,
        ripples: Sequence[int],
    ) -> None:
        self.cycle, self.facts, self.best = cycle, facts, best
        self.given, self.scales, self.listens = given, scales, listens
        self.ripples = ripples
        self.warp: Warp | None = None
        self.box = self._unstretched = cycle.box
        self.number, self.engine = 0, ""
        self.dim, self.variables = facts.dim, cycle.prior.variables
        self.constraints = len(cycle.prior.constraints.parts)
        self.independent, self.reason, self._keys = True, "", 0

    def of(self, warped: bool, number: int) -> "View":
        """Makes it that of a search which has made `number` attempts before."""
        self.warp, self.number = self.scales if warped else None, number
        self.box = self._unstretched = self.warp.box if self.warp else self.cycle.box
        if self.box.home is not None:
            # An open range of integers can have no new point left near the best.
            self.box = self.box.stretched_to(
                self.seen(self.best.x)[0], 1 + self.facts.idle / WIDENING
            )
        return self

    def holding(self, x: Array, is_bounded: bool = False) -> Box:
        """The box in which the unordered choices stay as they are at `x`. For a search that
        `is_bounded`, open ranges end with the home, which has followed the best point."""
        box, is_held = self.box, self.variables.is_unordered
        if not (self.facts.alternatives or (is_bounded and box.home is not None)):
            return box
        sides = box.stretched_to(x).sides if is_bounded else (box.lower, box.upper)
        return box.within(*(np.where(is_held, box.snap(x[None])[0], side) for side in sides))

    @cached_property
    def widths(self) -> Array:
        widths = self._unstretched.widths
        return np.where(widths > 0, widths, 1)

    @property
    def limits(self) -> Limits:
        constraints = self.cycle.prior.constraints
        return constraints.limits(self.cycle.widths) if self.constraints else UNLIMITED

    @property
    def units(self) -> Array:
        """A length for each coordinate, for a search that knows nothing yet."""
        return self.lengths_at(self.box.lower) if self.warp else self.widths

    def reading(self, residuals: int) -> tuple[int, ...]:
        """The `widths` of a job that reads the constraints, and any `residuals`."""
        return self.cycle.widths[: self.constraints + bool(residuals)]

    def lengths_at(self, x: Array) -> Array:
        """A length for each coordinate, by which a local search at `x` measures its steps."""
        if self.scales is None:
            return self.widths
        lengths = self.scales.lengths() if self.warp else self.scales.lengths_at(x)
        return np.where(lengths > 0, lengths, 1)

    def seen(self, points: Array) -> Array:
        """From plain coordinates."""
        points = points.reshape(-1, self.dim)
        return self.inside(self.warp.inverse(points)) if self.warp else points

    def plain(self, points: Array) -> Array:
        return self.warp(points) if self.warp else points

    def archive(self) -> Known:
        assert self.cycle.archive is not None
        known = self.cycle.archive()
        return known._replace(points=self.warp.inverse(known.points)) if self.warp else known

    def from_best(self) -> Array:
        """The best point, for an attempt that builds on it and so has no result of its own. While
        every point has failed, a random one stands in."""
        if self.best.score >= FAILED:
            return self.random_points(1)[0]
        self.independent = False
        return self.seen(self.best.x)[0]

    def landed(self, x: Array) -> Array:
        """Where the point is evaluated, once rounded and moved onto the linear equalities."""
        if self.variables.equalities is None:
            return x
        return self.seen(self.variables.to_search(self.variables.to_user(self.plain(x[None]))))[0]

    def inside(self, points: Array) -> Array:
        return np.clip(points, self.box.search_lower, self.box.search_upper)

    def moved(self, x: Array, moves: Array) -> Array:
        """A move that would leave the box goes the other way."""
        return self.inside(np.where(self.inside(x + moves) == x + moves, x + moves, x - moves))

    def key(self) -> int:
        self._keys += 1
        return word(self.cycle.root, self._keys)

    def uniform(self, rows: int) -> Array:
        """Points of the unit cube."""
        return sample("uniform", self.key(), rows * self.dim).reshape(rows, self.dim)

    def random_points(self, rows: int) -> Array:
        return self.box.scaled(self.uniform(rows))

    def note(self, engine: str, doing: str, **settings: Any) -> None:
        self.engine = engine
        scale = ", with wide ranges searched by ratio" if self.warp else ""
        self.cycle.note({"engine": engine, **settings}, f"{doing}{scale}. {self.reason}".strip())
