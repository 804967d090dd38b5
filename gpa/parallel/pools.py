"""Sending points to a pool: the user's own, and the parts that ours share."""

import os
import pickle
from collections.abc import Sequence
from concurrent.futures import Future, as_completed
from functools import cached_property
from typing import Any

import numpy as np

from gpa._types import Array
from gpa.jobs.signals import interruptibly
from gpa.jobs.task import Task
from gpa.parallel.failure import Failure, unpacked
from gpa.parallel.workers import Piece, SharedWorkers, timed_evaluation
from gpa.problems.objective import Objective


def results(futures: Sequence[Any]) -> list[Any]:
    """The futures' results in order. The first failure is raised without waiting for the rest."""
    if all(isinstance(future, Future) for future in futures):
        for future in as_completed(futures):
            unpacked(future.result())
    return [unpacked(future.result()) for future in futures]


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


class Portable:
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
        return Portable, (self.data,)

    def __call__(self, points: Array) -> Piece | Failure:
        if isinstance(self._given, Objective):
            return timed_evaluation(self._given, points)
        try:
            return timed_evaluation(self._objective, points)
        except BaseException as error:
            return Failure(error, f"worker process {os.getpid()}", by_value=True)


class BorrowedPool(SharedWorkers):
    """The user's executor or map. It is used for every evaluation, and never shut down."""

    def __init__(self, objective: Objective, pool: Any, cores: int) -> None:
        super().__init__(objective, cores)
        self._pool, self._evaluate = pool, Portable(objective)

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
                return interruptibly(results, futures)
            except BaseException:
                for future in futures:
                    future.cancel()
                raise
        mapper = getattr(self._pool, "map", self._pool)
        outcomes = interruptibly(lambda: list(mapper(self._evaluate, parts)))
        if len(outcomes) != len(parts) or not all(isinstance(o, tuple | Failure) for o in outcomes):
            raise TypeError("workers must behave like map: one result for each item, in order")
        return [unpacked(outcome) for outcome in outcomes]
