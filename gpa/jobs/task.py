"""A job in progress."""

import math
import time
from collections.abc import Mapping

import numpy as np

from gpa._checks import LARGEST_COUNT
from gpa._core import AT_CAP, CONVERGED, NativePopulation, Tally, evolve, word
from gpa._types import Array, Stored
from gpa.engines.protocol import Engine, Population
from gpa.jobs.job import Job
from gpa.jobs.signals import interruptibly
from gpa.problems.box import Box
from gpa.problems.objective import Objective


def dump_population(population: Population) -> Stored:
    return {"engine": population.engine.name, "state": population.dump()}


def load_population(stored: Stored, engines: Mapping[str, Engine]) -> Population:
    return engines[stored["engine"]].load(stored["state"])


class Task:
    """A job, how far it has come, and the limits within which it may go on.

    An engine is only ever told whole generations. The scores of a partly evaluated one wait in
    `_pending`, so pausing anywhere, for a budget or a checkpoint, changes nothing that follows.
    """

    __slots__ = (
        "_enough",
        "_open",
        "_pending",
        "_population",
        "box",
        "cap",
        "converged",
        "intact",
        "job",
        "patience",
        "tally",
        "target",
    )

    def __init__(self, job: Job, tally: Tally, box: Box, target: float, patience: int) -> None:
        self.job, self.tally, self.box = job, tally, box
        self.target, self.patience = target, patience
        self.cap = 0  # the tally's count of evaluations may reach this, and no more
        self.converged = False
        self.intact = True
        self._enough = tally.origin + job.evaluations
        self._population: Population | None = None
        self._open: Array | None = None
        self._pending: Array | None = None

    @property
    def population(self) -> Population:
        if self._population is None:
            self._population = self.job.population.copy()
        return self._population

    @property
    def between_generations(self) -> bool:
        return self._pending is None

    def wants_more(self) -> bool:
        """Whether the job would go on, given the budget. csrc/evolve.h has the same rule."""
        tally = self.tally
        return self._pending is not None or (
            tally.generations < self.job.generations
            and not self.converged
            and tally.evaluations < self._enough
            and tally.evaluations - tally.improved_at < self.patience
            and tally.score > self.target
        )

    def can_run(self) -> bool:
        return self.wants_more() and self.tally.evaluations < self.cap

    def ask(self) -> Array:
        """The points that the open generation still needs, as far as the cap allows."""
        if self._open is None:
            key = word(self.job.key, self.tally.generations)
            self._open = self.box.snap(self.population.ask(self.job.parameters, key))
            self.converged = not len(self._open)
        done = 0 if self._pending is None else len(self._pending)
        return self._open[done : done + self.cap - self.tally.evaluations]

    def tell(self, points: Array, values: Array, violations: Array | None) -> None:
        """Takes the values of the first of the points asked for."""
        assert self._open is not None
        scores = self.tally.record(points[: len(values)], values, violations)
        if self._pending is not None:
            scores = np.concatenate([self._pending, scores])
        if len(scores) < len(self._open):
            self._pending = scores
            return
        self._open = self._pending = None
        self.intact = False  # for good, if the engine raises
        self.population.tell(scores)
        self.tally.generations += 1
        self.intact = True

    def run(self, objective: Objective, seconds: float, generations: int = LARGEST_COUNT) -> None:
        """Goes on in this thread, for about `seconds` and at most `generations` more."""
        job, tally, population = self.job, self.tally, self.population
        last = min(job.generations, tally.generations + generations)
        plain = not (self.box.integers.size or objective.constraints.parts)
        if plain and type(population) is NativePopulation and self._pending is None:
            self._open = None
            limits = last, self._enough, self.cap, self.patience, self.target, seconds
            outcome, first_values = interruptibly(
                evolve, population, job.parameters, job.key, objective.native, tally, *limits
            )
            self.converged = outcome == CONVERGED
            if first_values is not None:
                self.tell(self.ask(), first_values, None)
            if outcome != AT_CAP:
                return
        deadline = time.monotonic() + seconds
        while tally.generations < last and self.can_run():
            points = self.ask()
            if len(points):
                self.tell(points, *interruptibly(objective.evaluate, points, seconds))
            if time.monotonic() > deadline:
                return

    def rest(self) -> None:
        self._open = None
        self.population.rest()

    def dump_progress(self) -> Stored:
        self._open = None  # dumping a population closes its generation; `ask` opens it again
        started = self._population is not None
        return {
            "population": dump_population(self.population) if started else None,
            "tally": self.tally.dump(),
            "pending": self._pending,
            "converged": self.converged,
        }

    def load_progress(self, stored: Stored, engines: Mapping[str, Engine]) -> None:
        if stored["population"] is not None:
            self._population = load_population(stored["population"], engines)
        self.tally = Tally.load(stored["tally"])
        self._open, self._pending, self.converged = None, stored["pending"], stored["converged"]

    def dump(self) -> Stored:
        """All that another process needs to go on with this task."""
        _ = self.population
        limits = self.cap, self.target, self.patience
        return {"job": self.job[1:], "limits": limits, "progress": self.dump_progress()}

    @staticmethod
    def load(stored: Stored, engines: Mapping[str, Engine], box: Box) -> "Task":
        progress = stored["progress"]
        job = Job(load_population(progress["population"], engines), *stored["job"])
        task = Task(job, Tally.load(progress["tally"]), box, -math.inf, 0)
        task.cap, task.target, task.patience = stored["limits"]
        task.converged, task._pending = progress["converged"], progress["pending"]
        return task
