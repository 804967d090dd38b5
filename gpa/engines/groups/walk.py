"""Finding the partners of variables by bisection.

A *walk* goes from one corner of a small box to the opposite one, and moves one *cell* of variables
at each step. The *effect* of a cell is what its own move does to the value. It is the same all
along the walk, except that it changes at the steps of the cell's partners. So bisection finds each
partner in about log n tests, as in recursive differential grouping (Sun, Kirley and Halgamuge,
2018). Here all cells share the values along the walk, so a test takes one evaluation.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gpa._core import INFEASIBLE, sample, word
from gpa._util.types import Array
from gpa.engines.script import PointRequest, Steps

WEAK = 0.005  # of an effect: a change that counts as none
CLEAR = 0.1  # of an effect: the most noise through which its changes can be seen
# Noise is measured on so many short lines from each corner. Their spacings are shares of the box,
# and the next is tried while values repeat.
LINES, SPACINGS = 3, (2.0**-20, 2.0**-12, 2.0**-6)
MARGIN, ROUNDING = 2.5, 2.0**-48  # times the largest third difference; and of a value


class BoxWalk:
    """`cells` has each variable's cell, numbered in the order of the steps. `width` is the number
    of points that can be evaluated at once."""

    def __init__(self, first: Array, last: Array, cells: Array, width: int) -> None:
        self._first, self._last, self._cells, self._width = first, last, cells, width
        self._steps = int(cells.max()) + 1
        self._values: dict[int, float] = {}  # after so many steps
        self.spent = 0  # on tests
        self.noise, self.level = 0.0, 0.0  # the first is for values of up to the second's size

    def listen(self, key: int) -> Steps[bool]:
        """Measures the noise, from third differences as in Moré and Wild's ECnoise (2011).
        Returns whether both corners have a value."""
        corners = np.array([self._first, self._last])
        ends = yield PointRequest.of(corners)
        if ends.max() >= INFEASIBLE:
            return False
        self._values = {0: float(ends[0]), self._steps: float(ends[1])}
        origins = corners.repeat(LINES, axis=0)
        shares = sample("uniform", word(key, 0), origins.size).reshape(origins.shape)
        lines = shares * (origins[::-1] - origins)
        for spacing in SPACINGS:
            told = yield PointRequest.of(
                np.vstack([origins + k * spacing * lines for k in (1, 2, 3)])
            )
            values = np.vstack([ends.repeat(LINES), told.reshape(3, -1)])
            values = values[:, values.max(axis=0) < INFEASIBLE]
            self.noise = MARGIN * float(abs(np.diff(values, 3, axis=0)).max(initial=0))
            if 2 * np.count_nonzero(np.diff(values, axis=0)) > 3 * values.shape[1] > 0:
                break
        self.level = float(abs(ends).max())
        self.noise = max(self.noise, ROUNDING * self.level)
        return True

    def _effects(self, tests: Sequence[tuple[int, int]]) -> Steps[list[tuple[float, float]]]:
        """Of each cell after so many steps, with its noise. It is NaN if a point has failed."""
        new = sorted({steps for _, steps in tests} - self._values.keys())
        toggled, taken = np.array([*((-1, steps) for steps in new), *tests]).T[..., None]

        def rows(part: slice) -> Array:
            is_moved = (self._cells < taken[part]) ^ (self._cells == toggled[part])
            return np.where(is_moved, self._last, self._first)

        told = (yield PointRequest(len(taken), rows)).tolist()
        self.spent += len(told)
        self._values |= zip(new, told, strict=False)
        effects = []
        for (cell, steps), other in zip(tests, told[len(new) :], strict=True):
            on_walk = self._values[steps]
            effect = (other - on_walk) * (1 if cell >= steps else -1)
            size = max(abs(other), abs(on_walk))
            noise = self.noise * (size / self.level if size > self.level > 0 else 1)
            effects.append((effect if max(other, on_walk) < INFEASIBLE else np.nan, noise))
        return effects

    def partners(self, cells: Sequence[int]) -> Steps[dict[int, list[int]]]:
        """Those of each of the cells. One whose effect is too faint to tell is left out."""
        tests = [(cell, steps) for cell in cells for steps in (0, self._steps)]
        known = dict(zip(tests, (yield from self._effects(tests)), strict=True))
        found: dict[int, list[int]] = {}
        sizes = {}
        for cell in cells:
            (before, noise), (after, more_noise) = known[cell, 0], known[cell, self._steps]
            sizes[cell] = max(abs(before), abs(after))
            if CLEAR * sizes[cell] > max(noise, more_noise) and not np.isnan(before - after):
                found[cell] = []
        spans = [(cell, 0, self._steps) for cell in found]
        while spans:
            changing = []
            for cell, low, high in spans:
                (before, noise), (after, more_noise) = known[cell, low], known[cell, high]
                least = max(WEAK * max(sizes[cell], abs(before), abs(after)), noise, more_noise)
                if abs(after - before) <= least or (high - low == 1 and low == cell):
                    continue
                if high - low > 1:
                    changing.append((cell, low, high))
                elif not np.isnan(after - before):
                    found[cell].append(low)
            ways, spans = max(2, self._width // (2 * len(changing) or 1)), []
            for cell, low, high in changing:
                cuts = sorted({low + (high - low) * k // ways for k in range(ways + 1)})
                spans += [(cell, *pair) for pair in pairwise(cuts)]
            if tests := [(cell, low) for cell, low, _ in spans if (cell, low) not in known]:
                known |= zip(tests, (yield from self._effects(tests)), strict=True)
        return found
