"""What linear constraints allow without a single evaluation: meeting the equalities, and proving
that no point meets them all."""

from typing import Any

import numpy as np

from gpa import _core
from gpa._util.types import Array
from gpa.problems.constraints.combined import Constraints
from gpa.problems.constraints.matrices import SparseMatrix
from gpa.problems.variables.box import Box
from gpa.problems.variables.equalities import Equalities

MAX_EQUALITIES = 1000  # beyond this, moving every point onto them costs more than it gains
MAX_PROOF_CELLS = 1_000_000  # variables × (variables + rows) for a proof that combines rows


class LinearRows:
    """lower <= matrix @ x <= upper, for all linear constraints together."""

    def __init__(self, constraints: Constraints, box: Box) -> None:
        self.box = box
        self.first, self.last = box.ends()
        rows, limits = [], [np.empty((3, 0))]
        for part in constraints.parts:
            if part.linear and (part.matrix is not None or box.dim**2 <= MAX_PROOF_CELLS):
                matrix = SparseMatrix.of(np.eye(box.dim)) if part.matrix is None else part.matrix
                rows.append(matrix.sparse())
                sides = part.lower, part.upper, part.tolerance
                limits.append(np.array([np.broadcast_to(s, len(matrix)) for s in sides]))
        self.matrix = SparseMatrix.stacked(rows, box.dim)
        self.lower, self.upper, self.tolerance = np.concatenate(limits, axis=1)

    def equalities(self, log_scale: Any = None) -> "Equalities | None":
        equal = np.flatnonzero((self.lower == self.upper) & np.isfinite(self.lower))
        if not 0 < len(equal) <= MAX_EQUALITIES:
            return None
        by_ratio = self.box.spans_decades() if log_scale is None else log_scale
        found = Equalities(self.matrix.taken(equal), self.lower[equal], self.box, by_ratio)
        return found if found.rank else None

    def least_violating(self) -> Array | None:
        """A point that comes nearest to the rows, if it is certain that none in the box meets them.

        The proof is a weighted sum of rows that the box cannot meet. It is checked with allowance
        for rounding, so a problem that has a solution is never given up.
        """
        if not len(self.matrix):
            return None
        with np.errstate(all="ignore"):
            low, high = self.lower - self.tolerance, self.upper + self.tolerance
            if self.box.dim * (self.box.dim + len(low)) <= MAX_PROOF_CELLS:
                full = self.matrix.in_full()
                x, weights = self._nearest(full, low, high)
                limit = _core.multiply(
                    [np.where(weights > 0, low, np.where(weights < 0, high, 0))], weights[:, None]
                )[0]
                values = _core.multiply([weights], full)[0]
                combined = SparseMatrix([0, len(x)], np.arange(len(x)), values, len(x))
                sizes = _core.multiply([abs(weights)], abs(full))[0]
                if self._out_of_reach(combined, 1, sizes, limit).any():
                    return x
            sizes = abs(self.matrix.values)
            for sign, limits in ((1, low), (-1, high)):
                for i in np.flatnonzero(self._out_of_reach(self.matrix, sign, sizes, limits)):
                    [row] = self.matrix.taken(np.array([i])).in_full()
                    return np.where(sign * row > 0, self.last, self.first)
        return None

    def _out_of_reach(self, rows: SparseMatrix, sign: int, sizes: Array, limits: Array) -> Array:
        """For each row, whether row @ x stays below its limit throughout the box; or above it, if
        `sign` is -1. `sizes` has one for each entry, from which its rounding error follows."""
        first, last, values = self.first[rows.columns], self.last[rows.columns], sign * rows.values
        highest = rows.row_sums(np.maximum(values * first, values * last))
        size = rows.row_sums(sizes * np.maximum(abs(first), abs(last)))
        rounding = 2.0**-51 * (self.box.dim + len(self.matrix)) * size
        return np.asarray(highest + rounding < sign * limits)

    def _nearest(self, matrix: Array, low: Array, high: Array) -> tuple[Array, Array]:
        centre, half = (self.first + self.last) / 2, (self.last - self.first) / 2
        rows = matrix * half
        sizes = abs(rows).max(axis=1)
        sizes[sizes == 0] = 1
        there, ones = _core.multiply(matrix, centre[:, None])[:, 0], np.ones(len(half))
        step, multipliers = _core.shortest_step(
            rows / sizes[:, None],
            np.concatenate([(low - there) / sizes, -ones]),
            np.concatenate([(high - there) / sizes, ones]),
            1e13,
        )
        x = np.clip(centre + step * half, self.first, self.last)
        return self.box.snap(x[None])[0], multipliers[: len(low)] / sizes
