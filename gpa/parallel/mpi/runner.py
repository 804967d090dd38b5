"""Running a run's tasks on the ranks of a communicator. Rank 0 runs the controller.

Every rank made the same call, so each has the objective and the engines; only numbers travel.
"""

import math
import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpa._system.signals import interruptibly
from gpa._util.types import Array, Stored
from gpa.engines.protocol import BaseEngine
from gpa.jobs.task import Task
from gpa.parallel.evaluator import Evaluator, Piece
from gpa.parallel.mpi.ranks import RankPool
from gpa.parallel.pool import Sharing, Shifts
from gpa.parallel.spreading import Finish, SpreadingRunner
from gpa.problems.objective import Objective
from gpa.problems.variables.coordinates import Variables

DEPTH = 4  # pieces that a rank holds, so as not to run dry while rank 0 evaluates
# While rank 0 is in a slow evaluation, all the others may run dry. That costs more than its help
# gains once their number, times the squared relative deviation of evaluation times, exceeds this.
UNEVEN = 6


class RankRunner(SpreadingRunner):
    """Beside spreading points, it can deal out whole jobs."""

    worth_dealing = 3e-3  # seconds of a job
    worth_spreading = 1e-3

    def __init__(
        self,
        ranks: RankPool,
        objective: Objective,
        engines: Mapping[str, BaseEngine],
        variables: Variables,
    ) -> None:
        super().__init__(objective, ranks.size)
        self._ranks, self._engines, self._variables = ranks, engines, variables
        self._evaluate = Evaluator(objective, watch=True)
        self._times: deque[float] = deque(maxlen=256)  # of an evaluation, in the latest pieces
        self._shifts = Shifts[int](ranks)

    # Rank 0

    def workers_for_flow(self, batch: int | None) -> int:
        """Rank 0 must be free to answer the others."""
        return self._ranks.workers

    def begin(self, ticket: int, point: Array) -> None:
        self._shifts.give(ticket, point)

    def next_ended(self) -> tuple[int, Piece] | None:
        return self._shifts.next_ended()

    def advance(self, tasks: Sequence[Task], seconds: float, generations: int) -> None:
        job = tasks[0].job
        per_generation = self.cost * job.population.size
        sending = self.worth_dealing + 2e-7 * job.population.size * self._variables.box.dim
        if (
            self.record is None
            and len(tasks) > 1
            and sending < per_generation * job.generations < math.inf  # inf until it is measured
            and (len(tasks) >= self.count or not self._is_worth_spreading(tasks[0]))
        ):
            # Ranks wait for each other after every deal, so a deal is a few slices long.
            length = max(1, min(generations, int(5 * seconds / per_generation)))
            self._deal(tasks[: self.count], length)
        else:
            super().advance(tasks, seconds, generations)

    def _deal(self, tasks: Sequence[Task], generations: int) -> None:
        """Runs each task on a rank of its own."""
        for worker, task in enumerate(tasks[1:]):
            self._ranks.send(worker, (task.dump(), generations, self.deadline - time.monotonic()))
        self._ranks.see_off(range(len(tasks) - 1))
        self._run(tasks[0], generations, self.deadline)
        for worker, progress in self._ranks.replies(len(tasks) - 1):
            tasks[worker + 1].load_progress(progress, self._engines)

    def spread(self, points: Array, finish: Finish) -> None:
        ranges, recording = self.pieces(len(points), overhead=1e-4), self.record is not None
        # Rank 0 cannot record the others' values while it evaluates, so with a record it does not.
        here, depth = None if recording else self._obey, self._depth()
        sharing = Sharing(
            self._ranks, ranges, lambda rows: points[slice(*rows)], depth, here, self.deadline
        )
        for (first, last), piece in filter(None, sharing):
            finish(first, piece)
            self._times.append(piece.seconds / (last - first))
            if self.deadline < math.inf:
                sharing.depth = self._depth()

    def _depth(self) -> int:
        """What a rank holds cannot be taken back, so near the deadline it holds only one piece."""
        longest = max(self._times, default=math.inf)
        late = self.deadline < math.inf and time.monotonic() + 2 * DEPTH * longest > self.deadline
        return 1 if late or self.record is not None or self._times_are_uneven() else DEPTH

    def _times_are_uneven(self) -> bool:
        times = np.array(self._times or [0])
        return (
            self._ranks.workers > 2
            and self._ranks.workers * times.var() > UNEVEN * times.mean() ** 2
        )

    # Every rank

    def _obey(self, order: Array | tuple[Stored, int, float]) -> Any:
        self._ranks.guard.check()
        if isinstance(order, np.ndarray):
            return interruptibly(self._evaluate, order)
        task = Task.load(order[0], self._engines, self._variables)
        self._run(task, order[1], time.monotonic() + order[2])
        return task.dump_progress()

    def _run(self, task: Task, generations: int, deadline: float) -> None:
        """In slices, so that a failure elsewhere need not wait for a whole job here."""
        last = task.tally.generations + generations
        while task.can_run() and task.tally.generations < last:
            seconds = min(0.2, deadline - time.monotonic())
            task.run(self.objective, seconds, last - task.tally.generations)
            if self._ranks.is_ending() or time.monotonic() >= deadline:
                return

    # The other ranks

    def serve(self) -> None:
        while (order := self._ranks.next_order()) is not None:
            self._ranks.reply(self._obey(order))
