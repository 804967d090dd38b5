"""The state of a run: it steps the controller, shares out the budget and decides when to stop."""

import math
from typing import NamedTuple

from gpa._checks import LARGEST_COUNT
from gpa._core import Tally, score, word
from gpa._types import Stored
from gpa.adaptation.controller import Cycle, State, Steps
from gpa.engines.protocol import Population
from gpa.jobs.job import Job
from gpa.jobs.task import Task, dump_population, load_population
from gpa.run.options import Plan
from gpa.run.seeds import CYCLES, START_POINTS, root_key


class _Finished(NamedTuple):
    populations: list[Population]
    nfev: int


class Search:
    """Whoever drives it advances some of `tasks` and calls `settle`, until `stop` is set.

    Stops are decided at points that do not depend on who runs the tasks: after each generation of
    a lone job, and after each batch of several. A job that reaches the target ends there, and the
    others of its batch run on.
    """

    def __init__(self, plan: Plan, stored: Stored | None = None) -> None:
        self.plan = plan
        self.tasks: list[Task] = []
        self.stop: str | None = None
        self._between_batches = False
        self._target = -math.inf if plan.target is None else score(plan.target)
        self._patience = plan.patience or LARGEST_COUNT
        key = root_key(plan.seed)
        self._cycles_key = word(key, CYCLES)
        if stored is None:
            self.trajectory: list[Stored] = []
            self._tally = Tally(plan.box.dim)  # up to the open batch
            points = plan.start.make(word(key, START_POINTS))
            state = plan.controller.begin(points, plan.box, plan.max_evals)
            self._open_batch(self._open_cycle(state, 0, plan.max_evals, 0))
        else:
            self._replay(stored)
        self.settle()

    def tally(self) -> Tally:
        """The account so far, the open batch included."""
        return self._tally.merged([task.tally for task in self._batch])

    @property
    def alone(self) -> bool:
        """Whether the open batch is a single job."""
        return len(self._batch) == 1

    @property
    def intact(self) -> bool:
        """False if a user's algorithm raised halfway through a step, which must not be saved."""
        return not self._between_batches and all(task.intact for task in self._batch)

    def settle(self) -> bool:
        """Finds what can run next. Returns whether the run stands at a point of decision."""
        decisive = self.alone and self._batch[0].between_generations
        while not self._share_budget():
            tally, decisive = self.tally(), True
            self.stop = self._reason_to_stop(tally)
            if self.stop:
                break
            self._tally, self._between_batches = tally, True
            self._open_batch(self._deliver([task.population for task in self._batch]))
            self._between_batches = False
        return decisive

    def _share_budget(self) -> list[Task]:
        """Gives unfinished jobs equal shares of what the finished ones left. A share only ever
        grows, so the order in which jobs run cannot change what each ends up with."""
        origin = self._tally.evaluations
        room, waiting = self.plan.max_evals - origin, []
        for task in self._batch:
            if task.wants_more():
                waiting.append(task)
            else:
                room -= task.tally.evaluations - origin
        self.tasks = []
        share, extra = divmod(room, len(waiting) or 1)
        for place, task in enumerate(waiting):
            task.cap = origin + share + (place < extra)
            if task.tally.evaluations < task.cap:
                self.tasks.append(task)
        return self.tasks

    def _reason_to_stop(self, tally: Tally) -> str | None:
        if tally.score <= self._target:
            return "target"
        if tally.evaluations >= self.plan.max_evals:
            return "max_evals"
        if tally.evaluations - tally.improved_at >= self._patience:
            return "patience"
        return None

    def _open_cycle(self, state: State, index: int, budget: int, nfev: int) -> list[Job]:
        key = word(self._cycles_key, index)
        self._cycle = Cycle(index, key, self.plan.box, budget, nfev, self.trajectory)
        self._state, self._first_nfev, self._earlier_notes = state, nfev, len(self.trajectory)
        self._finished: list[_Finished] = []
        self._steps: Steps[State] = self.plan.controller.cycle(state, self._cycle)
        return next(self._steps)

    def _deliver(self, populations: list[Population], nfev: int | None = None) -> list[Job]:
        """Hands a finished batch to the controller, and returns the next."""
        self._cycle.nfev = nfev = self._tally.evaluations if nfev is None else nfev
        self._finished.append(_Finished(populations, nfev))
        try:
            return self._steps.send(populations)
        except StopIteration as end:
            return self._open_cycle(end.value, self._cycle.index + 1, self.plan.max_evals, nfev)

    def _open_batch(self, jobs: list[Job]) -> None:
        patience = self._patience if len(jobs) == 1 else LARGEST_COUNT
        branch, box, target = self._tally.branch, self.plan.box, self._target
        self._batch = [Task(job, branch(), box, target, patience) for job in jobs]

    def dump(self) -> Stored:
        """The state at the cycle's start, and the results of its batches since."""
        populations, memory = self._state
        return {
            "cycle": [self._cycle.index, self._cycle.budget, self._first_nfev],
            "populations": {name: dump_population(p) for name, p in populations.items()},
            "memory": self.plan.controller.dump_memory(memory),
            "trajectory": self.trajectory[: self._earlier_notes],
            "finished": [
                {"populations": [dump_population(p) for p in batch.populations], "nfev": batch.nfev}
                for batch in self._finished
            ],
            "tally": self._tally.dump(),
            "tasks": [task.dump_progress() for task in self._batch],
        }

    def _replay(self, stored: Stored) -> None:
        engines = self.plan.controller.engines
        self.trajectory, self._tally = stored["trajectory"], Tally.load(stored["tally"])
        populations = {n: load_population(p, engines) for n, p in stored["populations"].items()}
        state = State(populations, self.plan.controller.load_memory(stored["memory"]))
        jobs = self._open_cycle(state, *stored["cycle"])
        for batch in stored["finished"]:
            results = [load_population(p, engines) for p in batch["populations"]]
            jobs = self._deliver(results, batch["nfev"])
        self._open_batch(jobs)
        for task, progress in zip(self._batch, stored["tasks"], strict=True):
            task.load_progress(progress, engines)
