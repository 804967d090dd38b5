"""Points that need no evaluation, since what they give is known."""

from typing import Any

import numpy as np

from gpa._core import find_keys, point_keys
from gpa._util.types import Array, Stored
from gpa.problems.evaluated import Evaluated

MOST_POINTS = 2**21
MOST_NUMBERS = 2**24  # values and constraint values together
FEW = 100  # keys, up to which a set finds repeats sooner than sorting does


class Visited:
    """Past either limit, the older half is forgotten. Points are told apart by a 64-bit key.

    Parameters
    ----------
    total
        The number of points that the problem has.
    recalls
        Whether known points are answered from here. Otherwise they are only counted.
    """

    def __init__(self, total: float, recalls: bool) -> None:
        self.total, self.recalls = total, recalls
        self._count, self._forgot = 0, False
        self._keys = np.empty(0, np.uint64)
        self._columns: list[Array] = []  # values, any violations, and the parts; with spare rows
        self._make_room(0)

    @property
    def is_complete(self) -> bool:
        return self.is_complete_with(0)

    def is_complete_with(self, more: int) -> bool:
        return self._count + more >= self.total and not self._forgot

    def _rows(self, keys: Any) -> Any:
        return find_keys(self._table, self._keys, keys)

    def _new(self, keys: Any) -> Any:
        """The place of the first of each unknown key."""
        unknown = (self._rows(keys) < 0).nonzero()[0]
        if len(unknown) < 2 or (
            len(unknown) < FEW and len(set(keys[unknown].tolist())) == len(unknown)
        ):
            return unknown
        return unknown[np.sort(np.unique(keys[unknown], return_index=True)[1])]

    def unseen(self, points: Array) -> Array:
        return np.asarray(points[self._new(point_keys(points))])

    def recall(self, points: Array) -> Evaluated:
        rows = self._rows(point_keys(points))
        values, *others = (column[rows] for column in self._columns)
        violations = others.pop(0) if others and others[0].ndim == 1 else None
        return Evaluated(values, violations, tuple(others))

    def add(self, points: Array, evaluated: Evaluated) -> None:
        keys = point_keys(points)
        new = self._new(keys)
        values, violations, parts, *_ = evaluated
        columns = [values, *([] if violations is None else [violations]), *parts]
        self._append(keys[new], [column[new] for column in columns] if self.recalls else [])

    def _append(self, keys: Any, columns: list[Array]) -> None:
        rows = slice(self._count, self._count + len(keys))
        if rows.stop > len(self._keys):
            self._make_room(rows.stop)
        self._keys[rows] = keys
        find_keys(self._table, self._keys, keys, rows.start)
        self._columns = self._columns or [
            np.empty((len(self._keys), *c.shape[1:])) for c in columns
        ]
        for i, column in enumerate(columns):
            if column[0:1].size > self._columns[i][0].size:  # the constraint had only failed so far
                self._columns[i] = np.full((len(self._keys), column.shape[1]), np.nan)
            fits = column.shape[1:] == self._columns[i].shape[1:]
            self._columns[i][rows] = column if fits else np.nan
        self._count = rows.stop

    def _make_room(self, rows: int) -> None:
        size = max(256, 1 << (rows - 1).bit_length())
        self._keys = np.resize(self._keys, size)
        self._columns = [np.resize(column, (size, *column.shape[1:])) for column in self._columns]
        self._table = np.full(2 * size, -1, np.intc)
        find_keys(self._table, self._keys, self._keys[: self._count], 0)

    def trim(self) -> None:
        """To be called between generations, so that a generation's points stay known to its end."""
        width = sum(column[0].size for column in self._columns)
        if self._count > MOST_POINTS - 2**16 or self._count * width > MOST_NUMBERS:
            kept = slice(self._count // 2, self._count)
            self._keys, self._columns = self._keys[kept], [column[kept] for column in self._columns]
            self._count, self._forgot = len(self._keys), True
            self._make_room(self._count)

    def dump(self) -> Stored:
        columns = [column[: self._count] for column in self._columns]
        return {"keys": self._keys[: self._count], "columns": columns, "forgot": self._forgot}

    def load(self, stored: Stored) -> None:
        self._append(stored["keys"], stored["columns"])
        self._forgot = stored["forgot"]
