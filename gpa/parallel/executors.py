"""Waiting for an executor's futures, and the runner that has gpa's own threads."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from gpa._core import ThreadPool
from gpa._system.signals import interruptibly
from gpa._util.types import Array
from gpa.jobs.task import Runner, Task
from gpa.parallel.evaluator import Piece
from gpa.parallel.launcher import core_count
from gpa.parallel.pool import WAIT
from gpa.parallel.spreading import Finish, SpreadingRunner
from gpa.problems.evaluated import Evaluated
from gpa.problems.objective import Objective

BRIEF = 0.02  # seconds of a generation up to which Python's part in handing it out would show


def collect(futures: Sequence[tuple[Any, Callable[[Any], None]]], deadline: float) -> None:
    """Passes each future's result to the function beside it, as soon as it is done. At the
    deadline, or the first failure, those that have not begun are cancelled."""
    left = dict(enumerate(futures))

    def cancel() -> None:
        for future, _ in reversed(left.values()):
            if not (hasattr(future, "done") and future.done()):  # Dask would drop its result
                future.cancel()

    def take_as_they_end() -> None:
        ended = SimpleQueue[int]()

        def note(number: int, _: Any) -> None:
            ended.put(number)

        for number, (future, _) in left.items():
            future.add_done_callback(partial(note, number))
        while left:
            # Briefly, since on Windows Ctrl-C cannot interrupt this wait.
            seconds = min(max(deadline - time.monotonic(), 0), WAIT)
            try:
                future, receiver = left.pop(ended.get(timeout=seconds))
            except Empty:
                if seconds < WAIT:
                    return
            else:
                receiver(future.result())

    def take() -> None:
        if all(hasattr(future, "add_done_callback") for future, _ in futures):
            take_as_they_end()
        is_late = False
        for future, receiver in left.values():
            if not is_late and (is_late := time.monotonic() >= deadline):
                cancel()
            if not (is_late and future.cancelled()):
                receiver(future.result())

    try:
        interruptibly(take)
    except BaseException:
        cancel()
        raise


class Arrivals:
    """Evaluations that end in other threads, in the order in which they do."""

    def __init__(self) -> None:
        self._ended = SimpleQueue[tuple[int, Callable[[], Any]]]()
        self._futures: dict[int, Any] = {}

    def watch(self, ticket: int, future: Any) -> None:
        self._futures[ticket] = future  # Dask drops one that nobody holds
        future.add_done_callback(lambda _: self._ended.put((ticket, future.result)))

    def put(self, ticket: int, result: Any) -> None:
        self._ended.put((ticket, lambda: result))

    def next(self) -> tuple[int, Any] | None:
        try:
            ticket, result = interruptibly(partial(self._ended.get, timeout=WAIT))
        except Empty:
            return None
        self._futures.pop(ticket, None)
        return ticket, result()

    def cancel(self) -> None:
        for future in self._futures.values():
            future.cancel()


class ThreadRunner(SpreadingRunner):
    """For built-in and compiled objectives, which run without the GIL.

    Brief generations are shared in C, among as many threads as there are cores. Longer ones are
    spread from Python, which can record each piece, and stop between two evaluations.
    """

    worth_spreading = 1e-3

    def __init__(self, objective: Objective, count: int) -> None:
        self._in_c = ThreadPool(min(count, cores := core_count()))
        self._unshared, self._closing = objective, False
        self._in_python, self._arrivals = ThreadPoolExecutor(count, "gpa"), Arrivals()
        # C drops the values that follow an exception, so there that must be the end of the run.
        if objective.kernel is not None or objective.calling.is_strict:
            objective = objective.among(self._in_c)
            # More threads than cores suggest a function that waits, and only Python runs them all.
            self.worth_spreading = BRIEF if count <= cores else 3 * self.worth_spreading
        super().__init__(objective, count)

    def advance(self, tasks: Sequence[Task], seconds: float, generations: int) -> None:
        if self.objective.kernel is not None and self.record is None:  # always brief
            Runner.advance(self, tasks, seconds, generations)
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
        pool = self._in_python
        futures = [
            (pool.submit(self._evaluate, points[a:b]), partial(finish, a)) for a, b in ranges
        ]
        collect(futures, self.deadline)

    def begin(self, ticket: int, point: Array) -> None:
        self._arrivals.watch(ticket, self._in_python.submit(self._evaluate, point))

    def next_ended(self) -> tuple[int, Piece] | None:
        return self._arrivals.next()

    def close(self, failed: bool) -> None:
        self._closing = True
        self._in_python.shutdown(cancel_futures=True)
        self._in_c.close()
