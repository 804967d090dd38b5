"""The choice of what is worth sending to other workers."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from gpa._types import Array
from gpa.jobs.inline import Workers
from gpa.jobs.task import Task
from gpa.problems.evaluated import Evaluated
from gpa.problems.objective import Objective

Piece = tuple[Evaluated, float]  # what some of a generation's points gave, and the seconds it took


class SharedWorkers(Workers, ABC):
    """Shares work in two ways: whole jobs are dealt out, or a generation's points are spread."""

    # The least work, in seconds, that repays the sending.
    worth_dealing = float("inf")
    worth_spreading = 0.0

    def __init__(self, objective: Objective, count: int) -> None:
        super().__init__(objective)
        self.count = count
        # Seconds per evaluation. Until measured, only a built-in problem is taken to be cheap.
        self.cost = 0.0 if objective.kernel is not None else float("inf")

    @abstractmethod
    def spread(self, points: Array) -> list[Piece]:
        """Evaluates the points, in consecutive pieces."""

    def deal(self, tasks: Sequence[Task], generations: int) -> None:
        """Runs each of at most `count` tasks on a worker of its own."""
        raise NotImplementedError

    def advance(self, tasks: Sequence[Task], seconds: float, generations: int) -> None:
        job = tasks[0].job
        per_generation = self.cost * job.population.size
        spread = self.objective.kernel is None and per_generation >= self.worth_spreading
        if (
            len(tasks) > 1
            and per_generation * job.generations > self._dealing_cost(tasks[0])
            and (len(tasks) >= self.count or not spread)
        ):
            # Workers wait for each other after every deal, so a deal is a few slices long.
            length = max(1, min(generations, int(5 * seconds / per_generation)))
            self.deal(tasks[: self.count], length)
        elif spread:
            self._in_step(tasks)
        else:
            began, before = time.perf_counter(), sum(task.tally.evaluations for task in tasks)
            super().advance(tasks, seconds, generations)
            if done := sum(task.tally.evaluations for task in tasks) - before:
                self.cost = (time.perf_counter() - began) / done

    def _dealing_cost(self, task: Task) -> float:
        return self.worth_dealing

    def _in_step(self, tasks: Sequence[Task]) -> None:
        """One generation of every task, evaluated together."""
        asked = [(task, points) for task in tasks if len(points := task.ask())]
        if not asked:
            return
        pieces = self.spread(np.concatenate([points for _, points in asked]))
        evaluated = Evaluated.joined([piece for piece, _ in pieces])
        self.cost = sum(seconds for _, seconds in pieces) / len(evaluated.values)
        first = 0
        for task, points in asked:
            rows = slice(first, first + len(points))
            task.tell(points, evaluated.rows(rows))
            first = rows.stop

    def pieces(self, rows: int, overhead: float) -> list[tuple[int, int]]:
        """Ranges of rows that shrink towards the end, so that workers finish together though
        evaluation times differ. None is much cheaper than the `overhead` of handing it out, nor
        longer than it takes to make that overhead negligible."""
        even = -(-rows // self.count)
        worth = overhead / max(self.cost, 1e-12)
        least = even if self.objective.vectorized else max(1, min(int(worth), even))
        most = int(50 * self.count * worth)
        ranges, first = [], 0
        while first < rows:
            size = max(least, min(most, (rows - first) // (2 * self.count)))
            ranges.append((first, min(first + size, rows)))
            first += size
        return ranges


def timed_evaluation(objective: Objective, points: Array) -> Piece:
    began = time.perf_counter()
    return objective.evaluate(points), time.perf_counter() - began
