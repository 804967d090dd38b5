"""One turn of a search: its view of the box, its evaluations, and the best point so far."""

import math
from typing import Any, NamedTuple

import numpy as np

from gpa._core import sample, word
from gpa._util.checks import LARGEST_COUNT
from gpa._util.types import Array, Stored
from gpa.adaptation.controller import Cycle, Steps
from gpa.engines.protocol import BasePopulation
from gpa.engines.sample import Sample
from gpa.jobs.job import Job
from gpa.problems.constraints.combined import Constraints, Limits
from gpa.problems.variables.warp import Warp

UNLIMITED = Constraints(None, 1).limits(())


class Found(NamedTuple):
    """A point in the search's plain coordinates."""

    x: Array
    score: float = math.inf


class Situation(NamedTuple):
    """What decides which searches are suitable, and how large each should be."""

    dim: int
    budget: int
    left: int  # when the turn begins
    batch: int
    constrained: bool
    points: int  # that the problem has if all its variables are integers, and otherwise 0
    can_descend: bool  # whether SQP can afford the problem
    residuals: int  # that it can model, if the objective is their sum of squares
    partners: float | None  # the others that a variable interacts with, once that has been probed
    loose: bool  # whether the variables seem to be best solved a few at a time
    two_views: bool  # whether the box is searched both plainly and by ratio
    rounded: bool  # whether the values seem to have too few digits for finite differences

    @property
    def is_dear(self) -> bool:
        """Whether the budget suggests evaluations beside which a model's own cost is nothing."""
        return self.budget < 3000 * self.dim

    @property
    def lanes(self) -> int:
        """What a local search costs in a batch, over its cost alone. A step takes three rounds."""
        return 1 + 3 * self.batch // (self.dim + 2) if self.batch > 1 else 1

    def in_batches(self, count: int) -> int:
        return -(-count // self.batch) * self.batch


class Turn:
    """Points that go in and out of its methods are in the coordinates of `box`.

    Attributes
    ----------
    number
        How many turns this search has had before.
    best, own
        The best point of the run, and of this turn.
    """

    def __init__(
        self,
        cycle: Cycle,
        situation: Situation,
        number: int,
        best: Found,
        given: Array,
        warp: Warp | None,
        warped: bool,
    ) -> None:
        self.cycle, self.number, self.best, self.own = cycle, number, best, Found(best.x)
        self.scales, self.warp = warp, warp if warped else None
        self.box = self.warp.box if self.warp else cycle.box
        self.dim, self.rival = self.box.dim, best.score
        self.constrained = situation.constrained
        self.constraints = len(cycle.prior.constraints.parts)
        self.situation, self.given, self.independent = situation, given, True
        self.reason, self.partners = "", situation.partners
        self._end, self._keys = cycle.nfev + situation.left, 0

    @property
    def left(self) -> int:
        return self._end - self.cycle.nfev

    @property
    def widths(self) -> Array:
        widths = self.box.search_upper - self.box.search_lower
        return np.where(widths > 0, widths, 1)

    @property
    def limits(self) -> Limits:
        outline = self.cycle.prior
        return outline.constraints.limits(self.cycle.widths) if self.constrained else UNLIMITED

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

    def from_best(self) -> Array:
        """The best point, for a turn that builds on it and so has no result of its own."""
        self.independent = False
        return self.seen(self.best.x)[0]

    def landed(self, x: Array) -> Array:
        """Where the point is evaluated, once rounded and moved onto the linear equalities."""
        variables, points = self.cycle.prior.variables, x[None]
        if variables.equalities is None:
            return x
        points = variables.to_user(self.warp(points) if self.warp else points)
        return self.seen(variables.to_search(points))[0]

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
        scale = ", with wide ranges searched by ratio" if self.warp else ""
        self.cycle.note({"engine": engine, **settings}, f"{doing}{scale}. {self.reason}".strip())
        self.reason = ""

    def evaluate(self, points: Array, plain: bool = False) -> Steps[Array]:
        """With `plain`, the points are in plain coordinates, and are evaluated exactly as given."""
        if plain:
            self.warp, self.box = None, self.cycle.box
        return (yield from self.evolve(Sample(points), len(points))).scores

    def evolve(
        self,
        population: BasePopulation,
        evaluations: int,
        parameters: Stored | None = None,
        reads: int = 0,
    ) -> Steps[BasePopulation]:
        """Runs at least one generation, and on until `evaluations` or the turn's are spent.

        The engine `reads` so many parts of an evaluation: the constraints, and then the residuals.
        """
        allowed = max(1, min(evaluations, self.left))
        widths = self.cycle.widths[:reads] or None
        parameters = {"rival": self.rival, **(parameters or {})}
        [population] = yield [
            Job(population, parameters, LARGEST_COUNT, self.key(), allowed, widths, self.warp)
        ]
        population.rest()  # it is kept until the turn ends, for checkpoints
        scores = population.scores
        if (score := float(scores.min())) < self.own.score:
            x = population.points[scores.argmin(), None]
            self.own = Found((self.warp(x) if self.warp else x)[0], score)
            self.best = min(self.best, self.own, key=lambda found: found.score)
        return population
