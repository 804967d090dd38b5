"""A linear constraint's matrix. One that is mostly zeros is held without them, however it was
given. Both forms give the same bits."""

import hashlib
import json
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpa import _core
from gpa._util import checks
from gpa._util.types import Array

# Stored files depend on which form a matrix gets, so these must stay.
SPARSE = 16  # cells for each entry, from which the sparse product is the quicker
SMALL = 1000  # cells up to which the zeros cost nothing worth saving


@dataclass(eq=False, repr=False)
class SparseMatrix:
    """Row r has the entries from ``starts[r]`` up to ``starts[r + 1]``, by rising columns."""

    starts: Any
    columns: Any
    values: Array
    dim: int

    @classmethod
    def of(cls, given: Any) -> "SparseMatrix":
        """From an array, whose negative zeros count as entries, or from one of SciPy's matrices."""
        height, dim = given.shape
        if isinstance(given, np.ndarray):
            rows, columns = np.nonzero(given.view(np.int64))
            values = given[rows, columns]
        else:
            entries = given.tocoo()
            cells, cell = np.unique(
                entries.row.astype(np.int64) * dim + entries.col, return_inverse=True
            )
            sums = np.zeros(len(cells), entries.dtype)
            np.add.at(sums, cell, entries.data)  # repeats, in the order and type of `toarray`
            rows, columns = np.divmod(cells[sums != 0], dim)
            values = sums[sums != 0]
        return cls(np.searchsorted(rows, np.arange(height + 1)), columns, values, dim)

    @classmethod
    def stacked(cls, parts: Sequence["SparseMatrix"], dim: int) -> "SparseMatrix":
        return cls(
            np.concatenate([[0], *(np.diff(part.starts) for part in parts)]).cumsum(),
            np.concatenate([np.empty(0, np.intp), *(part.columns for part in parts)]),
            np.concatenate([np.empty(0), *(part.values for part in parts)]),
            dim,
        )

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SparseMatrix) and all(
            map(np.array_equal, vars(self).values(), vars(other).values())
        )

    def __repr__(self) -> str:
        check = zlib.crc32(b"".join(np.asarray(part).tobytes() for part in vars(self).values()))
        return f"<{len(self)}×{self.dim} matrix, {len(self.values)} entries, CRC {check:08x}>"

    @property
    def rows(self) -> Any:
        """Of each entry."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    @property
    def native(self) -> _core.SparseRows:
        return _core.SparseRows(self.starts, self.columns, self.values, self.dim)

    def times(self, points: Array) -> Array:
        return self.native.times(points)

    def row_sums(self, values: Array) -> Array:
        """Of these values, which stand in the place of the entries'."""
        in_place = SparseMatrix(self.starts, self.columns, values, self.dim)
        return np.asarray(in_place.times(np.ones((1, self.dim)))[0])

    def taken(self, rows: Any) -> "SparseMatrix":
        counts = self.starts[rows + 1] - self.starts[rows]
        starts = np.concatenate([[0], counts.cumsum()])
        entries = np.repeat(self.starts[rows] - starts[:-1], counts) + np.arange(starts[-1])
        return SparseMatrix(starts, self.columns[entries], self.values[entries], self.dim)

    def in_full(self) -> Array:
        full = np.zeros((len(self), self.dim))
        full[self.rows, self.columns] = self.values
        return full

    def sparse(self) -> "SparseMatrix":
        return self

    def describe(self) -> "SparseMatrix":
        return self

    def text(self) -> Iterator[bytes]:
        """The JSON of the full matrix's columns, one at a time."""
        order = np.argsort(self.columns, kind="stable")
        ends = np.searchsorted(self.columns[order], np.arange(self.dim + 1)).tolist()
        rows, values = self.rows[order].tolist(), self.values[order].tolist()
        for j in range(self.dim):
            cells, done = [], 0
            for i in range(ends[j], ends[j + 1]):
                cells += [b"0.0, " * (rows[i] - done), b"%r, " % values[i]]
                done = rows[i] + 1
            yield b"], [" if j else b"[["
            yield b"".join([*cells, b"0.0, " * (len(self) - done)])[:-2]
        yield b"]]"


class DenseMatrix:
    def __init__(self, rows: Array) -> None:
        self.native = rows.T.copy()  # a column for each row

    def __len__(self) -> int:
        return int(self.native.shape[1])

    def times(self, points: Array) -> Array:
        return _core.multiply(points, self.native)

    def sparse(self) -> SparseMatrix:
        return SparseMatrix.of(self.native.T)

    def describe(self) -> Array:
        return self.native


Matrix = DenseMatrix | SparseMatrix


def as_matrix(name: str, given: Any, dim: int) -> Matrix:
    if hasattr(given, "tocoo") and len(given.shape) == 2:
        held: Any = SparseMatrix.of(given)
        values = held.values = checks.real_array(name, held.values)
        shape, entries = given.shape, len(values)
    else:
        full = given.toarray() if hasattr(given, "toarray") else given
        values = held = np.atleast_2d(checks.real_array(name, full))
        shape, entries = held.shape, int(np.count_nonzero(held.view(np.int64)))
    if shape[1:] != (dim,) or not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite, with one column for each of {dim} variables")
    if shape[0] * dim > max(SMALL, SPARSE * entries):
        return held if isinstance(held, SparseMatrix) else SparseMatrix.of(held)
    return DenseMatrix(held.in_full() if isinstance(held, SparseMatrix) else held)


def digest_of(described: Any, in_full: bool = True) -> str:
    """The SHA-256 of a description's JSON, with sorted keys. Sweeps, and the records of releases up
    to 0.2.0, have each matrix `in_full`, which takes time for every zero."""
    mark, matrices = "\0matrix", []

    def stand_in(value: Any) -> Any:
        if not isinstance(value, SparseMatrix):
            return value.tolist()
        if not in_full:
            return vars(value)
        matrices.append(value)
        return mark

    first, *rest = json.dumps(described, sort_keys=True, default=stand_in).split(json.dumps(mark))
    digest = hashlib.sha256(first.encode())
    for matrix, after in zip(matrices, rest, strict=True):
        for text in matrix.text():
            digest.update(text)
        digest.update(after.encode())
    return digest.hexdigest()
