"""Messages between the ranks of a communicator: the only place where gpa talks to MPI.

All are point-to-point, since every network carries those. No call blocks: a blocking one would
spin on a shared core, and be deaf to signals.
"""

import math
import pickle
import sys
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable
from typing import Any, NoReturn, TypeVar

from gpa._system.machine import give_way, host_name
from gpa.parallel.mpi import library

T = TypeVar("T")


def poll(attempt: Callable[[], T], seconds: float = math.inf, worked: float = 0) -> T:
    """Repeats `attempt` until it gives something or the time is up. The naps between are a small
    part of the time waited so far, and of the seconds `worked` just before."""
    began = time.perf_counter()
    while not (found := attempt()) and (waited := time.perf_counter() - began) < seconds:
        if waited + worked < 1e-4:
            give_way()
        else:
            time.sleep(min((waited + worked) / 50, 5e-3))
    return found


class Mailbox:
    """One rank's messages. Those from one sender arrive in the order in which they were sent.

    If MPI itself fails, no message can tell the other ranks, so the whole job is aborted.
    """

    def __init__(self, comm: Any) -> None:
        self._mpi, self._given = library(), comm
        self.rank: int = comm.rank
        self.size: int = comm.size
        self.where = f"rank {self.rank} ({host_name()})"
        self._inbox: deque[tuple[int, Any]] = deque()
        self._leaving: list[tuple[int, Any]] = []
        self._arriving: list[tuple[int, Any, bytearray]] = []
        self._status = self._mpi.Status()
        try:
            self._comm, copying = comm.Idup()  # keeps our messages apart from the user's
            poll(copying.Test, worked=0.01)
        except Exception as error:
            self._abort(error)

    def send(self, message: Any, ranks: Iterable[int]) -> None:
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        try:
            self._leaving += [(rank, self._comm.Isend(data, rank)) for rank in ranks]
        except Exception as error:
            self._abort(error)

    def inbox(self) -> deque[tuple[int, Any]]:
        """What has arrived by now, each with its sender. The caller removes what it has read."""
        try:
            self._leaving = [sent for sent in self._leaving if not sent[1].Test()]
            # A probe may only fetch what the network holds, and leave it for the next to find.
            while found := self._probe() or self._probe():
                data = bytearray(self._status.Get_count(self._mpi.BYTE))
                self._arriving.append((self._status.source, found.Irecv(data), data))
            unfinished: list[tuple[int, Any, bytearray]] = []
            for rank, request, data in self._arriving:
                if all(rank != earlier[0] for earlier in unfinished) and request.Test():
                    self._inbox.append((rank, pickle.loads(data)))
                else:
                    unfinished.append((rank, request, data))
            self._arriving = unfinished
        except Exception as error:
            self._abort(error)
        return self._inbox

    def take(self) -> tuple[int, Any] | None:
        """The next message, if there is one."""
        return self._inbox.popleft() if self._inbox or self.inbox() else None

    def _probe(self) -> Any:
        return self._comm.Improbe(status=self._status)

    def see_off(self, ranks: Collection[int]) -> None:
        """Waits until all that was sent to these has left. A large message moves only while its
        sender is inside MPI."""

        def gone() -> bool:
            self.inbox()
            return not any(rank in ranks for rank, _ in self._leaving)

        if ranks:
            poll(gone)

    def close(self) -> None:
        self.see_off(range(self.size))
        try:
            self._comm.Free()
        except Exception as error:
            self._abort(error)

    def _abort(self, error: Exception) -> NoReturn:
        # If several ranks fail at once, the lowest speaks, and ends the others before they do.
        time.sleep(min(0.5 * self.rank, 3 + 0.01 * self.rank))
        print(f"error: MPI failed on {self.where}: {error}", file=sys.stderr, flush=True)
        time.sleep(0.1)  # for the launcher to pass that on
        self._given.Abort(1)
        raise SystemExit(1)
