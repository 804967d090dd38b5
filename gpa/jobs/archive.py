"""The archive: a run's first evaluations, whole, for its searches to learn from."""

from collections.abc import Sequence

import numpy as np

from gpa._core import FAILED
from gpa._util.types import Array, Stored
from gpa.engines.model import Known
from gpa.jobs.visited import Visited
from gpa.problems.evaluated import Evaluated, stacked
from gpa.problems.variables.coordinates import Variables

MOST_CELLS = 2**21  # numbers, after which it is full
MOST_PRESUMED = 2000  # of the evaluations that the user already knew; the best are kept


class Archive(Visited):
    """Rows are only ever added, so their number names the archive as it was at any moment.

    Once it is closed, it is only the memory of visited points that an integer problem needs.
    """

    def __init__(self, total: float, recalls: bool, variables: Variables) -> None:
        super().__init__(total, recalls)
        self.is_open, self.rows, self._cells, self._variables = True, 0, 0, variables
        self._pieces: list[tuple[Array, ...]] = []  # points, scores, values, and then the parts

    @property
    def is_full(self) -> bool:
        return self._cells > MOST_CELLS

    def add(self, points: Array, evaluated: Evaluated) -> None:
        super().add(points, evaluated)
        if self.is_open:
            self._keep(_blocks(self._variables.to_search(points.copy()), evaluated))

    def presume(self, points: Array, evaluated: Evaluated | None, inside: bool) -> None:
        """Takes evaluations from before the run, in the search's coordinates. One that is not
        `inside` the box ranks last, so that no search starts from it."""
        if evaluated is None:
            return
        points, ranks, *outputs = _blocks(points, evaluated)
        rows = np.sort(ranks.argsort(kind="stable")[:MOST_PRESUMED])
        ranks = ranks if inside else np.full(len(ranks), 2 * FAILED)
        self._keep(tuple(block[rows] for block in (points, ranks, *outputs)))

    def _keep(self, blocks: tuple[Array, ...]) -> None:
        self._pieces.append(blocks)
        self.rows += len(blocks[0])
        self._cells += sum(block.size for block in blocks)

    def evidence(self, rows: int, widths: Sequence[int]) -> Known:
        """The first rows, with that many values of each part."""
        if len(self._pieces) != 1:
            self._pieces = [stacked(self._pieces)]
        points, ranks, values, *parts = (block[:rows] for block in self._pieces[0])
        return Known(points, ranks, Evaluated(values, None, tuple(parts)).outputs(widths))

    def dump(self) -> Stored:
        return super().dump() | {"archive": list(stacked(self._pieces))}

    def load(self, stored: Stored) -> None:
        super().load(stored)
        if stored["archive"]:
            self._keep(tuple(stored["archive"]))


def _blocks(points: Array, evaluated: Evaluated) -> tuple[Array, ...]:
    values, _, parts, *_ = evaluated
    return points, evaluated.scores(), values.copy(), *(part.copy() for part in parts)
