"""Threads as workers."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from gpa._core import NativePopulation
from gpa._types import Array
from gpa.jobs.task import Task
from gpa.parallel.evaluator import Piece
from gpa.parallel.pools import collect
from gpa.parallel.workers import Finish, SharedWorkers
from gpa.problems.evaluated import Evaluated
from gpa.problems.objective import Objective


class Threads(SharedWorkers):
    """For built-in and compiled objectives, which run without the GIL."""

    worth_dealing = 1e-3
    worth_spreading = 1e-3

    def __init__(self, objective: Objective, count: int) -> None:
        super().__init__(objective, count)
        self._pool = ThreadPoolExecutor(count, thread_name_prefix="gpa")
        self._closing = False

    def _dealing_cost(self, task: Task) -> float:
        # A dealt job cannot be abandoned, so only those known to be short are dealt.
        brief = self.objective.kernel is not None and not self.objective.constraints.parts
        native = isinstance(task.job.population, NativePopulation)
        return self.worth_dealing if brief and native else math.inf

    def deal(self, tasks: Sequence[Task], generations: int) -> None:
        futures = [self._pool.submit(t.run, self.objective, 0.2, generations) for t in tasks[1:]]
        try:
            tasks[0].run(self.objective, 0.2, generations)
        finally:  # also on Ctrl-C, since the tasks are about to be saved
            for future in futures:
                future.result()

    def _evaluate(self, points: Array) -> Piece:
        """In short slices, so that closing waits for one evaluation at most."""
        began, parts, done = time.perf_counter(), list[Evaluated](), 0
        while done < len(points) and not (parts and self._closing):
            parts.append(self.objective.evaluate(points[done:], 0.1))
            done += len(parts[-1].values)
        return Piece(Evaluated.joined(parts), time.perf_counter() - began)

    def spread(self, points: Array, finish: Finish) -> None:
        ranges = self.pieces(len(points), overhead=5e-4)
        futures = {self._pool.submit(self._evaluate, points[a:b]): a for a, b in ranges}
        collect(futures, finish, self.deadline)

    def close(self, failed: bool) -> None:
        self._closing = True
        self._pool.shutdown(cancel_futures=True)
