"""Following one variable's profile in one direction, to where its rise is 1.

The root of the rise is nearly linear in the variable, so secants on it need few refits.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpa._util.types import Array
from gpa.analysis.profiling.refit import Refit, Refitter
from gpa.analysis.profiling.surface import Asking, Surface, inverse_factor, times

# A last secant is trusted without a refit if the root is CLOSE to 1, and its error is at most SURE
# times the distance from the answer.
CLOSE, SURE = 0.05, 4e-3
GROWTH = 6  # of the distance from one refit to the next, at most; more while the profile is flat
NARROW = 1e-3  # of its distance from the answer: a bracket that holds a jump or an edge
VANISHING = 1e-12  # of the answer: a value that stands for a bound of 0 which cannot be evaluated
FLAT, SHORTLY = 1e-6, 0.7  # the least rise that a refit shows; a share of the way to a bound
# The data set no limit if they alone would put it beyond the variable's own bound. That must be at
# least the first of these times as far as the limit that was found, and need not exceed the second.
HINDERED = 2, 10
SCATTERED, REFITS = 7, 60  # refits near the limit that show noise to hide it; and the most in all


class Limit(NamedTuple):
    """`doubt` is a key of the profile's warnings."""

    place: float
    doubt: str = ""


def _root(refit: Refit) -> Any:
    return np.sqrt(max(refit.rise, 0))


class Side:
    def __init__(self, surface: Surface, hessian: Array, j: int, sign: int) -> None:
        self._surface, self._j, self._sign = surface, j, sign
        self._bound = (surface.box.upper if sign > 0 else surface.box.lower)[j]
        self._inside = [Refit(surface.x, 0.0, hessian)]  # outwards
        self._outside: list[Refit] = []  # inwards
        self._all: list[Refit] = []
        free, sizes = surface.free, surface.sizes(surface.x)[surface.free]
        inverse = inverse_factor(hessian[np.ix_(free, free)] + np.diag(1 / sizes / sizes))
        column = np.zeros(len(surface.x))
        column[free] = times(inverse.T, inverse[:, np.searchsorted(free, j)])
        # By the parabola at the answer: how the others move with this variable, and its limit.
        self._trend, self._first = column / column[j], np.sqrt(2 * column[j])

    def unhindered(self, refit: Refitter, note: Callable[[Refit], None]) -> Asking[float]:
        """How far off the limit would be if no other variable met a bound, by a refit made shortly
        before the first of them does."""
        surface, trend = self._surface, self._sign * self._trend
        rooms = np.where(trend > 0, surface.box.upper, surface.box.lower) - surface.x
        distance = SHORTLY * min((rooms / trend)[trend != 0].min(), self._first)
        if not distance > 0:
            return 0
        starts = self._starts(surface.x[self._j] + self._sign * distance, self._inside[:1])
        found = yield from refit(*starts, self._inside[0].hessian)
        note(found := (yield from refit(found.x, found.x, found.hessian)))  # for more precision
        return distance / np.sqrt(max(abs(found.rise), FLAT))

    def judged(self, limit: Limit, unhindered: float) -> Limit:
        """A flat profile rises once another variable meets its bound, but not by the data."""
        least, most = (factor * self._distance(limit.place) for factor in HINDERED)
        beyond = min(max(self._distance(self._bound), least), most)
        is_the_bounds = limit.doubt == "held" and unhindered > beyond
        return Limit(self._sign * math.inf) if is_the_bounds else limit

    def _distance(self, place: float) -> float:
        return self._sign * (place - self._surface.x[self._j])

    def follow(self, refit: Refitter, note: Callable[[Refit], None]) -> Asking[Limit]:
        j, streak, last = self._j, 0, self._inside[0]  # the streak is of refits on one side of 1
        for _ in range(REFITS):
            inner = self._inside[-1]
            if inner.x[j] == self._bound or (
                not self._bound and abs(inner.x[j]) < VANISHING * abs(self._surface.x[j])
            ):
                return Limit(self._sign * math.inf)
            is_narrow = self._is_narrow()
            if self._outside and (is_narrow or (streak > 0 and streak % 3 == 0)):
                # From a start that was far off, the refit may have missed the valley.
                outer = self._outside[-1]
                again = yield from refit(*self._starts(outer.x[j], self._inside), inner.hessian)
                outer = self._outside[-1] = min(outer, again, key=lambda own: own.rise)
                if outer.rise < 1:
                    self._inside, self._outside, streak = [*self._inside, outer], [], 0
                    note(outer)
                    continue
                if is_narrow:
                    return self._at_edge(inner, outer)
            place = self._next_place(max(abs(streak), 1))
            found = yield from refit(
                *self._starts(place, self._inside + self._outside), last.hessian
            )
            (self._inside if found.rise < 1 else self._outside).append(found)
            streak = max(streak, 0) + 1 if found.rise < 1 else min(streak, 0) - 1
            self._all.append(last := found)
            note(found)
            if (
                abs(_root(found) - 1) < CLOSE
                and (limit := self._trusted_crossing(found)) is not None
            ):
                return self._limit(limit, found)
            if len(close := self._close_to(found)) >= SCATTERED:
                limit = self._limit(sorted(own.x[j] for own in close)[len(close) // 2], found)
                return limit._replace(doubt="unsure")
        return Limit(math.nan)

    def _close_to(self, found: Refit) -> list[Refit]:
        """The refits that are close to a rise of 1, and to this one's place."""
        here = found.x[self._j]
        reach = (
            4
            * CLOSE
            * min(self._distance(here), self._distance(self._bound) - self._distance(here))
        )
        return [
            own
            for own in self._all
            if abs(_root(own) - 1) < 2 * CLOSE and abs(own.x[self._j] - here) <= reach
        ]

    def _is_narrow(self) -> bool:
        if not self._outside:
            return False
        inner, outer = self._inside[-1].x[self._j], self._outside[-1].x[self._j]
        size = max(abs(inner), abs(outer))
        return abs(outer - inner) <= max(NARROW * min(self._distance(inner), size), 1e-15 * size)

    def _crossing(self) -> tuple[Any, Any]:
        """Where the rise is 1, and a bound on the error of that. It is the secant through the two
        refits that are nearest to 1, bent by a third, or by the curvature at the answer."""
        known = self._inside[::-1] + self._outside[::-1]
        known = sorted(known, key=lambda own: abs(_root(own) - 1))[:3]
        places, roots = [own.x[self._j] for own in known], [_root(own) for own in known]
        slope = (places[1] - places[0]) / (roots[1] - roots[0])
        if len(known) > 2:
            bend = ((places[2] - places[1]) / (roots[2] - roots[1]) - slope) / (roots[2] - roots[0])
        else:
            bend = (slope - self._sign * self._first) / max(roots)
        step, more = slope * (1 - roots[0]), bend * (1 - roots[0]) * (1 - roots[1])
        if not abs(more) <= abs(step) / 2:
            return places[0] + step, abs(step)
        return places[0] + step + more, abs(more if len(known) > 2 else step)

    def _trusted_crossing(self, found: Refit) -> Any:
        """None unless it is near and sure. A profile may level off just short of 1."""
        (place, error), here = self._crossing(), found.x[self._j]
        room = self._distance(self._bound) - self._distance(place)
        scale = min(self._distance(here), room + abs(place - here))
        is_outwards = (self._distance(place) >= self._distance(here)) == (found.rise <= 1)
        is_near = abs(place - here) <= 2 * CLOSE * scale and error <= SURE * scale
        return place if is_near and is_outwards and room > 0 else None

    def _next_place(self, streak: int) -> float:
        origin, inner = self._surface.x[self._j], self._inside[-1].x[self._j]
        if not self._outside:
            distance = self._distance(inner)
            if len(self._inside) == 1:
                distance = max(self._first, 1e-15 * abs(origin))
            elif distance < (aim := self._distance(self._crossing()[0])):
                distance = min(
                    distance + (aim - distance) * max(streak - 2, 1), GROWTH * streak * distance
                )
            else:
                distance *= GROWTH * streak
            return (
                origin + self._sign * distance
                if distance < self._distance(self._bound)
                else self._bound
            )
        outer = self._outside[-1].x[self._j]
        low, high = sorted([inner, outer])
        if streak % 3 and low < (place := self._crossing()[0]) < high:
            return place
        if outer == 0 and streak > 1:
            return inner / (GROWTH * streak)
        if inner * outer > 0:
            return math.copysign(math.sqrt(abs(inner)) * math.sqrt(abs(outer)), inner)
        return (inner + outer) / 2

    def _starts(self, place: float, known: list[Refit]) -> tuple[Array, Array]:
        """In line with the two nearest refits, and at the nearest. Neither leaps onto a bound."""
        j, box = self._j, self._surface.box
        sound = [own for own in known if own.rise < GROWTH * GROWTH]
        near, *others = sorted(sound, key=lambda own: abs(own.x[j] - place))
        others = [own for own in others if own.x[j] != near.x[j]]
        trend = (others[0].x - near.x) / (others[0].x[j] - near.x[j]) if others else self._trend
        start, plain = near.x + trend * (place - near.x[j]), near.x.copy()
        inside = np.clip(np.where(np.isfinite(start), start, plain), box.lower, box.upper)
        start = np.where(inside == start, start, inside + (plain - inside) / GROWTH)
        start[j] = plain[j] = place
        return start, plain

    def _at_edge(self, inner: Refit, outer: Refit) -> Limit:
        """A constraint ends the profile as a bound does."""
        if not outer.is_feasible:
            return Limit(self._sign * math.inf)
        limit = self._limit((inner.x[self._j] + outer.x[self._j]) / 2, inner)
        return limit._replace(doubt="edge") if outer.rise == math.inf else limit

    def _limit(self, place: float, nearest: Refit) -> Limit:
        box, others = self._surface.box, self._surface.free[self._surface.free != self._j]
        is_held = ((nearest.x <= box.lower) | (nearest.x >= box.upper))[others].any()
        return Limit(place, "held" if is_held else "" if nearest.is_sure else "unsure")
