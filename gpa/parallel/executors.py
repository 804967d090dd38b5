"""Runners that hand pieces to an executor: the user's own, or gpa's threads."""

import math
import os
import pickle
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from concurrent.futures import TimeoutError as FuturesTimeout
from functools import cached_property
from itertools import zip_longest
from typing import Any

from gpa._core import ThreadPool
from gpa._system.signals import interruptibly
from gpa._util.errors import Failure, unpacked
from gpa._util.types import Array
from gpa.jobs.task import Runner, Task
from gpa.parallel.evaluator import Evaluator, Piece, pickled
from gpa.parallel.launcher import core_count
from gpa.parallel.spreading import Finish, SpreadingRunner
from gpa.problems.evaluated import Evaluated
from gpa.problems.objective import Objective

BRIEF = 0.02  # seconds of a generation up to which Python's part in handing it out would show
WATCHED = 4  # pieces that report their random draws


def collect(futures: Mapping[Any, int], finish: Finish, deadline: float) -> None:
    """Passes on each future's piece, under its first row, as soon as it is done. At the deadline,
    or the first failure, those that have not begun are cancelled."""

    def cancel() -> None:
        for future in reversed(list(futures)):
            future.cancel()

    def take() -> None:
        left = dict(futures)
        if all(isinstance(future, Future) for future in futures):
            seconds = None if deadline == math.inf else max(deadline - time.monotonic(), 0)
            finished = as_completed(futures, seconds)
            while future := _next_in_time(finished):
                finish(left.pop(future), unpacked(future.result()))
        for future, first in left.items():
            if time.monotonic() >= deadline:
                cancel()
            if not (deadline < math.inf and future.cancelled()):
                finish(first, unpacked(future.result()))

    try:
        interruptibly(take)
    except BaseException:
        cancel()
        raise


def _next_in_time(finished: Iterator[Any]) -> Any:
    try:
        return next(finished, None)
    except FuturesTimeout:
        return None


class Portable:
    """Evaluates pieces wherever it is sent. Its objective is pickled once, if at all."""

    def __init__(self, objective: Objective | bytes, watch: bool = False) -> None:
        self._given, self._watch, self._sent = objective, watch, 0

    @cached_property
    def data(self) -> bytes:
        given = self._given
        return given if isinstance(given, bytes) else pickled(given, "func")

    @cached_property
    def _evaluator(self) -> Evaluator:
        given = self._given
        return Evaluator(pickle.loads(given) if isinstance(given, bytes) else given, self._watch)

    def __reduce__(self) -> tuple[Any, ...]:
        self._sent += 1
        return Portable, (self.data, self._sent <= WATCHED)

    def __call__(self, points: Array) -> Piece | Failure:
        if isinstance(self._given, Objective):
            return self._evaluator(points)
        try:
            return self._evaluator(points)
        except BaseException as error:
            return Failure(error, f"worker process {os.getpid()}", by_value=True)


class ExecutorRunner(SpreadingRunner):
    """The user's executor or map. It is used for every evaluation, and never shut down."""

    def __init__(self, objective: Objective, pool: Any, cores: int) -> None:
        super().__init__(objective, cores)
        self._pool, self._evaluate = pool, Portable(objective)
        self._wave = cores

    def advance(self, tasks: Sequence[Task], seconds: float, generations: int) -> None:
        self._in_step(tasks)

    def spread(self, points: Array, finish: Finish) -> None:
        # The pool's size is unknown, so each point goes alone unless batches are the point.
        together = self.objective.vectorized or self.objective.kernel is not None
        size = -(-len(points) // self.count) if together else 1
        parts = {first: points[first : first + size] for first in range(0, len(points), size)}
        if hasattr(self._pool, "submit"):
            futures = {
                self._pool.submit(self._evaluate, part): first for first, part in parts.items()
            }
            collect(futures, finish, self.deadline)
        else:
            interruptibly(self._map_in_waves, list(parts.items()), finish)

    def _map_in_waves(self, parts: list[tuple[int, Array]], finish: Finish) -> None:
        """A map cannot be stopped, so under a deadline it gets only what should fit."""
        mapper = getattr(self._pool, "imap", None) or getattr(self._pool, "map", self._pool)
        while parts:
            began = time.monotonic()
            size = len(parts) if self.deadline == math.inf else self._wave
            wave, parts = parts[:size], parts[size:]
            outcomes = mapper(self._evaluate, [part for _, part in wave])
            for item, outcome in zip_longest(wave, outcomes):
                if item is None or not isinstance(outcome, Piece | Failure):
                    raise TypeError(
                        "workers must behave like map: one result for each item, in order"
                    )
                finish(item[0], unpacked(outcome))
            if (left := self.deadline - (now := time.monotonic())) <= 0:
                return
            self._wave = int(min(2 * size, max(1, len(wave) * left / (now - began + 1e-9)), 2**30))


class ThreadRunner(SpreadingRunner):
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
        pool = self._in_python = self._in_python or ThreadPoolExecutor(self.count, "gpa")
        futures = {pool.submit(self._evaluate, points[a:b]): a for a, b in ranges}
        collect(futures, finish, self.deadline)

    def close(self, failed: bool) -> None:
        self._closing = True
        if self._in_python is not None:
            self._in_python.shutdown(cancel_futures=True)
        self._in_c.close()
