"""Spreading a generation's points among workers, where that is worth it."""

import time
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from gpa._system.signals import interruptibly
from gpa._util.errors import Notice
from gpa._util.types import Array
from gpa.jobs.booking import Harvest
from gpa.jobs.flow import Flow
from gpa.jobs.task import Runner, Task
from gpa.parallel.draws import Draw, are_repeated
from gpa.parallel.evaluator import Evaluator, Piece
from gpa.problems.evaluated import Evaluated
from gpa.problems.objective import Objective

Finish = Callable[[int, Piece], None]  # takes a piece, after the number of its first row

SAME_DRAWS = (
    "the objective holds a random generator, and each worker has a copy of it, so they all draw "
    "the same numbers. Make the generator inside the objective, with np.random.default_rng(); for "
    "results that repeat, seed it from the point, as in default_rng([seed, *x.view('uint64')])"
)


class SpreadingRunner(Runner):
    """Evaluates a generation in pieces, each of which reaches the record as it ends. Its subclasses
    have `count` workers for them, and it has only the calling thread."""

    worth_spreading = 0.0  # the least work, in seconds, that repays the sending

    def __init__(self, objective: Objective, count: int = 1) -> None:
        super().__init__(objective)
        self.count = count
        # Seconds per evaluation. Until measured, only a built-in problem is taken to be cheap.
        self.cost = 0.0 if objective.kernel is not None else float("inf")
        self._draws: frozenset[Draw] | None = frozenset()  # None once they have repeated

    def known_workers(self) -> int | None:
        """How many evaluations can run at once, if that is known."""
        return self.count

    def workers_for_flow(self, batch: int | None) -> int:
        """The same for an asynchronous run, where the user's `batch` stands in for a number that
        is not known. It may refuse such a run."""
        return self.count

    def begin(self, ticket: int, point: Array) -> None:
        """Starts to evaluate a row, for a flow. No more than its workers are under way."""
        self._begun = ticket, point

    def next_ended(self) -> tuple[int, Piece] | None:
        """One of those that have begun, unless none ends soon."""
        ticket, point = self._begun
        return ticket, interruptibly(Evaluator(self.objective, watch=False), point)

    def keep_busy(self, flow: Flow, workers: int) -> None:
        """In place of `advance`: gives each free worker a point, and takes one result."""
        if flow.replay():
            return
        while len(flow.out) < workers and (given := flow.hand_out()):
            self.begin(given[0], given[1][None].copy())
        if flow.out and (ended := self.next_ended()):
            flow.receive(ended[0], ended[1].evaluated)
            self._compare_draws(ended[1])

    def spread(self, points: Array, finish: Finish) -> None:
        """Evaluates the points in pieces. Past the deadline it only finishes those begun."""
        evaluate = Evaluator(self.objective, watch=False)
        for first, last in self.pieces(len(points), overhead=0):
            finish(first, interruptibly(evaluate, points[first:last]))
            if time.monotonic() >= self.deadline:
                return

    def _is_worth_spreading(self, task: Task) -> bool:
        per_generation = self.cost * task.job.population.size
        return self.objective.kernel is None and per_generation >= self.worth_spreading

    def advance(self, tasks: Sequence[Task], seconds: float, generations: int) -> None:
        if self.record is not None or self._is_worth_spreading(tasks[0]):
            self._in_step(tasks)
        else:
            began, before = time.perf_counter(), sum(task.tally.evaluations for task in tasks)
            super().advance(tasks, seconds, generations)
            if done := sum(task.tally.evaluations for task in tasks) - before:
                self.cost = (time.perf_counter() - began) / done

    def _in_step(self, tasks: Sequence[Task]) -> None:
        """One generation of every task, evaluated together."""
        asked = [(task, points) for task in tasks if len(points := task.ask())]
        if not asked:
            return
        harvest, pieces = Harvest(np.concatenate([points for _, points in asked]), self.record), []

        def finish(first: int, piece: Piece) -> None:
            harvest.add(first, piece.evaluated)
            pieces.append((piece.seconds, len(piece.evaluated.values)))
            self._compare_draws(piece)

        try:
            if len(harvest.wanted):
                self.spread(harvest.wanted, finish)
                seconds, count = map(sum, zip(*pieces, strict=True)) if pieces else (self.cost, 1)
                self.cost = seconds / count
        finally:  # what was evaluated before an exception is not lost
            if (evaluated := harvest.finished()) is not None:
                _tell(asked, evaluated)

    def _compare_draws(self, piece: Piece) -> None:
        if not piece.draws or self._draws is None:
            return
        draws = piece.draws | self._draws
        self._draws = None if are_repeated(draws) else draws
        if self._draws is None:
            warnings.warn(SAME_DRAWS, Notice, stacklevel=2)

    def pieces(self, rows: int, overhead: float) -> list[tuple[int, int]]:
        """Ranges of rows that shrink towards the end, so that workers finish together though
        evaluation times differ. None is much cheaper than the `overhead` of handing it out, nor
        longer than it takes to make that overhead negligible."""
        even = -(-rows // self.count)
        if self.record is not None and not self.objective.vectorized:
            return [(row, row + 1) for row in range(rows)]  # each is recorded as it ends
        worth = overhead / max(self.cost, 1e-12)
        least = even if self.objective.vectorized else max(1, min(int(worth), even))
        most = int(50 * self.count * worth)
        ranges, first = [], 0
        while first < rows:
            size = max(least, min(most, (rows - first) // (2 * self.count)))
            ranges.append((first, min(first + size, rows)))
            first += size
        return ranges


def _tell(asked: Sequence[tuple[Task, Array]], evaluated: Evaluated) -> None:
    first, count = 0, len(evaluated.values)
    for task, points in asked:
        if first < count:
            rows = np.arange(first, min(first + len(points), count))
            task.tell(points, evaluated.taken(rows) if len(asked) > 1 else evaluated)
        first += len(points)
