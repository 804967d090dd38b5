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
# As shares of the distance between two minima: how closely arrivals at one of them agree, and how
# closely if they have gone all the way down. SOME arrivals must agree as closely as can be
# expected, or else MOST of them loosely.
REPEAT, EXACT_REPEAT, SOME, MOST = 3e-3, 1e-4, 1 / 4, 3 / 5
APART = 0.01  # in units: from here an end that stands alone is not taken for a straggler
FLAT = 0.03  # and from here, ends of one value show a valley
KIN = 0.05  # of their distance from the answer: how far apart two ends in one basin may be
MOST_COMPARED = 8  # arrivals, with which all others are compared
LEAST_APART = 1e-6  # and from here, one that others repeat
INDISTINCT = 0.05  # of a fit's variance: a difference of values that a model's noise may make
# Noise may hide a slope from a descent that is within so many of its slacks of a lower minimum's
# value, and within so many units of its place.
SLACKS, HIDDEN = 10, 0.1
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


def _are_repeats(gaps: Array, closest: float) -> bool:
    """Whether arrivals agree more often than chance explains. For each but one, `gaps` has the
    distance to a neighbour, as a share of the distance between two minima."""
    count = len(gaps) + 1
    return bool(
        (gaps <= closest).sum() >= max(count * SOME, 1)
        or (gaps <= REPEAT).sum() >= max(count * MOST, 3)
    )


def _gaps(values: Array, spread: float, bounds: tuple[float, float]) -> Array:
    """Those of one coordinate. A valley may run through decades, so values of one sign are also
    compared by ratio."""
    values = np.sort(values)
    sizes = np.clip(abs(values[1:]), spread * REPEAT, spread)
    if bounds[0] > 0 or bounds[1] < 0:
        sizes = np.minimum(abs(values[1:]), spread)
    return np.asarray(np.diff(values) / sizes)


class Landscape:
    """Sorts ends into basins. For a fit, `stderr` is that of the coordinates at the best point, and
    `variance` is what a move by that much adds to the score."""

    def __init__(
        self, box: Box, warp: Warp | None, typical: float, stderr: Array | None, variance: float
    ) -> None:
        self._box, self._warp, self._typical = box, warp, typical
        self._stderr, self._variance = stderr, variance

    def units(self, x: Array) -> Array:
        widths = self._box.widths
        units = self._warp.lengths_at(x) if self._warp else widths
        units[self._box.integers] = np.minimum(units[self._box.integers], 1)
        return np.where(units > 0, units, 1)

    def basins(self, answer: End, ends: Sequence[End]) -> list[Basin]:
        """The first is the answer's."""
        if not ends:
            return [Basin([answer], True)]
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
        slacks = [end.slack for end in ranked if end.score - best <= end.slack]
        least = SAME_VALUE * min(abs(best), abs(self._typical - best))
        least = max([least, INDISTINCT * self._variance, *slacks])
        if not slacks and self._stderr is None:  # nothing else says what is near a value of 0
            least = SAME_VALUE * magnitude(best, self._typical)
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
        places, left = np.array([basin.ends[0].x for basin in found]), list[End]()
        for end in level:
            distances = self.distances(end.x, places)
            nearest = found[distances.argmin()].ends
            is_blurred = end.score - nearest[0].score <= SLACKS * end.slack
            reach = max(SAME_PLACE, distances[0] * KIN / 5, HIDDEN * is_blurred)
            (nearest if distances.min() <= reach else left).append(end)
        return left

    def _is_shown(self, level: list[End], found: list[Basin]) -> bool:
        if any(end.slack >= 0 for end in level):
            return True
        points = np.array([end.x for end in level if end.independent])
        if len(points) < 2:
            return False
        lower = np.array([end.x for basin in found for end in basin.ends])  # a valley is long
        gaps = [
            self.distances(x, points[:i]).min() / self.distances(x, lower).min()
            for i, x in enumerate(points)
            if i
        ]
        return _are_repeats(np.array(gaps), REPEAT)

    def _telling(self, level: list[End], is_best: bool) -> tuple[Array, Any]:
        """For each coordinate: a difference that tells two ends apart, and whether a fit's
        deviation says so."""
        points, box = np.array([end.x for end in level]), self._box
        spreads = np.ptp(points, axis=0)
        # A valley's ends gather where it meets the bounds, so only those on the fewest count.
        is_held = np.minimum(points - box.lower, box.upper - points) <= REPEAT * spreads
        held = is_held[:, spreads > SAME_PLACE * self.units(points[0])].sum(axis=1)
        arrivals = points[np.array([end.independent for end in level]) & (held == held.min())]
        least, within = LEAST_APART * self.units(points[0]), np.full(box.dim, np.inf)
        is_measured = np.zeros(box.dim, bool)
        if is_best and self._stderr is not None:
            is_measured = ~np.isnan(self._stderr) & (self._stderr > 0)
            within[is_measured] = np.maximum(self._stderr, SAME_PLACE * abs(points[0]))[is_measured]
        for j in np.flatnonzero((spreads > least) & ~is_measured):
            gaps = _gaps(arrivals[:, j], spreads[j], (box.lower[j], box.upper[j]))
            if _are_repeats(gaps, EXACT_REPEAT if is_best else REPEAT / 3):
                within[j] = 10 * REPEAT * spreads[j]
        return np.maximum(within, least), is_measured

    def _split(self, level: list[End], tolerance: float, is_best: bool) -> list[Basin]:
        """A lone end may lie on a plateau, unless a descent has settled or most arrivals agree."""
        (within, is_measured), units = self._telling(level, is_best), self.units(level[0].x)
        precise = level[0].score + PRECISE * tolerance
        first, *others = _grouped(level, within)
        kept, most = [first], max(sum(end.independent for end in g) for g in (first, *others))
        is_smooth = any(end.slack >= 0 for end in level)
        is_smooth |= most >= max(MOST * sum(end.independent for end in level), 3)
        for group in others:
            x, places = group[0].x, np.array([other[0].x for other in kept])
            gaps = np.where(abs(places - x) > within, abs(places - x), 0)
            arrivals = np.array([end.x for end in group if end.independent]).reshape(-1, len(x))
            offsets = abs(arrivals[:, None] - arrivals[:MOST_COMPARED]) / gaps.max(axis=0)
            repeats = (offsets.max(axis=2, initial=0, where=gaps.any(axis=0)) <= REPEAT).sum()
            is_repeated = repeats > min(len(arrivals), MOST_COMPARED)
            is_far = (gaps > APART * units).any(axis=1).all()
            stands_alone = is_far and is_smooth and (not is_best or _firm(group, precise))
            # The deviations are those at the answer, and do not hold about another minimum.
            distances = self.distances(x, places)
            is_other = (
                distances >= distances[0] * (KIN if _firm(group, precise) else 6 * KIN)
            ).all()
            if is_repeated or stands_alone or (is_other and gaps[:, is_measured].any(axis=1).all()):
                kept.append(group)
            else:
                kept[int(distances.argmin())] += group
        spreads = [np.ptp(_firm(group, precise) or [group[0].x], axis=0) for group in kept]
        return [
            Basin(group, is_best, np.flatnonzero(spread > FLAT * units).tolist())
            for group, spread in zip(kept, spreads, strict=True)
        ]


def _grouped(ends: list[End], within: Array) -> list[list[End]]:
    groups: list[list[End]] = []
    heads = np.empty((0, len(within)))
    for end in ends:
        if len(same := np.flatnonzero((abs(heads - end.x) <= within).all(axis=1))):
            groups[same[0]].append(end)
        else:
            groups, heads = [*groups, [end]], np.vstack([heads, end.x])
    return groups


def _firm(ends: list[End], precise: float) -> list[Array]:
    """The places of those that have settled, or have a score that low."""
    return [end.x for end in ends if end.slack >= 0 or end.score <= precise]
