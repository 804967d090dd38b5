"""The one map between the user's variables and the coordinates that engines search."""

from functools import cached_property
from typing import Any

import numpy as np

from gpa._core import apply
from gpa._util.types import Array
from gpa.problems.variables.box import Box
from gpa.problems.variables.equalities import Equalities
from gpa.problems.variables.folding import Folding


class Variables:
    """Engines see only `search`, and users only `box`.

    On the way to the user, logarithms and the folding of open ranges are undone,
    variables that were left out of the search are
    put back, integers are rounded, and the point is moved onto the linear equalities.

    Parameters
    ----------
    by_ratio
        A flag for each variable that is searched by its logarithm.
    compact
        Leaves fixed variables out of the search, and folds open ranges only once.
    x0
        A point that must come back exactly, which a logarithm alone would not ensure.
    """

    def __init__(
        self,
        box: Box,
        equalities: Equalities | None = None,
        by_ratio: Any = False,
        compact: bool = False,
        x0: Array | None = None,
    ) -> None:
        self.box, self.equalities, self.search = box, equalities, box
        self._first, last = box.ends()
        self._free = free = self._first < last
        self.columns = np.flatnonzero(free) if compact and free.any() else np.arange(box.dim)
        self.by_ratio = (free & by_ratio)[self.columns]
        self.is_open = box.is_open[self.columns]
        self.is_curved = self.by_ratio | self.is_open
        self.is_integer = box.is_integer[self.columns]
        self.is_unordered = np.zeros(len(self.columns), bool)
        self.alternatives = 0  # the points that differ from one in a single unordered choice
        if box.choices:
            unordered = [
                j for j, levels in box.choices.items() if not levels.is_ordered and free[j]
            ]
            self.is_unordered = np.isin(self.columns, unordered)
            self.alternatives = int((last - self._first)[unordered].sum())
        # Whether a search that goes downhill has integers to move.
        self.has_steps = bool(
            (self.is_integer & ~self.is_unordered).any() or (box.integers.size and not box.choices)
        )
        self._mapped = len(self.columns) < box.dim or bool(self.is_curved.any())
        self._folding = Folding(box, twice=not compact) if self.is_open.any() else None
        self.plain = not (self._mapped or box.integers.size or equalities)
        if self._mapped:
            ends = np.array([box.search_lower, box.search_upper])
            self._signs = np.sign(box.upper[self.columns][self.by_ratio])
            self._exact = np.array([*ends, *([] if x0 is None else [x0])])
            self._exact_images = self._logarithms(self._exact)
            whole = self.is_integer & ~self.is_curved
            limits = np.where(
                whole, np.array([self._first, last])[:, self.columns], self._exact_images[:2]
            )
            self.search = search = Box(limits.T, whole)
            search.choices = {
                i: box.choices[j] for i, j in enumerate(self.columns.tolist()) if j in box.choices
            }
            if self._folding:
                near = np.clip(self._folding.home[:, self.columns], *search.sides)
                search.home = np.where(self.is_open, near, search.sides)

    @property
    def is_one_point(self) -> bool:
        """Whether the bounds and the linear equalities leave nothing to search."""
        return int(self._free.sum()) <= (self.equalities.rank if self.equalities else 0)

    @cached_property
    def lattice(self) -> list[int] | None:
        """How many values each variable has, unless one is continuous."""
        if (self._free & ~self.box.is_integer).any():
            return None
        return [int(last) - int(first) + 1 for first, last in zip(*self.box.ends(), strict=True)]

    @cached_property
    def count(self) -> int:
        """The number of points, up to 2^62; or 0 if a variable is continuous."""
        count = int(self.lattice is not None)
        for values in self.lattice or []:
            count = min(count * values, 2**62)
        return count

    def to_user(self, points: Array) -> Array:
        if self._mapped:
            points = self._unmapped(points)
        points = self.box.snap(points)
        return self.equalities.project(points) if self.equalities else points

    def to_search(self, points: Array) -> Array:
        points = self._logarithms(points) if self._mapped else points
        return (
            np.clip(points, self.search.search_lower, self.search.search_upper)
            if not self.plain
            else points
        )

    def beyond_search(self, points: Array) -> tuple[Array, Any]:
        """`to_search` for points outside the box, and a flag for each that has coordinates."""
        if not self._mapped:
            return points, np.ones(len(points), bool)
        left_out = np.delete(points != self._first, self.columns, axis=1).any(axis=1)
        other_sign = (points[:, self.columns[self.by_ratio]] * self._signs <= 0).any(axis=1)
        return self._logarithms(points), ~(left_out | other_sign)

    def _logarithms(self, points: Array) -> Array:
        points = (self._folding.folded(points) if self._folding else points)[:, self.columns]
        sizes = abs(points[:, self.by_ratio])
        points[:, self.by_ratio] = self._signs * apply("log", sizes).reshape(sizes.shape)
        return points

    def _unmapped(self, points: Array) -> Array:
        full = np.repeat(self._first[None], len(points), axis=0)
        full[:, self.columns] = points
        if self._signs.size:
            logs, columns = points[:, self.by_ratio], self.columns[self.by_ratio]
            full[:, columns] = self._signs * apply("exp", self._signs * logs).reshape(logs.shape)
        if self._folding:
            full = self._folding.unfolded(full)
        if (columns := self.columns[self.is_curved]).size:
            values, places = full[:, columns], points[:, self.is_curved]
            for exact, image in zip(self._exact, self._exact_images, strict=True):
                values = np.where(places == image[self.is_curved], exact[columns], values)
            full[:, columns] = np.clip(values, *self._exact[:2, columns])
        return full

    def stretches(self, x: Array) -> Array:
        """How far each variable moves from the user's point `x`, for a unit of its coordinate."""
        sizes = np.where(self.by_ratio, abs(x[self.columns]), 1)
        if self._folding:
            sizes = np.where(self.is_open, np.hypot(x, self._folding.knees)[self.columns], sizes)
        return sizes


def log_flags(log_scale: Any, box: Box) -> Any:
    """The option `log_scale`, checked, as a flag for each variable."""
    flags, (first, last) = box.flags("log_scale", log_scale), box.ends()
    flags = flags & ~(box.is_open | box.is_choice)  # which have their own scales
    for i in np.flatnonzero(flags & (first <= 0) & (last >= 0) & (first < last)):
        raise ValueError(
            f"log_scale is set for {box.describe(i)}, which hold 0; "
            "give the least size that matters in its place, or leave that variable out of log_scale"
        )
    return flags
