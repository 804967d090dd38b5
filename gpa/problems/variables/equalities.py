"""Moving points onto linear equalities."""

from typing import Any

import numpy as np

from gpa import _core
from gpa._util.types import Array
from gpa.problems.variables.box import Box


class Equalities:
    """Linear equalities, met by moving each point to the nearest one in the box that meets them.

    Distances are in units of each range, but what `by_ratio` flags moves in proportion to its size.
    `matrix` has the independent rows.
    """

    def __init__(self, matrix: Array, values: Array, box: Box, by_ratio: Any) -> None:
        first, last = box.ends()
        fixed = first == last
        self.columns = columns = np.flatnonzero(matrix.any(axis=0) & ~fixed)
        self.matrix = matrix[:0]
        if not columns.size:
            return
        # Powers of two, so that scaling loses nothing; and within limits, so that no row does.
        exponents = np.frexp((last - first)[columns])[1]
        self._units = np.ldexp(1.0, np.minimum(exponents, exponents.min() + 13))
        with np.errstate(all="ignore"):
            values = values - _core.multiply(matrix, np.where(fixed, first, 0)[:, None])[:, 0]
            rows = matrix[:, columns] * self._units
            sizes = np.ldexp(1.0, np.frexp(abs(rows).max(axis=1))[1])
            rows, values = rows / sizes[:, None], values / sizes
            kept, basis, triangle = orthonormal(rows, 1e-11)
            integer = np.isin(columns, box.integers)
            ends = np.array([first[columns], last[columns], integer]) / self._units
        self.matrix = matrix[kept]
        flags = np.broadcast_to(by_ratio, box.dim)[columns]
        self._flat = rows[kept], values[kept], basis, triangle, *ends, flags

    def project(self, points: Array) -> Array:
        moved = points.copy()
        with np.errstate(under="ignore"):
            scaled = _core.project(points[:, self.columns] / self._units, *self._flat)
            moved[:, self.columns] = scaled * self._units + 0.0  # no negative zeros
        return moved


def orthonormal(rows: Array, least: float) -> tuple[list[int], Array, Array]:
    """Gram-Schmidt: the independent rows, and Q and L such that those rows are L @ Q.

    A row is independent if more than the length `least` is left of it.
    """
    kept: list[int] = []
    basis, triangle = np.zeros_like(rows), np.zeros((len(rows), len(rows)))
    for i, row in enumerate(rows):
        count, along = len(kept), np.zeros(len(kept))
        for _ in range(2 if count else 0):  # twice, since once loses orthogonality
            more = _core.multiply(basis[:count], row[:, None])[:, 0]
            along, row = along + more, row - _core.multiply([more], basis[:count])[0]
        length = np.sqrt(_core.multiply([row], row[:, None])[0, 0])
        if length > least:
            basis[count], triangle[count, : count + 1] = row / length, [*along, length]
            kept.append(i)
    return kept, basis[: len(kept)], triangle[: len(kept), : len(kept)]
