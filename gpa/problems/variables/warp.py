"""A second view of a box whose bounds say little about the size of the answer."""

import numpy as np

from gpa._core import apply
from gpa._util.types import Array
from gpa.problems.variables.box import RATE, Box

SPAN = 30  # a ratio of bounds from which the view, if there is one, takes the variable by ratio
WIDE = 2000  # a bound from which it may only stand for "unbounded"
TINY = 1e-4  # a start's share of its bound below which it says more than the bound does
REACH = 8  # a warped coordinate's length for a local search, at most


def _of(function: str, values: Array) -> Array:
    return apply(function, values).reshape(values.shape)  # type: ignore[arg-type]


class Warp:
    """x = size * sinh(u): even steps in u are even near 0, and go by ratio beyond `size`."""

    def __init__(self, plain: Box, sizes: Array) -> None:
        self.plain, self.curved = plain, sizes > 0
        self._sizes = sizes[self.curved]
        self._halves = _of("log", self._sizes / 2)
        ends = self.inverse(np.array([plain.search_lower, plain.search_upper]))
        whole = plain.is_integer & ~self.curved
        home = None if plain.home is None else self.inverse(plain.home)
        self.box = Box(np.where(whole, plain.ends(), ends).T, whole, home=home)

    @staticmethod
    def of(box: Box, x0: Array | None) -> "Warp | None":
        """None where the box is its own best measure."""
        near, far = np.sort(abs(np.array([box.search_lower, box.search_upper])), axis=0)
        guess = np.zeros(box.dim) if x0 is None else abs(x0)
        one_sign = (box.search_lower > 0) | (box.search_upper < 0)
        usual = np.where(near == 0, np.where(guess > 0, guess, 1e-3), np.maximum(guess, 1))
        sizes = np.where(far / WIDE >= np.maximum(guess, 1), usual, 0)
        sizes = np.where((guess > 1e-30) & (guess / TINY <= far), guess, sizes)
        # An open range is taken by ratio already, and a choice's level is no size.
        is_settled = box.widths < box.search_upper - box.search_lower
        is_settled[list(box.choices)] = True
        one_sign, sizes = one_sign & ~is_settled, np.where(is_settled, 0, sizes)
        if not np.where(one_sign, far / RATE >= near, sizes > 0).any():
            return None
        rates = np.where(far / SPAN >= near, np.maximum(near, 1e-300), 0)
        return Warp(box, np.where(one_sign, rates, sizes))

    def __call__(self, points: Array) -> Array:
        u, points = points[:, self.curved], points.copy()
        points[:, self.curved] = _of("exp", self._halves + u) - _of("exp", self._halves - u)
        return np.minimum(np.maximum(points, self.plain.search_lower), self.plain.search_upper)

    def inverse(self, points: Array) -> Array:
        x, points = points[:, self.curved], points.copy()
        larger = np.maximum(abs(x), self._sizes)
        a, b = abs(x) / larger, self._sizes / larger
        logs = _of("log", larger / 2) + _of("log", a + np.sqrt(a * a + b * b))
        points[:, self.curved] = np.sign(x) * (logs - self._halves)
        return points

    def lengths_at(self, x: Array) -> Array:
        """For a local search that stays in the plain box: the sizes of things near `x`."""
        lengths = self.plain.widths
        local = REACH / 2 * np.maximum(abs(x[self.curved]), self._sizes)
        lengths[self.curved] = np.minimum(lengths[self.curved], local)
        return lengths

    def lengths(self) -> Array:
        """For a local search in the warped box."""
        lengths = self.box.widths
        return np.where(self.curved, np.minimum(lengths, REACH), lengths)
