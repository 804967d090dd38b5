"""Running a run's tasks with worker processes. An evaluation may crash or hang in them."""

import math
import time
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from gpa._system.boot import die
from gpa._system.processes import GRACE, KILLED
from gpa._system.signals import interruptibly
from gpa._util.types import Array
from gpa.parallel.blas import each_with
from gpa.parallel.evaluator import Evaluator, Lost, Piece, pickled, pickled_if_portable
from gpa.parallel.launcher import core_count
from gpa.parallel.pool import Sharing, Shifts, WorkerPool
from gpa.parallel.processes.pool import Died, ProcessPool, clock_stopped, restart_clock
from gpa.parallel.spreading import Finish, SpreadingRunner
from gpa.problems.evaluated import Fault
from gpa.problems.objective import Objective
from gpa.problems.variables.names import in_words

BRIEF = 0.02  # seconds of an evaluation up to which waiting for the next piece would show

Span = tuple[int, int]  # of rows: the first, and the one after the last


@dataclass
class _Try:
    """Points that a worker has been given, and what has come of them so far."""

    points: Array
    deaths: int = 0
    lost: Lost | None = None

    @property
    def order(self) -> Array | Lost:
        return self.lost or self.points


def _allow_for_signals(death: Died) -> None:
    if death == Died(KILLED):
        time.sleep(GRACE)


class _InChild(Evaluator):
    def own_work(self) -> AbstractContextManager[None]:
        return clock_stopped()

    def __call__(self, order: Array | Lost) -> Piece:
        self.objective.calling.before_retry = restart_clock  # each try has the whole timeout
        try:
            return super().__call__(order)
        except SystemExit as exit:
            if not self.objective.calling.is_strict:
                die(exit.code if isinstance(exit.code, int) else 1)  # a crash like any other
            raise


def pool_for(objective: Objective, count: int, timeout: float | None) -> ProcessPool:
    """A timeout must work for any objective, so for one that cannot travel it forks."""
    handler = _InChild(objective, watch=True)
    threads = each_with(core_count() // count) if count > 1 else None
    if timeout is None:
        return ProcessPool(count, pickled(handler, "func"), threads=threads)
    return ProcessPool(count, pickled_if_portable(handler, "func"), handler, threads, timeout)


class ProcessRunner(SpreadingRunner):
    """Each worker gets the objective once; after that only points travel."""

    def __init__(self, objective: Objective, pool: WorkerPool, timeout: float | None) -> None:
        super().__init__(objective, pool.workers)
        self._pool, self._timeout = pool, timeout
        self._shifts = Shifts[tuple[int, _Try]](pool)

    def advance(self, tasks: Any, seconds: float, generations: int) -> None:
        self._in_step(tasks)

    def spread(self, points: Array, finish: Finish) -> None:
        if isinstance(self._pool, ProcessPool):
            interruptibly(self._spread, points, finish)
        else:  # MPI's messages must not be abandoned halfway
            self._spread(points, finish)

    def _ranges(self, count: int) -> list[Span]:
        """A death must be laid at one point's door, and must not cost the others their values."""
        if self._timeout is None and self.objective.calling.is_strict:
            return self.pieces(count, overhead=1e-4)
        size = 1
        if self.objective.vectorized and self.cost < math.inf:
            fitting = (self._timeout or math.inf) / (3 * self.cost + 1e-12)
            size = max(1, int(min(-(-count // self.count), fitting)))
        return [(first, min(first + size, count)) for first in range(0, count, size)]

    def _spread(self, points: Array, finish: Finish) -> None:
        tries, unexplained = dict[Span, _Try](), None
        sharing = Sharing(
            self._pool,
            self._ranges(len(points)),
            lambda rows: tries.setdefault(rows, _Try(points[slice(*rows)])).order,
            depth=2 if self.cost < BRIEF else 1,
            deadline=self.deadline,
        )
        for rows, reply in filter(None, sharing):
            first, last = rows
            if isinstance(reply, Died) and last - first > 1:  # one by one, to find the point
                _allow_for_signals(reply)
                sharing.waiting.extendleft((i, i + 1) for i in reversed(range(first, last)))
                unexplained = None if reply.late else reply
            elif piece := self._outcome(tries[rows], reply):
                finish(first, piece)
            else:
                sharing.waiting.appendleft(rows)
        if unexplained and self.objective.calling.is_strict:
            raise self._error(unexplained, " among several points, but not when they were repeated")

    def begin(self, ticket: int, point: Array) -> None:
        self._shifts.give((ticket, _Try(point)), point)

    def next_ended(self) -> tuple[int, Piece] | None:
        wait = self._shifts.next_ended
        ended = interruptibly(wait) if isinstance(self._pool, ProcessPool) else wait()
        if ended is None:
            return None
        (ticket, tried), reply = ended
        if piece := interruptibly(self._outcome, tried, reply):
            return ticket, piece
        self._shifts.give((ticket, tried), tried.order)
        return None

    def _outcome(self, tried: _Try, reply: Piece | Died) -> Piece | None:
        """None if a worker has died of the point, and another is to get `tried.order`."""
        if not isinstance(reply, Died):
            return reply
        _allow_for_signals(reply)
        calling = self.objective.calling
        if tried.deaths < calling.retries and time.monotonic() < self.deadline:
            tried.deaths += 1
            return None
        if not calling.forgive:
            where = in_words(tried.points[0], calling.form)
            raise self._error(reply, f' at {where}; with on_error="worst" the run would go on')
        fault = Fault.of(self._error(reply))
        if self.objective.constraints.calls and tried.lost is None:
            tried.lost = Lost(tried.points, fault)
            return None
        evaluated = self.objective.as_failed(tried.points, fault, alone=True)
        return Piece(evaluated, min(self.cost, BRIEF))

    def _error(self, death: Died, more: str = "") -> Exception:
        if death.late:
            return TimeoutError(f"the evaluation exceeded the timeout of {self._timeout:g} s{more}")
        return BrokenProcessPool(f"a worker process died, with {death.how}{more and ','}{more}")

    def close(self, failed: bool) -> None:
        if isinstance(self._pool, ProcessPool):
            self._pool.close(failed)
