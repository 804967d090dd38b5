"""Worker processes on every rank, as one pool. A rank passes orders on to its own workers, so a
worker's crash costs the job nothing but that worker."""

from collections import Counter
from typing import Any

from gpa._system.machine import host_name, usable_cores
from gpa.parallel import worker_count
from gpa.parallel.blas import Limits, each_with
from gpa.parallel.launcher import core_count
from gpa.parallel.mpi.mailbox import poll
from gpa.parallel.mpi.ranks import RankPool
from gpa.parallel.pool import Reply, WorkerPool
from gpa.parallel.processes.pool import ProcessPool


def _sharers(ranks: RankPool) -> int:
    """How many ranks have the same cores as this one, which is among them."""
    place = host_name(), usable_cores()
    return ranks.together(lambda: place, Counter)[place]


def threads_of_a_rank(ranks: RankPool) -> Limits:
    return each_with(core_count(sharers)) if (sharers := _sharers(ranks)) > 1 else {}


def workers_by_rank(ranks: RankPool, workers: int | None) -> list[int]:
    """How many workers each rank starts: by default one, and for -1 its share of its cores.
    Rank 0 starts one fewer, since it has work of its own."""
    sharers = _sharers(ranks)

    def count() -> int:
        asked = (
            core_count(sharers)
            if workers == -1
            else worker_count(1 if workers is None else workers)
        )
        return asked - (ranks.rank == 0)

    return ranks.together(count, list)


class ClusterPool(WorkerPool):
    """Rank 0 gives the orders, while the other ranks `serve`."""

    def __init__(self, ranks: RankPool, processes: ProcessPool, counts: list[int]) -> None:
        self._ranks, self._processes = ranks, processes
        # Rank by rank in turn, so that a few orders are spread over the nodes.
        self._places = sorted((i, rank) for rank, count in enumerate(counts) for i in range(count))
        self._numbers = {place: worker for worker, place in enumerate(self._places)}
        self.workers = len(self._places)

    def send(self, worker: int, order: Any) -> None:
        child, rank = self._places[worker]
        if rank:
            self._ranks.send(rank - 1, (child, order))
        else:
            self._processes.send(child, order)

    def receive(self, seconds: float) -> Reply | None:
        def look() -> Reply | None:
            self._ranks.guard.check()
            if here := self._processes.receive(0):
                return self._numbers[here[0], 0], here[1]
            if there := self._ranks.receive(0):
                worker, (child, reply) = there
                return self._numbers[child, worker + 1], reply
            return None

        return poll(look, seconds)

    def serve(self) -> None:
        ranks, unanswered = self._ranks, 0

        def turn() -> bool:
            nonlocal unanswered
            if order := ranks.next_order(0):
                unanswered += 1
                self._processes.send(*order)
                return True
            if unanswered:
                ranks.guard.check()
                if reply := self._processes.receive(0):
                    ranks.reply(reply)
                    unanswered -= 1
                    return True
            return ranks.is_ending()

        while not ranks.is_ending():
            poll(turn)
