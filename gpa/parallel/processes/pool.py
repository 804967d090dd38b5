"""A pool of processes on this machine, and the life of one in it. One that dies is replaced."""

import math
import os
import pickle
import selectors
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from gpa._system.child import ChildProcess, Selector
from gpa._system.machine import CAN_FORK
from gpa._system.processes import exit_in_words, unconnected_environment
from gpa._util.errors import Failure, unpacked
from gpa.parallel.blas import Limits, limited
from gpa.parallel.pool import Reply, WorkerPool

SMALL = 2048  # bytes of an order that a socket takes even while its reader is busy
PATIENCE = 5.0  # seconds for a worker to end by itself


Handler = Callable[[Any], Any]  # turns an order into its reply


class Died(NamedTuple):
    """The reply to an order during which the worker died."""

    status: int
    late: bool = False  # whether it was killed for taking too long

    @property
    def how(self) -> str:
        return exit_in_words(self.status)


class Unready(NamedTuple):
    """The only reply of a worker that could not load its handler."""

    failure: Failure


class Clock(NamedTuple):
    """From a worker: the time allowed for its order counts from now, or does not count for now."""

    runs: bool


_parents: list[Connection] = []  # in a worker, the last is its own


def restart_clock() -> None:
    _parents[-1].send(Clock(runs=True))


@contextmanager
def clock_stopped() -> Iterator[None]:
    """For gpa's own work in a worker, which must not make an evaluation late."""
    _parents[-1].send(Clock(runs=False))
    yield
    restart_clock()


def _serve(given: Handler | bytes, connection: Connection) -> None:
    """The life of a worker."""
    where = f"worker process {os.getpid()}"
    with suppress(EOFError, ConnectionError):
        try:
            handler = pickle.loads(given) if isinstance(given, bytes) else given
        except BaseException as error:
            connection.send(Unready(Failure(error, where, by_value=True)))
            return
        _parents.append(connection)
        restart_clock()
        while True:
            order = connection.recv()
            try:
                reply = pickle.dumps(handler(order))
            except BaseException as error:
                reply = pickle.dumps(Failure(error, where, by_value=True))
            connection.send_bytes(reply)


@dataclass
class _Worker:
    child: ChildProcess | None = None
    orders: deque[bytes] = field(default_factory=deque)  # not yet answered
    written: int = 0  # how many of them the child has
    since: float = math.inf  # when it began the oldest; inf while its clock stands


class ProcessPool(WorkerPool):
    """Each worker starts at its first order, and gets the pickled `handler` once.

    If there is no pickle, or it cannot be loaded, workers are forked and use the handler
    `inherited` instead, if the system allows that. An exception in a worker is raised by `receive`.
    A worker that spends more than `limit` seconds on one order is killed. `threads` limits the
    libraries in each.
    """

    def __init__(
        self,
        workers: int,
        handler: bytes | None,
        inherited: Handler | None = None,
        threads: Limits | None = None,
        limit: float = math.inf,
    ) -> None:
        self.workers, self._handler = workers, handler
        self._inherited = inherited if CAN_FORK else None
        self._threads = dict(threads or {})
        self._env = unconnected_environment() | self._threads
        self._all = [_Worker() for _ in range(workers)]
        self._selector = Selector()
        self._forked: set[ChildProcess] = set()
        self._limit = limit

    def send(self, worker: int, order: Any) -> None:
        one = self._all[worker]
        if one.child is not None and not one.orders and one.child.has_ended():
            self._dismiss(worker)  # while idle, so no order is to blame
        if not one.orders and one.since < math.inf:
            one.since = time.monotonic()
        one.orders.append(pickle.dumps(order, pickle.HIGHEST_PROTOCOL))
        self._write(worker)

    def _write(self, worker: int) -> None:
        one = self._all[worker]
        while one.written < len(one.orders):
            order = one.orders[one.written]
            if one.written and len(order) > SMALL:
                return
            with suppress(ConnectionError):  # `receive` will find it dead
                (one.child or self._start(worker)).connection.send_bytes(order)
            one.written += 1

    def _start(self, worker: int) -> ChildProcess:
        child = ChildProcess()
        if self._handler is not None:
            child.spawn(partial(_serve, self._handler), self._env)
        else:
            assert self._inherited is not None
            serve = limited(self._threads)(partial(_serve, self._inherited))
            child.fork(serve, self._children())
            self._forked.add(child)
        self._all[worker].child = child
        self._selector.register(child.connection, selectors.EVENT_READ, worker)
        return child

    def _children(self) -> list[ChildProcess]:
        return [one.child for one in self._all if one.child is not None]

    def receive(self, seconds: float) -> Reply | None:
        late = []
        if self._limit < math.inf:
            now = time.monotonic()
            left = {
                i: one.since + self._limit - now for i, one in enumerate(self._all) if one.orders
            }
            late = [worker for worker, time_left in left.items() if time_left <= 0]
            seconds = max(0, min([seconds, *left.values()]))
        heard = [key.data for key, _ in self._selector.select(seconds)] or self._silent()
        late = [worker for worker in late if worker not in heard]
        for worker in late + heard:
            one = self._all[worker]
            reply = (
                Died(self._dismiss(worker, 0), late=True) if worker in late else self._read(worker)
            )
            if one.child is not None:
                one.since = time.monotonic()
            if isinstance(reply, Clock):
                one.since = one.since if reply.runs else math.inf
                continue
            if isinstance(reply, Unready):
                if self._inherited is None or one.child in self._forked:
                    reply.failure.throw()
                self._handler = None
                self._dismiss(worker)
                self._write(worker)
            elif one.orders:
                one.orders.popleft()
                one.written = max(one.written - 1, 0)
                self._write(worker)
                return worker, unpacked(reply)
        return None

    def _silent(self) -> list[int]:
        """The dead whose sockets stay open, since processes that they forked hold them too."""
        return [i for i, one in enumerate(self._all) if one.child and one.child.has_ended()]

    def _read(self, worker: int) -> Any:
        child = self._all[worker].child
        assert child is not None
        with suppress(EOFError, OSError):
            if not child.has_ended() or child.connection.poll():
                return child.connection.recv()
        return Died(self._dismiss(worker))

    def _dismiss(self, worker: int, patience: float = PATIENCE) -> int:
        one = self._all[worker]
        assert one.child is not None
        self._selector.unregister(one.child.connection)
        status = one.child.end(patience)
        one.child, one.written, one.since = None, 0, math.inf
        return status

    def close(self, failed: bool) -> None:
        children = self._children()
        for child in children:
            child.connection.close()  # so that they all wind up at once
        for child in children:
            child.end(0 if failed else PATIENCE)
        self._selector.close()

    def __enter__(self) -> "ProcessPool":
        return self

    def __exit__(self, kind: type | None, *details: object) -> None:
        self.close(failed=kind is not None)
