"""One stage of an `auto` run: its share of the budget, and the best point so far."""

from typing import Any

from gpa._core import sample, word
from gpa._util.checks import LARGEST_COUNT
from gpa._util.types import Array
from gpa.adaptation.controller import Cycle, Steps
from gpa.engines.protocol import BasePopulation, Engine
from gpa.jobs.job import Job

# Every job gets these; the other engines set their own parameters.
SPARSE_DE = {"F": 0.5, "CR": 0.5, "mutation": "rand/1", "crossover": "exp"}


class Stage:
    def __init__(self, cycle: Cycle, evaluations: int, reason: str, x: Array, score: float) -> None:
        self.cycle, self.box, self.dim = cycle, cycle.box, cycle.box.dim
        self.reason, self.x, self.score = reason, x, score
        self._end = cycle.nfev + evaluations
        self._keys = 0

    @property
    def left(self) -> int:
        return self._end - self.cycle.nfev

    def key(self) -> int:
        self._keys += 1
        return word(self.cycle.root, self._keys)

    def uniform(self, rows: int) -> Array:
        """Points of the unit cube."""
        return sample("uniform", self.key(), rows * self.dim).reshape(rows, self.dim)

    def random_points(self, rows: int) -> Array:
        return self.box.scaled(self.uniform(rows))

    def note(self, engine: str, **settings: Any) -> None:
        self.cycle.note({"engine": engine, **settings}, self.reason)

    def populate(self, engine: Engine, points: Array) -> BasePopulation:
        return engine.populate(points.reshape(-1, self.dim), self.box, max(self.left, 1))

    def evolve(self, population: BasePopulation, evaluations: int) -> Steps[BasePopulation]:
        """Runs at least one generation, and on until `evaluations` or the stage's are spent."""
        parameters = SPARSE_DE | {"rival": self.score}
        allowed = max(1, min(evaluations, self.left))
        [population] = yield [Job(population, parameters, LARGEST_COUNT, self.key(), allowed)]
        population.rest()  # it is kept until the stage ends, for checkpoints
        scores = population.scores
        best = scores.argmin()
        if scores[best] < self.score:
            self.x, self.score = population.points[best], float(scores[best])
        return population
