"""Minimising over the other variables while one is held.

Each start is near its minimum, and the curvature is known from the last. So a few Newton steps
usually do, with differences along the curvature's own axes. Where they fail, and under constraints,
the descent of `auto` takes over, which needs several times as many evaluations. Where
that cannot settle, CMA-ES follows.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpa._core import INFEASIBLE, NativePopulation, multiply, row_sums, word
from gpa._util.types import Array
from gpa.adaptation.controller import Cycle
from gpa.analysis.profiling.surface import Asking, Surface, dot, inverse_factor, times
from gpa.engines.cmaes import CMAESEngine, Strategy, usual_offspring
from gpa.engines.descent import Descent, DescentEngine
from gpa.problems.constraints.linear import LinearRows
from gpa.problems.residuals import solved_below
from gpa.problems.variables.box import Box
from gpa.problems.variables.coordinates import Variables

PROBE = 0.03  # the length of a difference, where a length of √2 gives a rise of 1
CHECK, LEAST_BEND = 0.8, 0.35  # the length of a check, and the share of its bend that must show
SLIGHT = 2e-3  # a gain that is taken on trust; it moves a limit by a thousandth of its distance
FAR = 0.02  # and the same as a share of the distance from a rise of 1, where that is more
STEPS, DAMPINGS = 25, (1e-13, 1e-6, 1e-3, 3e-2, 1, 30)
DESCENT_STEPS = 40
# For CMA-ES: its first deviation in units, its evaluations for each variable, and the range of
# rises among its better half at which it has ended.
SPREAD, SAMPLES, AGREED = 3, 400, 5e-4
FIRST_STEP = 0.02  # of a descent, as a share of each variable's size


Move = Callable[[Array], Array]
DESCENT = DescentEngine()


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
        if (land := self._landing(start)) is None:
            return Refit(fallback, math.inf, hessian, is_feasible=False)
        [row] = yield (start := land(start[None])[0])[None]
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
        for search in (self._descend, self._descend, self._sample):
            if not found.is_sure:
                found = yield from search(found, land)
        return found

    def _landing(self, start: Array) -> Move | None:
        """What moves points onto the linear equalities, as the run would, but leaves the held
        variable where it is in `start`. None if they cannot be met there."""
        prior, j = self._cycle.prior, self._held
        if (variables := prior.variables).equalities is None:
            return np.copy
        box, loose = variables.box, Variables(variables.box, None, variables.by_ratio)
        ends = np.column_stack([box.lower, box.upper])
        ends[j] = loose.to_user(start[None])[0, j]
        held = Box(ends, variables.is_integer)
        equalities = LinearRows(prior.constraints, held).equalities(variables.by_ratio)

        def land(points: Array) -> Array:
            points = loose.to_user(points)
            return variables.to_search(equalities.project(points) if equalities else points)

        kept = variables.to_search(variables.to_user(land(start[None])))[0, j]
        return land if abs(kept - start[j]) <= 1e-6 * abs(start[j] - self._surface.x[j]) else None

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
                bends = row_sums(multiply(moves, own) * moves) / 2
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
                    holds = surface.width or (yield from self._holds(x, rise, gradient, own, step))
                    return (
                        Refit(trial[0], rise - gain, hessian)
                        if holds
                        else Refit(x, rise, hessian, False)
                    )
                [tried] = yield trial
                if rise - surface.rises(tried) > gain / 10:
                    break
            else:
                break
            x, row, last = trial[0], tried, (step, gradient)
        return Refit(x, surface.rises(row), hessian, False)

    def _holds(
        self, x: Array, rise: float, gradient: Array, own: Array, step: Array
    ) -> Asking[bool]:
        """Whether a likelihood has the curvature that makes the step look final. One that was
        measured across a kink, or far from here, is much too large."""
        if not (bend := dot(step, times(own, step))) > 0:
            return True
        far = self._surface.moved(x, self._moving, step[None] * (CHECK / np.sqrt(bend)))
        move, [row] = (far[0] - x)[self._moving], (yield far)
        seen = self._surface.rises(row) - rise - dot(gradient, move)
        return not seen < LEAST_BEND * dot(move, times(own, move)) / 2 - SLIGHT

    def _run(self, search: NativePopulation, whole: Move, budget: int) -> Asking[Refit | None]:
        """The best that a search finds. `whole` makes points of what it asks for. It is sure only
        if a descent has settled."""
        surface, best, is_descent = self._surface, None, search.engine.name == DESCENT.name
        while budget > 0:
            self._key = word(self._key, 0)
            if not len(asked := search.ask({"rival": math.inf}, self._key)):
                break
            rows = yield (points := whole(asked))
            scores, budget = rows[:, 0].copy(), budget - len(rows)
            search.tell(scores, rows[:, 1:].copy() if is_descent else None)
            if (least := scores.min()) < INFEASIBLE:
                found = Refit(
                    points[scores.argmin()], (least - surface.row[1]) / surface.height, surface.x
                )
                best = found if best is None or found.rise < best.rise else best
            spread = np.sort(scores)[len(scores) // 2] - least
            if best and not is_descent and len(scores) > 1 and spread < AGREED * surface.height:
                break
        return best and best._replace(is_sure=bool(is_descent and DESCENT.findings(search).settled))

    def _descend(self, start: Refit, land: Move) -> Asking[Refit]:
        surface, cycle = self._surface, self._cycle
        variables, limits = cycle.prior.variables, cycle.prior.constraints.limits(cycle.widths)
        scales = np.where(np.isin(np.arange(len(start.x)), self._moving), surface.sizes(start.x), 0)
        plan = Descent(
            variables, limits, scales, FIRST_STEP, variables.is_curved, surface.width, listens=True
        )
        budget = DESCENT_STEPS * (len(self._moving) + 3)
        found = yield from self._run(
            DESCENT.descend(start.x, surface.box, budget, plan), land, budget
        )
        if found is None:
            return start._replace(is_sure=True, is_feasible=False)
        return found._replace(hessian=start.hessian)

    def _sample(self, start: Refit, land: Move) -> Asking[Refit]:
        """CMA-ES, which copes with kinks and noise, but cannot show that it has."""
        surface, moving, box = self._surface, self._moving, self._surface.box
        part = Box(np.column_stack([box.lower, box.upper])[moving])
        units = np.minimum(surface.units[moving], part.upper - part.lower)
        strategy = Strategy(2 * usual_offspring(len(moving)), SPREAD)
        search = CMAESEngine().spread(start.x[moving], part, units, strategy)

        def whole(asked: Array) -> Array:
            return land(surface.moved(start.x, moving, asked - start.x[moving]))

        found = yield from self._run(search, whole, SAMPLES * len(moving))
        return found._replace(hessian=start.hessian) if found and found.rise < start.rise else start
