"""Workers on this machine, and pools that the user lends."""

import math
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from functools import cached_property, partial
from typing import Any

import numpy as np

from gpa._core import NativePopulation
from gpa._types import Array
from gpa.parallel.failure import Failure
from gpa.parallel.signals import interruptibly
from gpa.parallel.task import Task
from gpa.parallel.workers import SharedWorkers, timed_evaluation
from gpa.problems.objective import Evaluated, Objective

Piece = tuple[Evaluated, float]


def _unpacked(outcome: Piece | Failure) -> Piece:
    if isinstance(outcome, Failure):
        outcome.throw()
    return outcome


def _results(futures: Sequence[Any]) -> list[Piece]:
    """The futures' results in order. The first failure is raised without waiting for the rest."""
    if all(isinstance(future, Future) for future in futures):
        for future in as_completed(futures):
            _unpacked(future.result())
    return [_unpacked(future.result()) for future in futures]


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
        began, parts, done = time.perf_counter(), [], 0
        while done < len(points) and not self._closing:
            parts.append(self.objective.evaluate(points[done:], 0.1))
            done += len(parts[-1][0])
        values = np.concatenate([part[0] for part in parts])
        amounts = [part[1] for part in parts if part[1] is not None]
        return (values, np.concatenate(amounts) if amounts else None), time.perf_counter() - began

    def spread(self, points: Array) -> list[Piece]:
        ranges = self.pieces(len(points), overhead=5e-4)
        futures = [self._pool.submit(self._evaluate, points[a:b]) for a, b in ranges]
        return interruptibly(_results, futures)

    def close(self, failed: bool) -> None:
        self._closing = True
        self._pool.shutdown(cancel_futures=True)


def pickled(value: Any, what: str) -> bytes:
    """With cloudpickle, so that lambdas and closures travel too."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise TypeError(
            f"{what} cannot be sent to another process ({error}); create what cannot be pickled "
            "inside the function, or use one worker, a ThreadPoolExecutor or MPI"
        ) from error


def process_pool(
    count: int, prepare: Callable[[], None] | None = None, env: dict[str, str] | None = None
) -> Any:
    """A pool whose workers leave signals to their parent, and end when it does."""
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(count, initializer=_begin, initargs=(os.getpid(), prepare), env=env)


def _begin(parent: int, prepare: Callable[[], None] | None) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    # A handler, not SIG_IGN, which programs that the objective starts would inherit.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    threading.Thread(target=watch, daemon=True).start()
    if prepare is not None:
        prepare()


class _Portable:
    """Evaluates pieces wherever it is sent. Its objective is pickled once, if at all."""

    def __init__(self, objective: Objective | bytes) -> None:
        self._given = objective

    @cached_property
    def data(self) -> bytes:
        given = self._given
        return given if isinstance(given, bytes) else pickled(given, "func")

    @cached_property
    def _objective(self) -> Objective:
        loaded: Objective = pickle.loads(self.data)
        return loaded

    def __reduce__(self) -> tuple[Any, ...]:
        return _Portable, (self.data,)

    def __call__(self, points: Array) -> Piece | Failure:
        if isinstance(self._given, Objective):
            return timed_evaluation(self._given, points)
        try:
            return timed_evaluation(self._objective, points)
        except BaseException as error:
            return Failure(error, f"worker process {os.getpid()}", by_value=True)


_installed: list[_Portable] = []  # in a worker process: its pool's objective


def _install(data: bytes) -> None:
    _installed.append(_Portable(data))


def _evaluate_installed(points: Array) -> Piece | Failure:
    return _installed[0](points)


class Processes(SharedWorkers):
    """For Python objectives. Each worker gets the objective once; after that only points travel."""

    def __init__(self, objective: Objective, count: int) -> None:
        super().__init__(objective, count)
        self._data = pickled(objective, "func")
        self._pool: Any = None

    def spread(self, points: Array) -> list[Piece]:
        if self._pool is None:
            self._pool = process_pool(self.count, partial(_install, self._data))
        ranges = self.pieces(len(points), overhead=4e-3)
        futures = [self._pool.submit(_evaluate_installed, points[a:b]) for a, b in ranges]
        return interruptibly(_results, futures)

    def close(self, failed: bool) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=failed)


class BorrowedPool(SharedWorkers):
    """The user's executor or map. It is used for every evaluation, and never shut down."""

    def __init__(self, objective: Objective, pool: Any, cores: int) -> None:
        super().__init__(objective, cores)
        self._pool, self._evaluate = pool, _Portable(objective)

    def advance(self, tasks: Sequence[Task], seconds: float, generations: int) -> None:
        self._in_step(tasks)

    def spread(self, points: Array) -> list[Piece]:
        # The pool's size is unknown, so each point goes alone unless batches are the point.
        if self.objective.vectorized or self.objective.kernel is not None:
            parts = np.array_split(points, min(self.count, len(points)))
        else:
            parts = list(points[:, None])
        if hasattr(self._pool, "submit"):
            futures = [self._pool.submit(self._evaluate, part) for part in parts]
            try:
                return interruptibly(_results, futures)
            except BaseException:
                for future in futures:
                    future.cancel()
                raise
        mapper = getattr(self._pool, "map", self._pool)
        outcomes = interruptibly(lambda: list(mapper(self._evaluate, parts)))
        if len(outcomes) != len(parts) or not all(isinstance(o, tuple | Failure) for o in outcomes):
            raise TypeError("workers must behave like map: one result for each item, in order")
        return [_unpacked(outcome) for outcome in outcomes]
