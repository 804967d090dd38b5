"""The distinct minima among the places at which searches have ended.

Most searches end before they have shown anything, on a slope, a plateau or a kink. So a place is a
minimum only if a descent has settled there, if two independent searches have both arrived there, or
if its value is that of such a place.

Ends with one value may be separate minima, or lie along one flat valley. Searches that arrive at
a separate minimum agree in every variable, while those in a valley scatter along it. So ends of
one value are told apart only by the variables in which independent searches repeat each other.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpa._util.types import Array
from gpa.adaptation.auto.bottom import SAME_PLACE, SAME_VALUE
from gpa.adaptation.auto.ends import End
from gpa.adaptation.controller import magnitude
from gpa.problems.variables.box import Box
from gpa.problems.variables.warp import Warp

EARLY = (
    1e-5  # of its height above the best: how near its bottom a worse descent gets before it quits
)
REPEAT = 3e-3  # of the distance between two places: how closely arrivals at one of them agree
CHANCE = 0.02  # the share of all pairs of ends in a valley that may agree so closely by chance
APART = 0.01  # in units: from here an end that stands alone is not taken for a straggler
LEAST_APART = 1e-6  # and from here, one that others repeat
PRECISE = 1e-3  # of the tolerance for one value: what an end must meet if it has no other evidence


@dataclass(frozen=True, eq=False)
class Minimum:
    """One of a result's `minima`."""

    x: Array
    fun: float
    params: dict[str, Any] | None  # `x` by name, if the variables have names
    count: int  # of the independent searches that ended there; at least 1


class Minima(list[Minimum]):
    """A long one prints only its first, to keep a result short."""

    def __repr__(self) -> str:
        return f"[{len(self)} minima; the best: {self[0]}]" if len(self) > 3 else super().__repr__()


class Basin(NamedTuple):
    ends: list[End]  # the lowest first
    is_tied: bool  # with the best
    flat: Sequence[int] = ()  # the coordinates in which its ends differ


def _repeats(values: Array, within: float, ends: tuple[float, float]) -> bool:
    """Whether more values agree than chance explains. A bound gathers ends, so those on one count
    only if there are no others."""
    inner = values[(values - ends[0] > within) & (ends[1] - values > within)]
    values = np.sort(inner if len(inner) else values)
    count = len(values)
    return int((np.diff(values) <= within).sum()) > min(count / 2, CHANCE * count * (count - 1) / 2)


class Landscape:
    """Sorts ends into basins. `stderr` is that of a fit's coordinates at the best point."""

    def __init__(self, box: Box, warp: Warp | None, typical: float, stderr: Array | None) -> None:
        self._box, self._warp, self._typical, self._stderr = box, warp, typical, stderr

    def units(self, x: Array) -> Array:
        widths = self._box.search_upper - self._box.search_lower
        units = self._warp.lengths_at(x) if self._warp else widths
        units[self._box.integers] = np.minimum(units[self._box.integers], 1)
        return np.where(units > 0, units, 1)

    def basins(self, answer: End, ends: Sequence[End]) -> list[Basin]:
        """The first is the answer's."""
        ranked = [answer, *sorted(ends, key=lambda end: end.score)]
        found: list[Basin] = []
        for level, tolerance in self._levels(ranked):
            if found:
                level = self._unclaimed(level, found)
            if not found or (level and self._is_shown(level, found)):
                found += self._split(level, tolerance, is_best=not found)
        return found

    def _levels(self, ranked: list[End]) -> Iterator[tuple[list[End], float]]:
        """Ends of one value, and the tolerance for that."""
        best, first = ranked[0].score, 0
        least = SAME_VALUE * min(abs(best), abs(self._typical - best))
        slacks = [end.slack for end in ranked if end.score - best <= max(end.slack, -1)]
        least = (
            max(least, *slacks)
            if slacks and max(slacks) >= 0
            else SAME_VALUE * magnitude(best, self._typical)
        )
        while first < len(ranked):
            low, last = ranked[first], first + 1
            tolerance = max(least, low.slack, EARLY * (low.score - best))
            while last < len(ranked) and ranked[last].score - low.score <= max(
                tolerance, ranked[last].slack
            ):
                last += 1
            yield ranked[first:last], tolerance
            first = last

    def distances(self, x: Array, others: Array) -> Array:
        return np.asarray((abs(others - x) / self.units(x)).max(axis=1))

    def _unclaimed(self, level: list[End], found: list[Basin]) -> list[End]:
        """Less the ends that only stopped short of a lower minimum. They are added to that."""
        places, left = np.array([basin.ends[0].x for basin in found]), []
        for end in level:
            distances = self.distances(end.x, places)
            (found[distances.argmin()].ends if distances.min() <= SAME_PLACE else left).append(end)
        return left

    def _is_shown(self, level: list[End], found: list[Basin]) -> bool:
        if any(end.slack >= 0 for end in level):
            return True
        points = np.array([end.x for end in level if end.independent])
        if (count := len(points)) < 2:
            return False
        lower, repeats = np.array([basin.ends[0].x for basin in found]), 0
        for i, x in enumerate(points[1:], 1):
            within = REPEAT * self.distances(x, lower).min()
            repeats += self.distances(x, points[:i]).min() <= within
        return repeats > min(count / 2, CHANCE * count * (count - 1) / 2)

    def _split(self, level: list[End], tolerance: float, is_best: bool) -> list[Basin]:
        points, units = np.array([end.x for end in level]), self.units(level[0].x)
        independent = points[[end.independent for end in level]]
        spreads, box = np.ptp(points, axis=0), self._box
        within = np.full(len(units), np.inf)  # a difference that tells two ends apart
        is_measured = np.zeros(len(units), bool)
        for j in np.flatnonzero(spreads > LEAST_APART * units):
            if is_best and self._stderr is not None and not np.isnan(self._stderr[j]):
                within[j], is_measured[j] = (
                    max(self._stderr[j], SAME_PLACE * abs(points[0, j]), LEAST_APART * units[j]),
                    True,
                )
            elif _repeats(independent[:, j], REPEAT * spreads[j], (box.lower[j], box.upper[j])):
                within[j] = max(10 * REPEAT * spreads[j], LEAST_APART * units[j])
        groups: list[list[End]] = []
        heads = points[:0]
        for end in level:
            if len(same := np.flatnonzero((abs(heads - end.x) <= within).all(axis=1))):
                groups[same[0]].append(end)
            else:
                groups, heads = [*groups, [end]], np.vstack([heads, end.x])
        kept = groups[:1]
        for group in groups[1:]:
            low, places = group[0], np.array([other[0].x for other in kept])
            gaps = np.where(abs(places - low.x) > within, abs(places - low.x), 0)
            is_far = ((gaps > APART * units) | (is_measured & (gaps > 0))).any(axis=1)
            is_firm = is_measured.any() or not is_best or _is_firm(group, level[0].score, tolerance)
            arrivals = np.array([end.x for end in group if end.independent])
            is_repeated = (
                len(arrivals) > 1
                and (np.ptp(arrivals, axis=0) <= REPEAT * gaps.max(axis=0))[gaps.any(axis=0)].all()
            )
            if is_repeated or (is_far.all() and is_firm):
                kept.append(group)
            else:
                kept[int(self.distances(low.x, places).argmin())] += group
        return [
            Basin(group, is_best, self._flat(group, level[0].score, tolerance)) for group in kept
        ]

    def _flat(self, group: list[End], score: float, tolerance: float) -> list[int]:
        firm = [end.x for end in group if _is_firm([end], score, tolerance)] or [group[0].x]
        return np.flatnonzero(np.ptp(firm, axis=0) > 3 * APART * self.units(group[0].x)).tolist()  # type: ignore[no-any-return]


def _is_firm(ends: list[End], score: float, tolerance: float) -> bool:
    return any(end.slack >= 0 or end.score - score <= PRECISE * tolerance for end in ends)
