"""Minimising over the other variables while one is held.

Each start is near its minimum, and the curvature is known from the last. So a few Newton steps
usually do, with differences along the curvature's own axes. Where they fail, and under constraints,
the descent of `auto` takes over, which needs several times as many evaluations.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gpa._core import INFEASIBLE, multiply, word
from gpa._util.types import Array
from gpa.adaptation.controller import Cycle
from gpa.analysis.profiling.surface import Asking, Surface, dot, inverse_factor, times
from gpa.engines.descent import Descent, DescentEngine
from gpa.problems.residuals import solved_below

PROBE = 0.03  # the length of a difference, where a length of √2 gives a rise of 1
SLIGHT = 2e-3  # a gain that is taken on trust; it moves a limit by a thousandth of its distance
FAR = 0.02  # and the same as a share of the distance from a rise of 1, where that is more
STEPS, DAMPINGS = 25, (1e-13, 1e-6, 1e-3, 3e-2, 1, 30)
DESCENT_STEPS, DESCENTS = 100, 3  # the most steps of a descent, and descents in a row
FIRST_STEP = 0.02  # of a descent, as a share of each variable's size
PROJECTIONS = 200  # by which a start is moved onto the linear equalities


class Refit(NamedTuple):
    x: Array
    rise: float  # inf where the objective fails, or nothing is feasible
    hessian: Array
    is_sure: bool = True  # that it is a minimum
    is_feasible: bool = True


def _step(hessian: Array, gradient: Array, low: Array, high: Array, damping: float) -> Array:
    """Newton's, within the bounds: the variable that first meets one is held there."""
    step, is_free = np.zeros(len(low)), ~np.where(gradient > 0, low >= 0, high <= 0)
    while is_free.any():
        inverse = inverse_factor(hessian[np.ix_(is_free, is_free)], damping)
        more = np.zeros(len(low))
        more[is_free] = -times(
            inverse.T, times(inverse, (gradient + times(hessian, step))[is_free])
        )
        shares = np.where(more != 0, (np.where(more > 0, high, low) - step) / more, np.inf)
        if not shares.min() < 1:
            return step + more
        first = shares.argmin()
        step += shares[first] * more
        step[first], is_free[first] = (high if more[first] > 0 else low)[first], False
    return step


def _updated(hessian: Array, step: Array, change: Array) -> Array:
    """By BFGS, damped as Powell does."""
    expected = times(hessian, step)
    if not (bend := dot(step, expected)) > 0:
        return hessian
    if (seen := dot(step, change)) < 0.2 * bend:
        change = expected + 0.8 * bend / (bend - seen) * (change - expected)
    return (
        hessian + np.outer(change, change / dot(step, change)) - np.outer(expected, expected / bend)
    )


class Refitter:
    def __init__(self, surface: Surface, cycle: Cycle, held: int, key: int) -> None:
        self._surface, self._cycle, self._held, self._key = surface, cycle, held, key
        self._moving = surface.free[surface.free != held]

    def __call__(self, start: Array, fallback: Array, hessian: Array) -> Asking[Refit]:
        """`fallback` is a second start, in case the objective fails at the first."""
        surface, is_constrained = self._surface, bool(self._cycle.prior.constraints.parts)
        start = self._landed(start)
        if start is None:
            return Refit(fallback, math.inf, hessian, is_feasible=False)
        [row] = yield start[None]
        if not row[1] < math.inf and (start != fallback).any() and not is_constrained:
            [row] = yield (start := fallback)[None]
        found = Refit(
            start, surface.rises(row) if row[0] < INFEASIBLE else math.inf, hessian, False
        )
        if not len(self._moving) or not (is_constrained or found.rise < math.inf):
            return found._replace(
                is_sure=True, is_feasible=row[0] < INFEASIBLE or not row[1] < math.inf
            )
        if not is_constrained:
            found = yield from self._newton(start, row, hessian.copy())
        for _ in range(DESCENTS):
            if found.is_sure:
                break
            before, found = found, (yield from self._descend(found))
            if not found.rise < before.rise - SLIGHT:
                break
        return found

    def _landed(self, start: Array) -> Any:
        """On the linear equalities with the held variable where it is, or None."""
        variables, j = self._cycle.prior.variables, self._held
        if variables.equalities is None:
            return start
        x, push = start.copy(), start[j]
        for _ in range(PROJECTIONS):
            x[j] = push
            x = variables.to_search(variables.to_user(x[None]))[0]
            if abs(x[j] - start[j]) <= 1e-6 * abs(start[j] - self._surface.x[j]):
                return x
            push = np.clip(
                2 * start[j] - x[j], self._surface.box.lower[j], self._surface.box.upper[j]
            )
        return None

    def _newton(self, x: Array, row: Array, hessian: Array) -> Asking[Refit]:
        surface, moving, block = self._surface, self._moving, np.ix_(self._moving, self._moving)
        last: tuple[Array, Array] | None = None  # the step, and the gradient before it
        for _ in range(STEPS):
            rise, points = (
                surface.rises(row),
                surface.moved(x, moving, surface.axes(x, moving, hessian, PROBE)),
            )
            rows, moves = (yield points), (points - x)[:, moving]
            if surface.width:
                slopes = solved_below(moves, surface.residuals(rows) - surface.residuals(row))
                gradient, own = (
                    2 * times(slopes, surface.residuals(row)),
                    2 * multiply(slopes, slopes.T),
                )
            else:
                own, changes = hessian[block], surface.rises(rows) - rise
                bends = np.cumsum(multiply(moves, own) * moves, axis=1)[:, -1] / 2
                gradient = solved_below(moves, (changes - bends)[:, None])[:, 0]
                own = _updated(own, last[0], gradient - last[1]) if last else own
            # Equal values may be rounded ones, which hide the slope.
            if not np.isfinite([*gradient, *own.ravel()]).all() or (rows[:, 1] == row[1]).any():
                break
            hessian[block], room = (
                own,
                ((surface.box.lower - x)[moving], (surface.box.upper - x)[moving]),
            )
            for damping in DAMPINGS:
                step = _step(own, gradient, *room, damping)
                gain, trial = (
                    -dot(step, gradient + times(own, step) / 2),
                    surface.moved(x, moving, step[None]),
                )
                if damping == DAMPINGS[0] and gain < max(SLIGHT, FAR * abs(rise - 1)):
                    return Refit(trial[0], rise - gain, hessian)
                [tried] = yield trial
                if rise - surface.rises(tried) > gain / 10:
                    break
            else:
                break
            x, row, last = trial[0], tried, (step, gradient)
        return Refit(x, surface.rises(row), hessian, False)

    def _descend(self, start: Refit) -> Asking[Refit]:
        surface, cycle, engine = self._surface, self._cycle, DescentEngine()
        variables, limits = cycle.prior.variables, cycle.prior.constraints.limits(cycle.widths)
        scales = np.where(np.isin(np.arange(len(start.x)), self._moving), surface.sizes(start.x), 0)
        plan = Descent(
            variables, limits, scales, FIRST_STEP, variables.by_ratio, surface.width, listens=True
        )
        budget = DESCENT_STEPS * (len(self._moving) + 3)
        search = engine.descend(start.x, surface.box, budget, plan)
        while budget > 0:
            self._key = word(self._key, 0)
            if not len(points := search.ask({"rival": math.inf}, self._key).copy()):
                break
            rows = yield points
            search.tell(rows[:, 0].copy(), rows[:, 1:].copy())
            budget -= len(points)
        score, is_sure = search.scores[0], bool(engine.findings(search).settled)
        if not score < INFEASIBLE:
            return start._replace(is_sure=True, is_feasible=False)
        return Refit(
            search.points[0].copy(),
            (score - surface.row[1]) / surface.height,
            start.hessian,
            is_sure,
        )
