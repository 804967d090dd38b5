"""The finite coordinates by which open ranges are searched."""

import numpy as np

from gpa._util.types import Array
from gpa.problems.variables.box import Box
from gpa.problems.variables.warp import Warp

# A coordinate is asinh(x / knee), so it is even up to the knee, and goes by ratio beyond it. The
# knee is the start's size, or this share of it if the variable keeps one sign.
ONE_SIGN_KNEE = 1e-3
HOME = 2.0  # searches begin within so much of the start's coordinate


class Folding:
    """It leaves the other variables as they are.

    A population contracts even on a slope, and so travels only a few times its own width. For such
    a method it folds `twice`: the distance from the start's coordinate is taken by ratio too.
    """

    def __init__(self, box: Box, twice: bool) -> None:
        self._is_open = box.is_open
        has_one_sign = ((box.lower >= 0) | (box.upper <= 0)) & (box.start != 0)
        self.knees = np.maximum(box.sizes * np.where(has_one_sign, ONE_SIGN_KNEE, 1), 1e-300)
        self._first = Warp(box, self.knees * box.is_open)
        self._start = self._first.inverse(box.start[None]) * box.is_open
        self._second: Warp | None = None
        if twice:
            ends = np.array(self._ends())
            self._second = Warp(Box((ends - self._start).T), HOME * box.is_open)

    def _ends(self) -> tuple[Array, Array]:
        return self._first.box.search_lower, self._first.box.search_upper

    def _again(self, points: Array) -> Array:
        return self._second.inverse(points - self._start) if self._second else points

    def folded(self, points: Array) -> Array:
        return self._again(self._first.inverse(points))

    def unfolded(self, points: Array) -> Array:
        once = self._second(points) + self._start if self._second else points
        return np.where(self._is_open, self._first(once), points)

    @property
    def home(self) -> Array:
        """Its two sides, which hold only for the open ranges."""
        return self._again(np.clip(self._start + np.array([[-HOME], [HOME]]), *self._ends()))
