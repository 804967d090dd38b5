"""The end of a fit: measuring the residuals' slopes at the best point, for the covariance."""

from collections.abc import Sequence

import numpy as np

from gpa._core import Tally, multiply, row_sums
from gpa._util.types import Array
from gpa.adaptation.controller import Cycle, State, Steps
from gpa.adaptation.ending import Ending
from gpa.engines.sample import Sample
from gpa.problems.variables.coordinates import Variables
from gpa.problems.variables.equalities import orthonormal

MOST_VARIABLES = 500  # the time for the covariance grows with their square
FIRST_STEP = 2.0**-20  # of a variable's size
DEPENDENT = 1e-7  # the sine of an angle below which one variable's effect is that of the others


def _lengths(rows: Array) -> Array:
    return np.sqrt(row_sums(rows * rows))


class Slopes(Ending):
    """Forward differences show how strongly each variable acts. Central ones then step by a tenth
    of its standard deviation, which is well above a solver's noise and well within any curvature
    that matters. A short budget pays only for the first round."""

    def __init__(self, variables: Variables, loss: object = None) -> None:
        super().__init__(variables)
        search = variables.search
        self._free = np.flatnonzero((search.lower < search.upper) & ~variables.is_integer)

    def reserve(self, budget: int) -> int:
        n = len(self._free)
        return (n <= MOST_VARIABLES) * (3 * n if budget >= 30 * n else n * (budget >= 10 * n))

    def share(self, spent: int, budget: int) -> int:
        return self.reserve(budget)

    def open(self, members: Sequence[tuple[Array, Array]], tally: Tally, count: int) -> State:
        assert tally.x is not None and tally.parts is not None
        rows = [row for row in tally.parts if row is not None and not np.isnan(row).all()]
        return State({}, {"x": tally.x, "outputs": np.concatenate([[tally.value], *rows])})

    def _moved(self, centre: Array, steps: Array) -> Array:
        points, box = centre[None].repeat(len(steps), axis=0), self.variables.search
        points[np.arange(len(steps)), self._free] += steps
        return np.clip(points, box.lower, box.upper)

    def cycle(self, state: State, cycle: Cycle) -> Steps[State]:
        cycle.note({"engine": "none"}, "Measuring the residuals' slopes, for the covariance.")
        box, free, at_centre = cycle.box, self._free, state.memory["outputs"]
        centre = self.variables.to_search(state.memory["x"][None])[0]
        widths = (box.upper - box.lower)[free]
        sizes = np.maximum(abs(centre[free]), 1e-3 * np.minimum(widths, 1))
        steps = np.minimum(FIRST_STEP * sizes, widths / 4)
        signed = np.where(centre[free] + steps <= box.upper[free], steps, -steps)
        first = yield from self._evaluate(self._moved(centre, signed), cycle)
        assert first.outputs is not None
        if count := cycle.widths[-1]:
            effects = _lengths(first.outputs[:, -count:] - at_centre[-count:])
            factors = 0.1 * np.sqrt(at_centre[0] / count) / effects
            steps = steps * np.clip(np.where(np.isnan(factors), 1, factors), 2.0**-10, 2.0**13)
        both = np.concatenate([self._moved(centre, steps), self._moved(centre, -steps)])
        yield from self._evaluate(both, cycle)
        return state

    def covariance(self, state: State, last: Sample, cycle: Cycle) -> Array | None:
        """s² (JᵀJ)⁻¹, along the directions in which the equalities let the point move."""
        count, n, at_centre = cycle.widths[-1], len(self._free), state.memory["outputs"]
        if not count or last.outputs is None:
            return None
        # Each probe as its point and outputs. Where one has failed, the centre stands in.
        probes = np.hstack([self.variables.to_user(last.points), last.outputs])
        centre = np.concatenate([state.memory["x"], at_centre])
        probes[~np.isfinite(probes).all(axis=1)] = centre
        changes = probes[:n] - (probes[n:] if len(probes) > n else centre)
        dim, limits = self.variables.box.dim, cycle.prior.constraints.limits(cycle.widths)
        if self.variables.equalities is not None:  # every probe has been moved onto these
            changes = self._independent(changes, dim)
        for k in np.flatnonzero(limits.equal & ~limits.linear):
            changes = _leaving_unchanged(changes, dim + 1 + int(k))
        moves, effects = changes[:, :dim], changes[:, -count:]
        lengths = _lengths(effects)[:, None]
        if not (0 < len(moves) < count and np.isfinite(lengths).all() and lengths.all()):
            return None
        kept, _, triangle = orthonormal(effects / lengths, DEPENDENT)
        if len(kept) < len(moves):
            return None
        spread = moves / lengths
        for i, row in enumerate(triangle):  # forward substitution
            earlier = multiply([row[:i]], spread[:i])[0] if i else 0
            spread[i] = (spread[i] - earlier) / row[i]
        found = at_centre[0] / (count - len(moves)) * multiply(spread.T.copy(), spread)
        return found if np.isfinite(found).all() else None

    def _independent(self, changes: Array, dim: int) -> Array:
        assert self.variables.equalities is not None
        moves = changes[:, :dim] / np.maximum(abs(changes[:, :dim]).max(axis=0), 1e-300)
        kept = orthonormal(moves, 1e-5)[0]
        return changes[kept[: len(self._free) - len(self.variables.equalities.matrix)]]


def _leaving_unchanged(changes: Array, column: int) -> Array:
    """Combinations of the rows, one fewer, in which that column is zero."""
    if not len(changes) or not changes[:, column].any():
        return changes
    pivot = int(abs(changes[:, column]).argmax())
    rest = np.delete(changes, pivot, axis=0)
    return np.asarray(rest - rest[:, column, None] / changes[pivot, column] * changes[pivot])
