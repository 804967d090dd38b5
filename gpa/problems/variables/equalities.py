"""Moving points onto linear equalities.

Equalities that share no variable, even through others, fall into separate groups. The time and the
memory are the sum of the groups' own.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpa import _core
from gpa._util.types import Array
from gpa.problems.constraints.matrices import SparseMatrix
from gpa.problems.variables.box import MAX_BOUND, Box

PIECE = 8  # neighbouring numbers of a row that C holds together; see csrc/linear.h


class _Group(NamedTuple):
    """Independent rows, over their own columns, such that ``matrix = triangle @ basis``."""

    rows: Any
    columns: Any
    values: Array
    matrix: Array
    basis: Array
    triangle: Array


class Equalities:
    """Linear equalities, met by moving each point to the nearest one in the box that meets them.

    Distances are in units of each range, but what `by_ratio` flags moves in proportion to its size.
    `rank` is the number of independent rows.
    """

    def __init__(self, matrix: SparseMatrix, values: Array, box: Box, by_ratio: Any) -> None:
        first, last = box.ends()
        fixed = first == last
        moving = (matrix.values != 0) & ~fixed[matrix.columns]
        columns, places = np.unique(matrix.columns[moving], return_inverse=True)
        self.columns, self.rank = columns, 0
        if not columns.size:
            return
        # Powers of two, so that scaling loses nothing; and within limits, so that no row does.
        exponents = np.frexp(np.where(box.is_open, box.widths, last - first)[columns])[1]
        self._units = np.ldexp(1.0, np.minimum(exponents, exponents.min() + 13))
        with np.errstate(all="ignore"):
            values = values - matrix.times(np.where(fixed, first, 0)[None])[0]
            scaled = matrix.values[moving] * self._units[places]
            groups = list(_groups(matrix.rows[moving], places, scaled, values))
            integer = np.isin(columns, box.integers)
            ends = np.array([first[columns], last[columns], integer]) / self._units
            ends = np.clip(ends, -MAX_BOUND, MAX_BOUND)
        if groups:
            kept = np.sort(np.concatenate([group.rows for group in groups]))
            self._independent, self.rank = matrix.taken(kept), len(kept)
            self._flat = _flat(groups, kept, ends, np.broadcast_to(by_ratio, box.dim)[columns])

    @cached_property
    def matrix(self) -> Array:
        """The independent rows, in full."""
        return self._independent.in_full()

    def project(self, points: Array) -> Array:
        moved = points.copy()
        with np.errstate(under="ignore"):
            scaled = self._flat.project(points[:, self.columns] / self._units)
            moved[:, self.columns] = scaled * self._units + 0.0  # no negative zeros
        return moved


def _groups(rows: Any, columns: Any, entries: Array, values: Array) -> Iterator[_Group]:
    """From the row and the column of each entry, and the value that each row must have."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    nodes = len(values) + columns.max() + 1  # the rows, and then the columns
    links = np.array([rows, len(values) + columns], np.int32)
    labels = connected_components(coo_array((entries, tuple(links)), (nodes, nodes)))[1][rows]
    order = labels.argsort(kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        (its_rows, i), (its_columns, j) = (
            np.unique(places[own], return_inverse=True) for places in (rows, columns)
        )
        block = np.zeros((len(its_rows), len(its_columns)))
        block[i, j] = entries[own]
        sizes = np.ldexp(1.0, np.frexp(abs(block).max(axis=1))[1])
        block /= sizes[:, None]
        kept, basis, triangle = orthonormal(block, 1e-11)
        if kept:
            wanted = (values[its_rows] / sizes)[kept]
            yield _Group(its_rows[kept], its_columns, wanted, block[kept], basis, triangle)


def _flat(groups: Sequence[_Group], kept: Any, ends: Array, by_ratio: Any) -> _core.Flat:
    """`kept` has the rows of all the groups, in order."""
    numbers = [np.searchsorted(kept, group.rows) for group in groups]
    values, dim = np.empty(len(kept)), len(by_ratio)
    matrix, basis, triangle = [], [], []
    for group, own in zip(groups, numbers, strict=True):
        values[own], used = group.values, group.matrix != 0
        matrix.append(_pieces(group.matrix, used, group.columns))
        basis.append(_pieces(group.basis, np.logical_or.accumulate(used), group.columns))
        triangle.append(_pieces(group.triangle, np.tri(len(own), dtype=bool), own))
    starts = np.cumsum([0, *map(len, numbers)])
    matrices = _joined(matrix, dim), _joined(basis, dim), _joined(triangle, len(kept))
    return _core.Flat(starts, np.concatenate(numbers), *matrices, values, *ends, by_ratio)


def _pieces(block: Array, used: Any, columns: Any) -> tuple[Any, Any, Array]:
    """The pieces that hold the `used` cells: how many each row has, their first columns, and
    their numbers."""
    firsts, edges, piece = np.unique(
        columns - columns % PIECE, return_index=True, return_inverse=True
    )
    cells = np.zeros((len(block), len(firsts), PIECE))
    cells[:, piece, columns % PIECE] = block
    held = np.logical_or.reduceat(used, edges, axis=1)
    return held.sum(axis=1), firsts[held.nonzero()[1]], cells[held]


def _joined(parts: Sequence[tuple[Any, Any, Array]], dim: int) -> _core.SparseRows:
    counts, columns, values = map(np.concatenate, zip(*parts, strict=True))
    starts = np.concatenate([[0], counts.cumsum()])
    return _core.SparseRows(starts, columns, values, dim + -dim % PIECE, PIECE)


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
