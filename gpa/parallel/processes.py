"""Processes on this machine as the workers of one run."""

from concurrent.futures.process import BrokenProcessPool
from functools import partial

from gpa._types import Array
from gpa.jobs.signals import interruptibly
from gpa.parallel.children import Children, Died
from gpa.parallel.crew import Sharing
from gpa.parallel.pools import pickled
from gpa.parallel.workers import Piece, SharedWorkers, timed_evaluation
from gpa.problems.objective import Objective

BRIEF = 0.02  # seconds of an evaluation up to which waiting for the next piece would show


class Processes(SharedWorkers):
    """For Python objectives. Each worker gets the objective once; after that only points travel."""

    def __init__(self, objective: Objective, count: int) -> None:
        super().__init__(objective, count)
        self._crew = Children(count, pickled(partial(timed_evaluation, objective), "func"))

    def spread(self, points: Array) -> list[Piece]:
        return interruptibly(self._spread, points)

    def _spread(self, points: Array) -> list[Piece]:
        ranges, done = self.pieces(len(points), overhead=1e-4), {}
        depth = 2 if self.cost < BRIEF else 1
        sharing = Sharing(self._crew, ranges, lambda rows: points[slice(*rows)], depth)
        for rows, reply in filter(None, sharing):
            if isinstance(reply, Died):
                raise BrokenProcessPool(f"a worker process died, with {reply.how}")
            done[rows] = reply
        return [done[rows] for rows in ranges]

    def close(self, failed: bool) -> None:
        self._crew.close(failed)
