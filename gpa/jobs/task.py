"""A job in progress, and running such tasks in the calling thread."""

import math
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from gpa._core import AT_CAP, CONVERGED, NativePopulation, Tally, evolve, word
from gpa._system.signals import interruptibly
from gpa._util.checks import LARGEST_COUNT
from gpa._util.types import Array, Stored
from gpa.engines.protocol import BaseEngine, BasePopulation
from gpa.jobs.booking import Keeper, book, note_faults
from gpa.jobs.job import Job, dump_population, load_population
from gpa.jobs.visited import Visited
from gpa.problems.evaluated import Evaluated
from gpa.problems.objective import Objective
from gpa.problems.variables.coordinates import Variables

PATIENT = 300  # known points that a job may ask for, and ten more for each new one


def is_futile(free: int, paid: int) -> bool:
    return free > PATIENT + 10 * paid


class Task:
    """A job, how far it has come, and the limits within which it may go on.

    An engine is only ever told whole generations. The scores of a partly evaluated one, and its
    outputs if the engine reads them, wait in `_pending`. So pausing anywhere, for a budget or a
    checkpoint, changes nothing that follows.
    """

    __slots__ = (
        "_enough",
        "_free",
        "_open",
        "_pending",
        "_population",
        "cap",
        "converged",
        "failures",
        "intact",
        "job",
        "known",
        "patience",
        "tally",
        "target",
        "tol",
        "variables",
        "visited",
        "watch",
    )

    def __init__(
        self, job: Job, tally: Tally, variables: Variables, target: float, patience: int
    ) -> None:
        self.job, self.tally, self.variables = job, tally, variables
        self.target, self.patience = target, patience
        self.cap = 0  # the tally's count of evaluations may reach this, and no more
        # Only a job that runs alone gets these three, and it stays in the process that has them.
        self.visited: Visited | None = None
        self.known: Visited | None = None  # takes its place for the first generation
        self.tol: Callable[[float, float], bool] | None = None  # whether two scores agree
        self.failures: set[float] = set()  # each `Fault.holds_up_to` so far; a run's tasks share it
        self.watch: Callable[[Array, Evaluated], None] | None = None  # is shown each evaluation
        self.converged = False
        self._free = 0  # points that were answered by `visited`
        self.intact = True
        self._enough = tally.origin + job.evaluations
        self._population: BasePopulation | None = None
        self._open: Array | None = None
        self._pending: Array | None = None

    @property
    def population(self) -> BasePopulation:
        if self._population is None:
            self._population = self.job.population.copy()
        return self._population

    def latest(self) -> BasePopulation:
        """Only to be read. That may close its open generation, which `ask` then opens again."""
        self._open = None
        return self.job.population if self._population is None else self._population

    @property
    def between_generations(self) -> bool:
        return self._pending is None

    @property
    def _memory(self) -> Visited | None:
        return self.known if self.known and not self.tally.generations else self.visited

    def wants_more(self) -> bool:
        """Whether the job would go on, given the budget. csrc/evolve.h has the same rule."""
        tally = self.tally
        return self._pending is not None or (
            tally.generations < self.job.generations
            and not self.converged
            and tally.evaluations < self._enough
            and tally.evaluations - tally.improved_at < self.patience
            and tally.score > self.target
            and not (self.visited and self.visited.is_complete)
            and not (self.tol and self.has_agreed())
        )

    def has_agreed(self) -> bool:
        """Whether the population's values have met the run's `tol`."""
        if self.tol is None or self._pending is not None or not self.tally.generations:
            return False
        members = self.population.scores
        return self.tol(float(members.min()), float(members.max()))

    def can_run(self) -> bool:
        return self.wants_more() and self.tally.evaluations < self.cap

    def ask(self) -> Array:
        """The points that the open generation still needs, as far as the cap allows."""
        if self._open is None:
            key = word(self.job.key, self.tally.generations)
            points, warp = self.population.ask(self.job.parameters, key), self.job.warp
            self._open = self.variables.to_user(points if warp is None else warp(points))
            self.converged = not len(self._open)
        if (memory := self._memory) is None or not memory.recalls:
            needed = self._open[0 if self._pending is None else len(self._pending) :]
        elif not len(needed := memory.unseen(self._open)) and len(self._open):
            self._recall(memory)
        return needed[: self.cap - self.tally.evaluations]

    def tell(self, points: Array, evaluated: Evaluated) -> None:
        """Takes what the first of the points asked for gave."""
        assert self._open is not None
        told = self._with_outputs(self._record(points, evaluated), evaluated)
        if (memory := self._memory) is not None:
            memory.add(points[: len(told)], evaluated)
            if memory.recalls:
                self._free -= len(told)
                self._pending = told[:0]
                if not len(memory.unseen(self._open)):
                    self._recall(memory)
                return
        if self._pending is not None:
            told = np.concatenate([self._pending, told])
        if len(told) < len(self._open):
            self._pending = told
        else:
            self._close_generation(told)

    def _recall(self, visited: Visited) -> None:
        assert self._open is not None
        known = visited.recall(self._open)
        self._free += len(self._open)
        self._close_generation(self._with_outputs(known.scores(), known))
        self.converged = is_futile(self._free, self.tally.evaluations - self.tally.origin)
        visited.trim()

    def _with_outputs(self, told: Array, evaluated: Evaluated) -> Array:
        if self.job.widths is None:
            return told
        return np.concatenate([told[:, None], evaluated.outputs(self.job.widths)], axis=1)

    def _close_generation(self, told: Array) -> None:
        self._open = self._pending = None
        self.intact = False  # for good, if the engine raises
        self.population.tell(*([told] if told.ndim == 1 else [told[:, 0], told[:, 1:]]))
        self.tally.generations += 1
        self.intact = True

    def _record(self, points: Array, evaluated: Evaluated) -> Array:
        ranks = book(self.tally, points, evaluated)
        if self.watch is not None:
            self.watch(points, evaluated)
        if evaluated.faults or evaluated.skipped is not None:
            self.failures.update(fault.holds_up_to for fault in evaluated.faults.values())
            self.intact = False  # for good, if it raises
            note_faults(self.tally, points, evaluated, self.variables.box)
            self.intact = True
        return ranks

    def run(self, objective: Objective, seconds: float, generations: int = LARGEST_COUNT) -> None:
        """Goes on in this thread, for about `seconds` and at most `generations` more."""
        job, tally, population = self.job, self.tally, self.population
        last = min(job.generations, tally.generations + generations)
        plain = self.variables.plain and not (job.warp or job.widths or self.tol or self._memory)
        may_run_in_c = plain and type(population) is NativePopulation
        deadline = time.monotonic() + seconds
        while tally.generations < last and self.can_run():
            if may_run_in_c and self._pending is None and (functions := objective.in_c()):
                # On Windows, time.monotonic is too coarse for a pace.
                self._open, before, began = None, tally.evaluations, time.perf_counter()
                limits = last, self._enough, self.cap, self.patience, self.target, seconds
                outcome, first_values, error = interruptibly(
                    evolve, population, job.parameters, job.key, *functions, tally, *limits
                )
                self.converged, may_run_in_c = outcome == CONVERGED, False
                if functions[1]:
                    objective.note_pace(tally.evaluations - before, time.perf_counter() - began)
                if first_values is not None:
                    points = self.ask()
                    self._keep(points, *objective.after_c(points, first_values, error))
                if outcome != AT_CAP:
                    return
            # Also the last points before the cap, however little time there is.
            if len(points := self.ask()):
                self._keep(points, *objective.attempt(points, seconds))
            if (seconds := deadline - time.monotonic()) <= 0:
                return

    def _keep(self, points: Array, evaluated: Evaluated, error: BaseException | None) -> None:
        """What was evaluated before an exception is not lost."""
        if len(evaluated.values):
            self.tell(points, evaluated)
        if error is not None:
            raise error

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
            "free": self._free,
            "failures": sorted(self.failures),
        }

    def load_progress(self, stored: Stored, engines: Mapping[str, BaseEngine]) -> None:
        if stored["population"] is not None:
            self._population = load_population(stored["population"], engines)
        self.tally = Tally.load(stored["tally"])
        self._open, self._pending, self.converged = None, stored["pending"], stored["converged"]
        self._free = stored.get("free", 0)
        self.failures.update(stored.get("failures", ()))

    def dump(self) -> Stored:
        """All that another process needs to go on with this task."""
        _ = self.population
        limits = self.cap, self.target, self.patience
        return {"job": self.job[1:], "limits": limits, "progress": self.dump_progress()}

    @staticmethod
    def load(stored: Stored, engines: Mapping[str, BaseEngine], variables: Variables) -> "Task":
        progress = stored["progress"]
        job = Job(load_population(progress["population"], engines), *stored["job"])
        task = Task(job, Tally.load(progress["tally"]), variables, -math.inf, 0)
        task.cap, task.target, task.patience = stored["limits"]
        task.converged, task._pending = progress["converged"], progress["pending"]
        return task


class Runner:
    """Runs a run's tasks, here in the calling thread. Those of `gpa.parallel` build on it."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.deadline = math.inf  # by time.monotonic: no evaluation is to be started after it
        self.record: Keeper | None = None  # only for a runner that spreads points

    def advance(self, tasks: Sequence[Task], seconds: float, generations: int) -> None:
        """Makes some progress: returns after about `seconds`, and gives no task more than
        `generations`. Which tasks move, and how far, has no bearing on any result."""
        if len(tasks) == 1:
            tasks[0].run(self.objective, seconds, generations)
            return
        deadline = time.monotonic() + seconds
        for task in tasks:
            task.run(self.objective, deadline - time.monotonic(), generations)
            if not task.wants_more():
                task.rest()
            elif task.can_run():
                return
            if time.monotonic() >= deadline:
                return

    def close(self, failed: bool) -> None:
        """Stops whatever was started."""
