"""Evaluating in a pool that the user lends: an executor, a map, Dask's client or joblib's Parallel.

Such a pool may take equal tasks for one, and may answer in any order. So no two tasks are equal,
and each answer names its points.
"""

import hashlib
import inspect
import math
import os
import pickle
import sys
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from gpa._system.signals import interruptibly
from gpa._util import checks
from gpa._util.errors import Failure, unpacked
from gpa._util.types import Array
from gpa.jobs.task import Task
from gpa.parallel.evaluator import Evaluator, Piece, pickled
from gpa.parallel.executors import Arrivals, collect
from gpa.parallel.spreading import Finish, SpreadingRunner
from gpa.problems.objective import Objective

WATCHED = 4  # pieces that report their random draws

Mapper = Callable[[Any, list[Any]], Any]


def _key(points: Array) -> bytes:
    return hashlib.sha256(points.tobytes()).digest()


@dataclass
class Repeat:
    """Points that are in the same map already. A noisy objective must be called again for them."""

    points: Array
    number: int


@dataclass
class Answer:
    key: bytes  # of the points
    outcome: Piece | Failure


class Portable:
    """The objective, wherever it is sent. It is pickled once, if at all."""

    def __init__(self, objective: Objective | bytes) -> None:
        self._given = objective

    @cached_property
    def data(self) -> bytes:
        given = self._given
        return given if isinstance(given, bytes) else pickled(given, "func")

    @cached_property
    def _evaluator(self) -> Evaluator:
        given = self._given
        return Evaluator(pickle.loads(given) if isinstance(given, bytes) else given, watch=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Portable, (self.data,)

    def evaluate(self, points: Array, watch: bool) -> Piece | Failure:
        if isinstance(self._given, Objective):
            return self._evaluator(points)
        try:
            return self._evaluator.piece(points, watch)
        except BaseException as error:
            return Failure(error, f"worker process {os.getpid()}", by_value=True)


class Errand:
    """The function that a pool gets. Each differs from all others."""

    def __init__(self, portable: Portable, watched: set[bytes]) -> None:
        self._portable, self._watched = portable, watched
        self.__name__, self._ticket = "gpa", os.urandom(16).hex()

    def __dask_tokenize__(self) -> str:
        return self._ticket  # which saves Dask from hashing the objective

    def __call__(self, item: Array | Repeat, *more: Any) -> Answer:
        if more:
            raise _not_a_map("it must call the function with one item at a time")
        points = item.points if isinstance(item, Repeat) else item
        key = _key(points)
        return Answer(key, self._portable.evaluate(points, key in self._watched))


def _not_a_map(fault: str) -> TypeError:
    return TypeError(
        f"workers must behave like map, or like an Executor's submit: {fault}. Give a number, an "
        "Executor, a multiprocessing Pool or Ray's, Dask's Client, or joblib's Parallel"
    )


def _as_map(pool: Any) -> Mapper:
    """One that gives an answer, or the future of one, for each item."""
    joblib = sys.modules.get("joblib")
    if isinstance(pool, type) and (
        hasattr(pool, "submit") or hasattr(pool, "map") or (joblib and pool is joblib.Parallel)
    ):
        raise TypeError(f"workers is the class {pool.__name__}; give an object of it")
    if hasattr(pool, "submit"):
        return lambda function, items: [pool.submit(function, item) for item in items]
    if joblib and isinstance(pool, joblib.Parallel):
        return lambda function, items: pool(map(joblib.delayed(function), items))
    mapper: Mapper = getattr(pool, "imap", None) or getattr(pool, "map", pool)
    try:
        inspect.signature(mapper).bind(None, None)
    except TypeError:
        raise _not_a_map("it must take a function and a list") from None
    except ValueError:  # it has no signature
        pass
    return mapper


def _size_of(pool: Any) -> int | None:
    """Pools have no common way to tell their size, and a plain function has none at all."""
    pool = getattr(pool, "__self__", pool)  # of a method such as map
    joblib, dask = sys.modules.get("joblib"), sys.modules.get("distributed")
    with suppress(Exception):  # a guess will do
        if joblib and isinstance(pool, joblib.Parallel):
            return int(joblib.effective_n_jobs(pool.n_jobs))
        if dask and isinstance(client := getattr(pool, "_client", pool), dask.Client):
            return sum(client.nthreads().values())
        if hasattr(pool, "_actor_pool"):  # Ray's
            return len(pool._actor_pool)
        return int(getattr(pool, "_max_workers", None) or pool._processes)
    return None


class ExecutorRunner(SpreadingRunner):
    """The pool is used for every evaluation, and never shut down."""

    def __init__(self, objective: Objective, pool: Any, cores: int) -> None:
        super().__init__(objective, cores)
        self._pool, self._map, self._portable = pool, _as_map(pool), Portable(objective)
        self._can_cancel, self._wave, self._sent = hasattr(pool, "submit"), cores, 0
        self._arrivals, self._actors = Arrivals(), dict[int, int]()  # those of Ray, by ticket

    def known_workers(self) -> int | None:
        return _size_of(self._pool)

    def workers_for_flow(self, batch: int | None) -> int:
        pool = self._pool = getattr(self._pool, "__self__", self._pool)  # of a method such as map
        if not (hasattr(pool, "submit") or hasattr(pool, "apply_async")):
            raise ValueError(
                "asynchronous=True cannot use a map or joblib's Parallel, which wait for all their "
                "points; give workers as a number, an Executor, a Pool or Dask's Client"
            )
        return _size_of(pool) or batch or self.count

    def begin(self, ticket: int, point: Array) -> None:
        errand = Errand(self._portable, {_key(point)} if self._sent < WATCHED else set())
        pool, self._sent = self._pool, self._sent + 1
        if hasattr(pool, "submit"):
            self._arrivals.watch(ticket, pool.submit(errand, point))
            return
        if actors := len(getattr(pool, "_actor_pool", ())):
            # Ray's pool gives a task to the actor after the last one, even if that is busy.
            self._actors[ticket] = min(range(actors), key=list(self._actors.values()).count)
            pool._current_index = (self._actors[ticket] - 1) % actors
        arrive = partial(self._arrivals.put, ticket)
        pool.apply_async(errand, (point,), callback=arrive, error_callback=arrive)

    def next_ended(self) -> tuple[int, Piece] | None:
        if (ended := self._arrivals.next()) is None:
            return None
        ticket, answer = ended
        self._actors.pop(ticket, None)
        if isinstance(answer, BaseException):
            raise answer
        if not isinstance(answer, Answer):
            raise _not_a_map(f"it gave {checks.brief(answer)}, not the function's result")
        return ticket, unpacked(answer.outcome)

    def close(self, failed: bool) -> None:
        self._arrivals.cancel()

    def advance(self, tasks: Sequence[Task], seconds: float, generations: int) -> None:
        self._in_step(tasks)

    def spread(self, points: Array, finish: Finish) -> None:
        """A map cannot be stopped, so under a deadline it gets only what should fit."""
        # The pool's size may be unknown, so each point goes alone unless batches are the point.
        together = self.objective.vectorized or self.objective.kernel is not None
        size = -(-len(points) // self.count) if together else 1
        parts = [(first, points[first : first + size]) for first in range(0, len(points), size)]
        while parts:
            began = time.monotonic()
            size = len(parts) if self._can_cancel or self.deadline == math.inf else self._wave
            wave, parts = parts[:size], parts[size:]
            self._send(wave, finish)
            if (left := self.deadline - (now := time.monotonic())) <= 0:
                return
            self._wave = int(min(2 * size, max(1, len(wave) * left / (now - began + 1e-9)), 2**30))

    def _send(self, parts: list[tuple[int, Array]], finish: Finish) -> None:
        waiting, items = dict[bytes, list[int]](), list[Any]()  # the first rows, under their key
        for first, part in parts:
            rows = waiting.setdefault(_key(part), [])
            items.append(Repeat(part, len(rows)) if rows else part)
            rows.append(first)
        watched = {_key(part) for _, part in parts[: max(0, WATCHED - self._sent)]}
        self._sent += len(parts)

        def take(answer: Any) -> None:
            if isinstance(answer, BaseException):  # as Ray gives the death of a worker
                raise answer
            if not (isinstance(answer, Answer) and waiting.get(answer.key)):
                raise _not_a_map(f"it gave {checks.brief(answer)}, not one result for each item")
            finish(waiting[answer.key].pop(0), unpacked(answer.outcome))

        futures = interruptibly(self._futures, Errand(self._portable, watched), items, take)
        collect([(future, take) for future in futures], self.deadline)
        if len(futures) < len(items) and any(waiting.values()):
            raise _not_a_map("it must give one result for each item")

    def _futures(self, errand: Errand, items: list[Any], take: Callable[[Any], None]) -> list[Any]:
        """Maps the errand. The answers that are no futures are taken as they come."""
        if not isinstance(answers := self._map(errand, items), Iterable):
            raise _not_a_map(f"it gave {checks.brief(answers)}, not one result for each item")
        futures = []
        # Closing lets the pool cancel what is left after a failure.
        with closing(answers) if isinstance(answers, Generator) else nullcontext():
            for answer in answers:
                if hasattr(answer, "result"):
                    futures.append(answer)
                else:
                    take(answer)
        return futures
