"""Threads as workers."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from gpa._core import ThreadPool
from gpa._types import Array
from gpa.jobs.inline import Workers
from gpa.jobs.task import Task
from gpa.parallel.evaluator import Piece
from gpa.parallel.launcher import core_count
from gpa.parallel.pools import collect
from gpa.parallel.workers import Finish, SharedWorkers
from gpa.problems.evaluated import Evaluated
from gpa.problems.objective import Objective

BRIEF = 0.02  # seconds of a generation up to which Python's part in handing it out would show


class Threads(SharedWorkers):
    """For built-in and compiled objectives, which run without the GIL.

    Brief generations are shared in C, among as many threads as there are cores. Longer ones are
    spread from Python, which can record each piece, and stop between two evaluations.
    """

    worth_spreading = 1e-3

    def __init__(self, objective: Objective, count: int) -> None:
        self._in_c = ThreadPool(min(count, cores := core_count()))
        self._unshared, self._closing = objective, False
        self._in_python: ThreadPoolExecutor | None = None
        # C drops the values that follow an exception, so there that must be the end of the run.
        if objective.kernel is not None or objective.calling.is_strict:
            objective = objective.among(self._in_c)
            # More threads than cores suggest a function that waits, and only Python runs them all.
            self.worth_spreading = BRIEF if count <= cores else 3 * self.worth_spreading
        super().__init__(objective, count)

    def advance(self, tasks: Sequence[Task], seconds: float, generations: int) -> None:
        if self.objective.kernel is not None and self.record is None:  # always brief
            Workers.advance(self, tasks, seconds, generations)
        else:
            super().advance(tasks, seconds, generations)

    def _evaluate(self, points: Array) -> Piece:
        """In short slices, so that closing waits for one evaluation at most."""
        began, parts, done = time.perf_counter(), list[Evaluated](), 0
        while done < len(points) and not (parts and self._closing):
            parts.append(self._unshared.evaluate(points[done:], 0.1))
            done += len(parts[-1].values)
        return Piece(Evaluated.joined(parts), time.perf_counter() - began)

    def spread(self, points: Array, finish: Finish) -> None:
        ranges = self.pieces(len(points), overhead=5e-4)
        pool = self._in_python = self._in_python or ThreadPoolExecutor(self.count, "gpa")
        futures = {pool.submit(self._evaluate, points[a:b]): a for a, b in ranges}
        collect(futures, finish, self.deadline)

    def close(self, failed: bool) -> None:
        self._closing = True
        if self._in_python is not None:
            self._in_python.shutdown(cancel_futures=True)
        self._in_c.close()
