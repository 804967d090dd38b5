"""A crew of processes on this machine. One that dies is replaced."""

import math
import pickle
import selectors
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gpa._failure import unpacked
from gpa.parallel.child import Child, Handler, Ready, Unready
from gpa.parallel.crew import Crew, Reply
from gpa.parallel.launcher import unconnected_environment

SMALL = 2048  # bytes of an order that a socket takes even while its reader is busy
PATIENCE = 5.0  # seconds for a worker to end by itself


class Died(NamedTuple):
    """The reply to an order during which the worker died."""

    how: str
    late: bool = False  # whether it was killed for taking too long


@dataclass
class _Member:
    child: Child | None = None
    orders: deque[bytes] = field(default_factory=deque)  # not yet answered
    written: int = 0  # how many of them the child has
    since: float = math.inf  # when it began the oldest; inf until it has started up


class Children(Crew):
    """Each member starts at its first order, and gets the pickled `handler` once.

    If there is no pickle, or it cannot be loaded, members are forked and use the handler
    `inherited` instead. An exception in a member is raised by `receive`. A member that spends
    more than `limit` seconds on one order is killed.
    """

    def __init__(
        self,
        members: int,
        handler: bytes | None,
        inherited: Handler | None = None,
        env: Mapping[str, str] | None = None,
        limit: float = math.inf,
    ) -> None:
        self.members, self._handler, self._inherited = members, handler, inherited
        self._env = unconnected_environment() | dict(env or {})
        self._all = [_Member() for _ in range(members)]
        self._selector = selectors.PollSelector()
        self._forked: set[Child] = set()
        self._limit = limit

    def send(self, member: int, order: Any) -> None:
        one = self._all[member]
        if one.child is not None and not one.orders and one.child.has_ended():
            self._dismiss(member)  # while idle, so no order is to blame
        if not one.orders and one.since < math.inf:
            one.since = time.monotonic()
        one.orders.append(pickle.dumps(order, pickle.HIGHEST_PROTOCOL))
        self._write(member)

    def _write(self, member: int) -> None:
        one = self._all[member]
        while one.written < len(one.orders):
            order = one.orders[one.written]
            if one.written and len(order) > SMALL:
                return
            with suppress(ConnectionError):  # `receive` will find it dead
                (one.child or self._start(member)).connection.send_bytes(order)
            one.written += 1

    def _start(self, member: int) -> Child:
        child = Child()
        if self._handler is not None:
            child.spawn(self._handler, self._env)
        else:
            assert self._inherited is not None
            child.fork(self._inherited, self._children())
            self._forked.add(child)
        self._all[member].child = child
        self._selector.register(child.connection, selectors.EVENT_READ, member)
        return child

    def _children(self) -> list[Child]:
        return [one.child for one in self._all if one.child is not None]

    def receive(self, seconds: float) -> Reply | None:
        late = []
        if self._limit < math.inf:
            now = time.monotonic()
            left = {
                i: one.since + self._limit - now for i, one in enumerate(self._all) if one.orders
            }
            late = [member for member, time_left in left.items() if time_left <= 0]
            seconds = max(0, min([seconds, *left.values()]))
        heard = [key.data for key, _ in self._selector.select(seconds)] or self._silent()
        late = [member for member in late if member not in heard]
        for member in late + heard:
            one = self._all[member]
            reply = (
                Died(self._dismiss(member, 0), late=True) if member in late else self._read(member)
            )
            if one.child is not None:
                one.since = time.monotonic()
            if isinstance(reply, Ready):
                continue
            if isinstance(reply, Unready):
                if self._inherited is None or one.child in self._forked:
                    reply.failure.throw()
                self._handler = None
                self._dismiss(member)
                self._write(member)
            elif one.orders:
                one.orders.popleft()
                one.written = max(one.written - 1, 0)
                self._write(member)
                return member, unpacked(reply)
        return None

    def _silent(self) -> list[int]:
        """The dead whose sockets stay open, since processes that they forked hold them too."""
        return [i for i, one in enumerate(self._all) if one.child and one.child.has_ended()]

    def _read(self, member: int) -> Any:
        child = self._all[member].child
        assert child is not None
        with suppress(EOFError, OSError):
            if not child.has_ended() or child.connection.poll():
                return child.connection.recv()
        return Died(self._dismiss(member))

    def _dismiss(self, member: int, patience: float = PATIENCE) -> str:
        one = self._all[member]
        assert one.child is not None
        self._selector.unregister(one.child.connection)
        how = one.child.end(patience)
        one.child, one.written, one.since = None, 0, math.inf
        return how

    def close(self, failed: bool) -> None:
        children = self._children()
        for child in children:
            child.connection.close()  # so that they all wind up at once
        for child in children:
            child.end(0 if failed else PATIENCE)
        self._selector.close()

    def __enter__(self) -> "Children":
        return self

    def __exit__(self, kind: type | None, *details: object) -> None:
        self.close(failed=kind is not None)
