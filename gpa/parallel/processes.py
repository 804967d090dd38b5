"""Processes on this machine as workers."""

import os
import signal
import struct
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from gpa._types import Array
from gpa.parallel.failure import Failure
from gpa.parallel.pools import Piece, Portable, pickled, results
from gpa.parallel.signals import interruptibly
from gpa.parallel.workers import SharedWorkers
from gpa.problems.objective import Objective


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


_TICKET = struct.Struct("i")  # a piece's number, or -1; a pipe hands so few bytes over whole
_installed: list[tuple[Portable, Any]] = []  # in a worker process: its objective and ticket pipe


def _install(data: bytes, tickets: Any) -> None:
    _installed.append((Portable(data), tickets))


def _evaluate_installed(points: Array) -> Piece | Failure:
    return _installed[0][0](points)


def _work_through(points: Array, ranges: list[tuple[int, int]]) -> dict[int, Piece] | Failure:
    done, tickets = {}, _installed[0][1].fileno()
    while (index := _TICKET.unpack(os.read(tickets, _TICKET.size))[0]) >= 0:
        outcome = _evaluate_installed(points[slice(*ranges[index])])
        if isinstance(outcome, Failure):
            return outcome
        done[index] = outcome
    return done


class Processes(SharedWorkers):
    """For Python objectives. Each worker gets the objective once; after that only points travel.

    A task costs the pool a millisecond. So each worker gets one a generation, with all the points,
    and claims pieces by reading tickets from a pipe.
    """

    def __init__(self, objective: Objective, count: int) -> None:
        super().__init__(objective, count)
        self._data = pickled(objective, "func")
        self._pool: Any = None

    def spread(self, points: Array) -> list[Piece]:
        if self._pool is None:
            from multiprocessing import Pipe

            self._tickets = Pipe(duplex=False)
            self._pool = process_pool(self.count, partial(_install, self._data, self._tickets[0]))
        ranges = self.pieces(len(points), overhead=1e-4)
        # The tickets must fit in the smallest pipe, and the points be cheap to send to all.
        if self.count < len(ranges) <= 512 and points.nbytes < 2**18:
            return self._by_tickets(points, ranges)
        ranges = self.pieces(len(points), overhead=4e-3)
        futures = [self._pool.submit(_evaluate_installed, points[a:b]) for a, b in ranges]
        return interruptibly(results, futures)

    def _by_tickets(self, points: Array, ranges: list[tuple[int, int]]) -> list[Piece]:
        numbers = [*range(len(ranges)), *[-1] * self.count]
        os.write(self._tickets[1].fileno(), b"".join(map(_TICKET.pack, numbers)))
        futures = [self._pool.submit(_work_through, points, ranges) for _ in range(self.count)]
        done: dict[int, Piece] = {}
        for share in interruptibly(results, futures):
            done |= share
        return [done[index] for index in range(len(ranges))]

    def close(self, failed: bool) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=failed)
            for end in self._tickets:
                end.close()
