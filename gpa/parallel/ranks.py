"""One run on the ranks of a communicator. Rank 0 runs the controller and gives the orders.

Every rank made the same call, so each has the objective and the engines; only numbers travel.
All waiting polls and sleeps: a blocking call would spin on a shared core, and be deaf to signals.
"""

import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from gpa._types import Array
from gpa.engines.protocol import Engine
from gpa.parallel.failure import Failure
from gpa.parallel.mpi import has_private_windows, library, where
from gpa.parallel.signals import SignalGuard, interruptibly
from gpa.parallel.task import Task
from gpa.parallel.workers import SharedWorkers, timed_evaluation
from gpa.problems.box import Box
from gpa.problems.objective import Evaluated, Objective

T = TypeVar("T")

ENDING = 1  # the tag of messages that end the run


def poll(attempt: Callable[[], T], guard: SignalGuard | None = None) -> T:
    """Repeats `attempt` until it gives something. With a guard, a signal ends the wait."""
    began = time.perf_counter()
    while not (found := attempt()):
        waited = time.perf_counter() - began
        if guard is not None:
            guard.check()
        if waited < 1e-4:
            os.sched_yield()
        else:
            time.sleep(min(waited / 50, 5e-3))
    return found


class Ranks(SharedWorkers):
    worth_dealing = 3e-3
    worth_spreading = 1e-3

    def __init__(
        self,
        comm: Any,
        objective: Objective,
        engines: Mapping[str, Engine],
        box: Box,
        guard: SignalGuard,
    ) -> None:
        super().__init__(objective, comm.size)
        self._mpi = library()
        self._comm = comm.Dup()  # keeps our messages apart from the user's
        self._engines, self._box, self._guard = engines, box, guard
        self._sends: list[Any] = []
        self._window: Any = None  # holds the counter from which ranks claim pieces
        self._first_claim = 0
        self._can_claim = has_private_windows(comm)

    def _send(self, message: Any, rank: int, tag: int = 0) -> None:
        self._sends.append(self._comm.isend(message, rank, tag))

    def _receive(self, guard: SignalGuard | None = None) -> Any:
        message = poll(self._comm.improbe, guard).recv()
        if self._mpi.Request.Testall(self._sends):
            self._sends.clear()
        return message

    def _replies(self, count: int) -> list[Any]:
        replies = []
        for _ in range(count):
            replies.append(self._receive(self._guard))
            if isinstance(replies[-1], Failure):
                replies[-1].throw()
        return replies

    # Rank 0

    def _dealing_cost(self, task: Task) -> float:
        if self.cost == math.inf:
            return math.inf  # measure first
        return self.worth_dealing + 2e-7 * task.job.population.size * self._box.dim

    def deal(self, tasks: Sequence[Task], generations: int) -> None:
        for rank, task in enumerate(tasks[1:], 1):
            self._send(("job", task.dump(), generations), rank)
        self._deliver()
        self._run(tasks[0], generations)
        for rank, progress in self._replies(len(tasks) - 1):
            tasks[rank].load_progress(progress, self._engines)

    def spread(self, points: Array) -> list[tuple[Evaluated, float]]:
        ranges = self.pieces(len(points), overhead=1e-4 if self._can_claim else math.inf)
        busy = min(self.count, len(ranges))
        if len(ranges) > busy and self._window is None:
            for rank in range(1, self.count):
                self._send(("counter",), rank)
            self._open_counter()
        # Piece r goes to rank r; the rest are claimed, and each rank's last claim finds none.
        order = points, ranges, self._first_claim - busy
        self._first_claim += len(ranges) if len(ranges) > busy else 0
        for rank in range(1, busy):
            self._send(("points", *order), rank)
        self._deliver()
        done = self._work_through(*order)
        for reply in self._replies(busy - 1):
            done |= reply
        return [done[index] for index in range(len(ranges))]

    def _deliver(self) -> None:
        """A large message moves only while its sender is inside MPI, so see it off first."""
        poll(lambda: self._mpi.Request.Testall(self._sends))
        self._sends.clear()

    def finish(self, outcome: Any) -> None:
        """Gives every rank the run's result, or its failure; then discards what they still send."""
        if failed := isinstance(outcome, BaseException):
            outcome = Failure(outcome, where(self._comm))
            self._withdraw_pieces()
        for rank in range(1, self.count):
            self._send(("finish", outcome), rank, ENDING)
        for _ in range(self.count - 1 if failed else 0):
            while self._receive() is not None:
                pass
        self._release()

    # Every rank

    def _run(self, task: Task, generations: int) -> None:
        """In slices, so that a failure elsewhere need not wait for a whole job here."""
        last = task.tally.generations + generations
        while task.can_run() and task.tally.generations < last:
            task.run(self.objective, 0.2, last - task.tally.generations)
            if self._comm.Iprobe(tag=ENDING):
                return

    def _open_counter(self) -> None:
        self._window = self._mpi.Win.Allocate(8, 8, comm=self._comm)
        self._window.Lock_all()
        if self._comm.rank == 0:
            self._window.Put(np.zeros(1, np.int64), 0)
            self._window.Flush(0)
        self._comm.Barrier()

    def _claim(self, count: int = 1) -> int:
        before = np.empty(1, np.int64)
        self._window.Fetch_and_op(np.array([count], np.int64), before, 0)
        self._window.Flush(0)
        return int(before[0])

    def _withdraw_pieces(self) -> None:
        if self._window is not None:
            self._claim(2**40)

    def _work_through(
        self, points: Array, ranges: list[tuple[int, int]], base: int
    ) -> dict[int, tuple[Evaluated, float]]:
        done, index = {}, self._comm.rank
        while index < len(ranges):
            piece = points[slice(*ranges[index])]
            done[index] = interruptibly(timed_evaluation, self.objective, piece)
            index = self._claim() - base if len(ranges) > self.count else len(ranges)
        return done

    def _release(self) -> None:
        self._deliver()
        if self._window is not None:
            self._window.Unlock_all()
            self._window.Free()
        self._comm.Free()

    # The other ranks

    def serve(self) -> Any:
        """Follows orders until the run ends; returns its result or raises its failure."""
        while (order := self._receive())[0] != "finish":
            if order[0] == "counter":
                self._open_counter()
                continue
            try:
                self._guard.check()
                reply: Any = (
                    self._run_job(*order[1:])
                    if order[0] == "job"
                    else self._work_through(*order[1:])
                )
            except BaseException as error:
                reply = Failure(error, where(self._comm))
                self._withdraw_pieces()
            self._send(reply, 0, ENDING if isinstance(reply, Failure) else 0)
        if failed := isinstance(order[1], Failure):
            self._send(None, 0)  # the last of this rank's messages
        self._release()
        if failed:
            order[1].throw()
        return order[1]

    def _run_job(self, stored: Any, generations: int) -> tuple[int, Any]:
        task = Task.load(stored, self._engines, self._box)
        self._run(task, generations)
        return self._comm.rank, task.dump_progress()
