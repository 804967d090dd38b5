"""The state of a run: it steps the controller, shares out the budget and decides when to stop."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gpa._core import Tally, score, word
from gpa._util.checks import LARGEST_COUNT
from gpa._util.types import Array, Stored
from gpa.adaptation.controller import BaseController, Cycle, State, Steps
from gpa.engines.model import Known
from gpa.engines.protocol import BasePopulation
from gpa.engines.sample import Sample
from gpa.jobs.archive import Archive
from gpa.jobs.booking import book
from gpa.jobs.flow import Events, Flow
from gpa.jobs.job import Job, dump_population, load_population
from gpa.jobs.task import Task
from gpa.jobs.visited import Visited
from gpa.problems.evaluated import Evaluated
from gpa.run.inputs import RunInputs

# The streams under a run's key.
START_POINTS, CYCLES = range(2)
FIRST_FEW = 16  # evaluations, of which the best counts as typical


def root_key(seed: int) -> int:
    key = 0
    for shift in range(0, max(1, seed.bit_length()), 64):
        key = word(word(key, seed >> shift & (2**64 - 1)), 0)
    return key


class _Finished(NamedTuple):
    populations: list[BasePopulation]
    nfev: int


def _members(job: Job, population: BasePopulation) -> tuple[Array, Array]:
    return job.warp(population.points) if job.warp else population.points, population.scores


class RunState:
    """Whoever drives it advances some of `tasks` and calls `settle`, until `stop` is set.

    Stops are decided at points that do not depend on who runs the tasks: after each generation of
    a lone job, and after each batch of several. A job that reaches the target ends there, and the
    others of its batch run on.
    """

    def __init__(self, inputs: RunInputs, stored: Stored | None = None) -> None:
        self.inputs = inputs
        self.tasks: list[Task] = []
        self.stop: str | None = None
        self.failures: set[float] = set()  # each `Fault.holds_up_to` so far
        self.events = Events(*(stored or {}).get("events", ()))  # of an asynchronous run
        self._between_batches = False
        self._target = -math.inf if inputs.target is None else score(inputs.sign * inputs.target)
        self._patience = inputs.patience or LARGEST_COUNT
        self._controller: BaseController = inputs.controller
        self._prior = inputs.prior()
        given = inputs.start.known(inputs.constraints) if stored is None else None
        self._visited = inputs.visited(needed=bool(given or (stored and stored.get("visited"))))
        self._keeps_track = not inputs.controller.archives or bool(
            inputs.box.integers.size and not inputs.noisy
        )
        self._known: Visited | None = None  # `init_values`, for the first cycle
        self._budget = inputs.for_search(inputs.max_evals)
        self.ending: str | None = None  # the search's stop, once the run's ending has begun
        self._before_ending: Stored | None = None  # where a fit with other stops goes on from
        self._last_members = np.empty((0, inputs.variables.search.dim)), np.empty(0)
        key = root_key(inputs.seed)
        self._cycles_key = word(key, CYCLES)
        if stored is None:
            self.trajectory: list[Stored] = []
            self._tally = Tally(inputs.box.dim)  # up to the open batch
            if given is not None:
                self._presume(given)
            if isinstance(self._visited, Archive):
                self._visited.presume(
                    *inputs.start.beyond(inputs.constraints, inputs.variables), inside=False
                )
            points = inputs.start.make(word(key, START_POINTS), inputs.variables)
            state = inputs.controller.begin(points, inputs.variables.search, inputs.planned(0))
            self._open_batch(self._open_cycle(state, 0, inputs.planned(0), 0))
        else:
            self._replay(stored)
        self.settle()

    def _presume(self, given: Evaluated) -> None:
        """Takes in `init_values`, as if they had been evaluated before the run began."""
        variables, rows = self.inputs.variables, np.asarray(self.inputs.start.init)
        book(self._tally, rows, given)
        history, parts = self._tally.history[-1:] * [0, 1, 1], self._tally.parts
        stored = self._tally.dump()
        best = {name: stored[name] for name in ("dim", "best", "x")}
        self._tally = Tally.load(best | {"counts": [0] * 4, "history": history, "parts": parts})
        asked = variables.to_user(variables.to_search(rows))  # as the search will ask for them
        sums_only = self.inputs.problem.returns.fits and np.isnan(given.parts[-1]).all()
        if self._visited and not sums_only:
            Visited.add(self._visited, asked, given)
            if isinstance(self._visited, Archive):
                self._visited.presume(variables.to_search(rows), given, inside=True)
        if sums_only or not (self._visited and self._visited.recalls):
            self._known = Visited(math.inf, recalls=True)
            self._known.add(asked, given)

    def tally(self) -> Tally:
        """The account so far, the open batch included."""
        return self._tally.merged([task.tally for task in self._batch])

    @property
    def alone(self) -> bool:
        """Whether the open batch is a single job."""
        return len(self._batch) == 1

    @property
    def flow(self) -> Flow | None:
        """The one task of an asynchronous run."""
        return task if isinstance(task := self._batch[0], Flow) else None

    @property
    def _present_memory(self) -> Any:
        source = self._batch[0].job.source
        return source.memory if source else self._state.memory

    @property
    def intact(self) -> bool:
        """False if a user's algorithm raised halfway through a step, which must not be saved."""
        return not self._between_batches and all(task.intact for task in self._batch)

    @property
    def decisions(self) -> list[Stored]:
        """The trajectory, less the notes of a cycle that ended the run before it began."""
        unused = self._cycle.stop and self.tally().evaluations == self._first_nfev
        return self.trajectory[: self._earlier_notes] if unused else self.trajectory

    def settle(self) -> bool:
        """Finds what can run next. Returns whether the run stands at a point of decision."""
        decisive = self.alone and self._batch[0].between_generations
        if self._batch[0].job.source:
            self._lend_visited(self._now().archive is not None)
        while not self._share_budget():
            tally, decisive = self.tally(), True
            self.stop = self._reason_to_stop(tally)
            if self.stop and self.inputs.ending and not self.ending:
                self._open_ending(self.stop)
                continue
            if self.stop:
                break
            self._cycle.failed = tally.failed - self._tally.failed
            self._tally, self._between_batches = tally, True
            self._open_batch(self._deliver([task.population for task in self._batch]))
            self._between_batches = False
        return decisive

    def wind_up(self, stop: str) -> None:
        """Ends the search here, and goes on to the run's ending."""
        self._open_ending(stop)
        self.settle()

    def _open_ending(self, stop: str) -> None:
        inputs, tally, ending = self.inputs, self.tally(), self.inputs.ending
        assert ending is not None
        spent = tally.evaluations
        members = [_members(task.job, task.population) for task in self._batch]
        count = (
            inputs.max_evals - spent
            if stop == "max_evals"
            else ending.share(spent, inputs.max_evals)
        )
        self._before_ending = None if inputs.noisy else self.dump()
        self._last_members, self._last_memory = self.members(), self._present_memory
        self._tally, self.stop = tally, None
        self._begin_ending(stop, spent + count)
        state = ending.open(members, tally, count)
        self._open_batch(self._open_cycle(state, self._cycle.index + 1, self._budget, spent))

    def _begin_ending(self, stop: str, budget: int) -> None:
        assert self.inputs.ending is not None
        self.ending, self._budget, self._controller = stop, budget, self.inputs.ending
        self._patience, self._target, self._visited = LARGEST_COUNT, -math.inf, None

    def has_converged(self, score: float) -> bool | None:
        """Whether the search has shown a point of this score to be at the bottom of a basin."""
        return self.inputs.controller.has_converged(self.memory, score, self.inputs.variables)

    @property
    def memory(self) -> Any:
        """That of the search's controller, also once the ending has begun."""
        return self._last_memory if self.ending else self._present_memory

    def archived(self) -> Known | None:
        """All that the archive holds, until the ending begins."""
        archive = self._visited
        if isinstance(archive, Archive) and archive.rows:
            return archive.evidence(archive.rows, ())
        return None

    def last_sample(self) -> tuple[State, Sample, Cycle] | None:
        """What the run's ending began with and what it found, once it has finished."""
        if not (self.ending and self.stop):
            return None
        sample = self._batch[0].population
        assert isinstance(sample, Sample)
        return self._state, sample, self._cycle

    def members(self) -> tuple[Array, Array]:
        """The points and scores of the search's population, if that has been evaluated. Of several
        that run side by side, it is the best."""
        if not self.ending:
            latest = [(task.job, task.latest()) for task in self._batch]
            if found := [(job, members) for job, members in latest if members.scored]:
                points, scores = _members(*min(found, key=lambda pair: pair[1].scores.min()))
                return points[scores < math.inf], scores[scores < math.inf]
        return self._last_members

    def _share_budget(self) -> list[Task]:
        """Gives unfinished jobs equal shares of what the finished ones left. A share only ever
        grows, so the order in which jobs run cannot change what each ends up with."""
        origin = self._tally.evaluations
        limit = self._budget if self.ending else int(min(self._budget, self.inputs.points))
        room, waiting = 0 if self._cycle.stop else limit - origin, []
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
        if self.ending:
            return self.ending if tally.evaluations >= self._budget else None
        if tally.score <= self._target:
            return "target"
        if tally.evaluations >= self.inputs.points:
            return "exhausted" if self.inputs.points else "infeasible"
        if self._visited and self._visited.is_complete:
            return "exhausted"
        if tally.evaluations >= self._budget:
            return "max_evals"
        if self._is_impatient(tally) and not self.inputs.controller.judges_patience:
            return "patience"
        if source := self._batch[0].job.source:
            return source.stop or "exhausted"
        return "tol" if self._batch[0].has_agreed() else self._cycle.stop

    def _is_impatient(self, tally: Tally) -> bool:
        return tally.evaluations - tally.improved_at >= self._patience

    def _view(
        self,
        index: int,
        budget: int,
        nfev: int,
        tally: Tally,
        outset: Sequence[Any] | None = None,
        widths: Sequence[int] | None = None,
    ) -> Cycle:
        """A cycle that is replayed is given what the run was like at its `outset`."""
        prior, archive, key = self._prior, self._visited, word(self._cycles_key, index)
        known, box = (
            tuple(self._widths(tally) if widths is None else widths),
            prior.variables.search,
        )
        cycle = Cycle(index, key, box, budget, nfev, self.trajectory, prior, known)
        rows, is_asynchronous = None, self.inputs.asynchronous
        if isinstance(archive, Archive):
            room = self.inputs.controller.archive_room
            cycle.room = room(box.dim, budget, prior.given, is_asynchronous)
            rows = archive.rows if nfev < cycle.room and not archive.is_full else None
        rows, cycle.impatient = outset or (rows, self._is_impatient(tally))
        if isinstance(archive, Archive) and rows is not None:
            cycle.archive, cycle.archived = partial(archive.evidence, rows, known), rows
        cycle.now = self._now if is_asynchronous else None
        return cycle

    def _now(self) -> Cycle:
        nfev = (tally := self.tally()).evaluations
        return self._view(self._cycle.index, self.inputs.planned(nfev), nfev, tally)

    def _open_cycle(
        self,
        state: State,
        index: int,
        budget: int,
        nfev: int,
        outset: Sequence[Any] | None = None,
        widths: Sequence[int] | None = None,
    ) -> list[Job]:
        if self._prior.tol is not None and self._prior.typical is not None:
            early = self._tally.history[self._tally.history[:, 0] <= FIRST_FEW, 1]
            self._prior = self._prior._replace(typical=float(early.min(initial=math.inf)))
        self._known = None if index else self._known
        self._cycle = cycle = self._view(index, budget, nfev, self._tally, outset, widths)
        self._outset = cycle.archived if cycle.archive else None, cycle.impatient
        self._state, self._first_nfev, self._earlier_notes = state, nfev, len(self.trajectory)
        self._finished: list[_Finished] = []
        self._steps: Steps[State] = self._controller.cycle(state, self._cycle)
        return self._step(None)

    def _step(self, populations: Any) -> list[Job]:
        with np.errstate(all="ignore"):  # the user's settings are for the objective
            return self._steps.send(populations)

    def _widths(self, tally: Tally) -> list[int]:
        """As the best point shows them. A constraint that failed there has shown none."""
        rows = tally.parts or [None] * (
            len(self.inputs.constraints.parts) + self.inputs.problem.returns.fits
        )
        return [0 if row is None or np.isnan(row).all() else len(row) for row in rows]

    def _deliver(self, populations: list[BasePopulation], nfev: int | None = None) -> list[Job]:
        """Hands a finished batch to the controller, and returns the next."""
        self._cycle.nfev = nfev = self._tally.evaluations if nfev is None else nfev
        self._finished.append(_Finished(populations, nfev))
        try:
            return self._step(populations)
        except StopIteration as end:
            budget = self._budget if self.ending else self.inputs.planned(nfev)
            return self._open_cycle(end.value, self._cycle.index + 1, budget, nfev)

    def _open_batch(self, jobs: list[Job]) -> None:
        overrides = self._cycle.impatient and self.inputs.controller.judges_patience
        patience = self._patience if len(jobs) == 1 and not overrides else LARGEST_COUNT
        branch, variables, target = self._tally.branch, self.inputs.variables, self._target
        self._batch: list[Task] = [
            Flow(job, branch(), variables, target, self.events)
            if self.inputs.asynchronous
            else Task(job, branch(), variables, target, patience)
            for job in jobs
        ]
        for task in self._batch:
            task.failures = self.failures
            task.watch = self.inputs.neighbours.add if self.inputs.neighbours else None
        if self.alone:
            self._lend_visited(self._cycle.archive is not None)
            # The start points, and then perhaps a search from the best of them.
            if len(self._finished) < 2 and not jobs[0].population.scored:
                self._batch[0].known = self._known
            judges = self.inputs.controller.judges_tol == "run" and not self.ending
            if judges and self.inputs.tol is not None:
                self._batch[0].tol = self._prior.agree

    def _lend_visited(self, is_archiving: bool) -> None:
        if isinstance(self._visited, Archive):
            self._visited.is_open = is_archiving
        self._batch[0].visited = self._visited if is_archiving or self._keeps_track else None

    def dump(self) -> Stored:
        """The state at the cycle's start, and the results of its batches since."""
        (populations, memory), events = self._state, self.events
        order = {"events": (events.asked, events.arrived), "batch": self.inputs.batch}
        return (order if self.inputs.asynchronous else {}) | {
            "cycle": [self._cycle.index, self._cycle.budget, self._first_nfev, self._cycle.widths],
            "outset": self._outset,
            "populations": {name: dump_population(p) for name, p in populations.items()},
            "memory": self._controller.dump_memory(memory),
            "ending": self.ending,
            "before ending": self._before_ending,
            "last members": self._last_members,
            "last memory": self.ending
            and self._last_memory
            and self.inputs.controller.dump_memory(self._last_memory),
            "visited": self._visited and self._visited.dump(),
            "known": self._known and self._known.dump(),
            "trajectory": self.trajectory[: self._earlier_notes],
            "finished": [
                {"populations": [dump_population(p) for p in batch.populations], "nfev": batch.nfev}
                for batch in self._finished
            ],
            "tally": self._tally.dump(),
            "tasks": [task.dump_progress() for task in self._batch],
        }

    def _replay(self, stored: Stored) -> None:
        if stored.get("ending"):
            self._begin_ending(stored["ending"], stored["cycle"][1])
            self._before_ending, last = stored.get("before ending"), stored.get("last memory")
            self._last_memory = last and self.inputs.controller.load_memory(last)
            self._last_members = tuple(stored.get("last members", self._last_members))
        if stored.get("known"):
            self._known = Visited(math.inf, recalls=True)
            self._known.load(stored["known"])
        if self._visited and stored.get("visited"):
            self._visited.load(stored["visited"])
        engines = self.inputs.engines(self._controller)
        self.trajectory, self._tally = stored["trajectory"], Tally.load(stored["tally"])
        populations = {n: load_population(p, engines) for n, p in stored["populations"].items()}
        state = State(populations, self._controller.load_memory(stored["memory"]))
        index, budget, nfev, *widths = stored["cycle"]  # release 0.1.0 stored no widths
        jobs = self._open_cycle(state, index, budget, nfev, stored.get("outset"), *widths)
        for batch in stored["finished"]:
            results = [load_population(p, engines) for p in batch["populations"]]
            jobs = self._deliver(results, batch["nfev"])
        self._open_batch(jobs)
        for task, progress in zip(self._batch, stored["tasks"], strict=True):
            task.load_progress(progress, engines)
