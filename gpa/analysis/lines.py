"""The slopes of a fit's outputs along one variable, with their errors.

No step suits every model: a short one drowns in rounding or a solver's noise, and a long one meets
curvature. So probes come in rounds, and each round steps by what the earlier ones have shown. Any
two rounds give a slope, its noise and its error of truncation, and the best two are kept.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gpa._core import length
from gpa._util.types import Array

# The first step's share of a variable's size, which six printed digits show clearly; and the least
# multiple of it that the second is.
FIRST_STEP, SECOND = 2.0**-10, 4
EFFECT = 0.1  # of the residuals' length: the change that a step aims at while the noise is unknown
LONGEST = 0.4  # of the length over which the slope changes by its own size
NEAR = 0.4  # the shorter of two steps that serve together, as a share of the longer
# A bias counts for this share of as much noise, since the other variables mimic most of it. With
# 0.03 or 0.3, NIST's Bennett5 passes for undetermined when its model prints six digits.
BIAS, BALANCE = 0.15, 8  # the second is the ideal step over the fourth root of the relative noise
SLIGHT = 0.03  # a relative bias from which it counts in full
FALL = 0.7  # generous: the true factor is 0.2 for an exponential, and 0.5 beside a pole
MARGIN = 1.5  # by which an estimate of the noise may be out
FEW = 6  # residuals, among which noise may by chance look like another variable's effect
UNCLEAR = 0.2  # a relative error from which a slope says nothing about the right step
LONE_ERROR = 1e-3  # relative: what a single probe's slope is taken to have
GROWTH = 30  # of the step in a round, at most, unless the effect was far too small


class Probes(NamedTuple):
    """One round, less the probes that failed."""

    steps: list[float]
    changes: list[Array]  # of all outputs, which end with the residuals

    @property
    def reach(self) -> float:
        return max(map(abs, self.steps))

    def effect(self, count: int) -> float:
        """The largest change in so many residuals."""
        return max(length(change[-count:]) for change in self.changes)

    def __or__(self, other: "Probes") -> "Probes":
        return Probes(self.steps + other.steps, self.changes + other.changes)

    def _sum(self, weights: list[float]) -> tuple[Array, float]:
        """A weighted sum of the changes, and the factor by which it multiplies their noise."""
        total = sum((w * change for w, change in zip(weights, self.changes, strict=True)), 0.0)
        return np.asarray(total), length(np.array([*weights, sum(weights)]))

    def slope(self) -> tuple[Array, float]:
        """That of the polynomial through the centre and all probes."""
        steps = self.steps
        return self._sum([math.prod(u / (u - t) for u in steps if u != t) / t for t in steps])

    def highest(self) -> tuple[Array, float]:
        """That polynomial's leading coefficient, with `reach` as the unit of the steps."""
        steps = [t / self.reach for t in self.steps]
        return self._sum([1 / (t * math.prod(t - u for u in steps if u != t)) for t in steps])


class Errors(NamedTuple):
    """Of the residuals' slopes. Only the part of a row that no variable mimics does harm."""

    noise: Any  # the length of the random error
    rough: Array  # a row like that error, unless a high derivative has swollen it
    bias: Array  # the error of truncation, as far as it shows
    blur: Any = 0  # the length of the random error in `bias`

    @staticmethod
    def of_noise(noise: Any, count: int) -> "Errors":
        nothing = np.zeros((*np.shape(noise), count))
        return Errors(noise, nothing, nothing, 0 * noise)


class Slope(NamedTuple):
    outputs: Array
    errors: Errors
    harm: Any = math.inf  # of all errors together, over the slopes' length
    step: Any = 0  # the ideal one, if it is known


def _alone(probes: Probes, count: int) -> Slope:
    """From one round, which cannot tell noise from curvature. `count` is that of the residuals."""
    outputs = probes.slope()[0]
    if not (size := length(outputs[-count:])):
        return Slope(outputs, Errors.of_noise(0, count))
    is_pair = len(probes.steps) > 1
    harm = length(probes.highest()[0][-count:]) / probes.reach / size if is_pair else LONE_ERROR
    return Slope(outputs, Errors.of_noise(harm * size, count), harm)


def _noise(probes: Probes, count: int) -> Any:
    """The most noise that they leave room for. A step that seldom changes a rounded value would
    understate it, so then it is infinite."""
    highest, gain = probes.highest()
    noise = length(highest[-count:]) / gain
    return noise if min(length(c[-count:]) for c in probes.changes) > 2 * noise else math.inf


def _together(near: Probes, far: Probes, count: int, noise: Any) -> Slope:
    both = near | far
    (outputs, gain), (highest, highest_gain) = both.slope(), both.highest()
    rough, size = highest[-count:] / highest_gain, length(outputs[-count:])
    noise = min(noise, length(rough))

    def beyond_noise(row: Array, factor: float) -> Any:
        return max(length(row[-count:]) - MARGIN * noise * factor, 0) / size

    # The second and third derivatives give the `scale` over which the slope changes by its size.
    pair = far if len(far.steps) > 1 else near
    coarse, coarse_gain = pair.slope()
    gap = (coarse - outputs)[-count:]
    bend = 2 * beyond_noise(*pair.highest()) / pair.reach
    scale = pair.reach / max(bend, math.sqrt(6 * beyond_noise(gap, gain + coarse_gain)), 1e-9)

    # Each further probe takes the bias of a pair down by about its step over that scale.
    inner, other = (near, far) if len(near.steps) > 1 else (far, near)
    order = 2 if len(other.steps) > 1 and other.steps[0] * other.steps[1] < 0 else 1
    share = math.prod([min(FALL * other.reach / scale, 1)] * order)
    inner_slope, inner_gain = inner.slope()
    bias, blur = share * (inner_slope - outputs)[-count:], share * noise * abs(gain - inner_gain)
    found = [Slope(outputs, Errors(noise * gain, rough * gain, bias, blur))]
    # A far pair is better alone if the near round adds more noise than it takes bias away.
    share = min((pair.reach / scale) * (pair.reach / scale) * size / (length(gap) or 1), 1)
    blur = share * noise * math.sqrt(abs(gain * gain - coarse_gain * coarse_gain))
    found.append(Slope(coarse, Errors(noise * coarse_gain, rough * coarse_gain, share * gap, blur)))

    def harm(slope: Slope) -> Any:
        smooth = (length(slope.errors.bias) + length(slope.errors.rough)) / size
        total = slope.errors.noise / size + min(max(BIAS, smooth / SLIGHT), 1) * smooth
        return total if slope.outputs[-count:].any() else math.inf

    step = scale * min(BALANCE * math.sqrt(math.sqrt(noise / size / scale + 2.0**-52)), LONGEST)
    best = min(found, key=harm)
    best = best._replace(harm=harm(best), step=min(step, GROWTH * pair.reach))
    if len(both.steps) == 4 or count <= FEW:
        return best
    # With three probes, what passes for noise may be the third derivative.
    least = best.errors.noise * FEW * FEW / count / count
    return best._replace(errors=best.errors._replace(noise=least), harm=best.harm * MARGIN)


class Line(NamedTuple):
    """All that is known along one variable. Steps are signed distances from the centre."""

    size: float  # a first guess at its scale
    room: tuple[float, float]  # up to its bounds, below and above
    width: int  # the number of residuals
    level: float  # their length at the centre
    rounds: tuple[Probes, ...] = ()
    failed: tuple[float, ...] = ()  # steps
    best: Slope | None = None  # of two rounds
    noise: float = math.inf  # the least that two rounds have left room for

    @property
    def slope(self) -> Slope | None:
        """None if it is unknown. It is 0 if the probes reach far and show nothing but noise."""
        if self.best is not None and self.best.harm < 1.5 * UNCLEAR:
            return self.best
        alone = [_alone(probes, self.width) for probes in self.rounds]
        if (slope := min(alone, key=lambda slope: slope.harm, default=None)) is None:
            return None
        effect = max(probes.effect(self.width) for probes in self.rounds)
        is_far = max(probes.reach for probes in self.rounds) > sum(self.room) / GROWTH
        if not effect or (is_far and effect < EFFECT * self.level / 3):
            outputs = np.append(slope.outputs[: -self.width], np.zeros(self.width))
            return slope._replace(outputs=outputs, errors=Errors.of_noise(0, self.width))
        pairs = [own for own, p in zip(alone, self.rounds, strict=True) if len(p.steps) > 1]
        slope = min(pairs or alone, key=lambda slope: slope.harm)
        return slope if slope.harm < UNCLEAR / 4 else None

    def told(self, steps: list[float], changes: Array) -> "Line":
        is_sound: Any = np.isfinite(changes).all(axis=1)
        failed = self.failed + tuple(t for t, ok in zip(steps, is_sound, strict=True) if not ok)
        kept = {t: row for t, row, ok in zip(steps, changes, is_sound, strict=True) if t and ok}
        if not kept:
            return self._replace(failed=failed)
        new, best = Probes(list(kept), list(kept.values())), self.best
        olds = [
            old
            for old in self.rounds
            if kept.keys().isdisjoint(old.steps) and len(old.steps) + len(kept) > 2
        ]
        noises = [_noise(old | new, self.width) for old in olds]
        noise = min([self.noise, *noises])
        for old, own in zip(olds, noises, strict=True):
            if own < math.inf:
                near, far = sorted((old, new), key=lambda probes: probes.reach)
                slope = _together(near, far, self.width, MARGIN * noise)
                best = slope if slope.harm < (best.harm if best else math.inf) else best
        return self._replace(rounds=(*self.rounds, new), failed=failed, best=best, noise=noise)

    def failures(self) -> tuple[int, int]:
        """Of the probes within a first step, or within about three deviations: those that failed,
        and all."""
        steepness = length(slope.outputs[-self.width :]) if (slope := self.slope) else 0
        deviation = self.level / math.sqrt(self.width) / steepness if steepness else 0
        reach = max(FIRST_STEP * self.size, min(3 * deviation, self.size / GROWTH))
        bad = sum(abs(t) <= reach for t in self.failed)
        return bad, bad + sum(abs(t) <= reach for probes in self.rounds for t in probes.steps)

    def first_step(self) -> float:
        below, above = self.room
        return FIRST_STEP * (self.size if above >= min(below, self.size) else -self.size)

    def next_steps(self) -> list[float]:
        """Two, on both sides where there is room. A side on which only failures lie is avoided."""
        below, above = self.room
        step = np.fmin(self._next_length(), max(below, above) / 2)
        worked = [t for probes in self.rounds for t in probes.steps]
        for side in (-1, 1):
            lost = [abs(t) for t in self.failed if t * side > 0]
            if lost and not any(t * side >= min(lost) for t in worked):
                is_edge = len(lost) > 1 and not any(t * side > 0 for t in worked)
                limit = 0 if is_edge else min(lost) / 2
                below, above = (
                    (min(below, limit), above) if side < 0 else (below, min(above, limit))
                )
        if not below + above:
            below, above = self.room
        if min(below, above) >= NEAR * step:
            step = min(step, 0.9 * below, 0.9 * above) if min(below, above) <= step else step
            step = self._unused(step, worked)
            return [-step, step]
        step = self._unused(min(step, max(below, above)), worked) * (1 if above >= below else -1)
        return [0.55 * step, step]

    @staticmethod
    def _unused(step: float, worked: list[float]) -> float:
        while any(0.8 * step < abs(t) < 1.25 * step for t in worked):
            step *= 0.7
        return step

    def _next_length(self) -> float:
        if not self.rounds:
            return min(map(abs, self.failed), default=self.size) / GROWTH
        if self.best is None or not self.best.harm < UNCLEAR:
            return self._groping()
        # Far from the centre the outputs are of another size, and so is their noise.
        steepness = length(self.best.outputs[-self.width :])
        limit = max(2 * LONGEST * self.size, GROWTH * self.level / steepness)
        reaches = [probes.reach for probes in self.rounds if len(probes.steps) > 1]
        step = min(self.best.step, limit)
        # The pair that is nearest the ideal gets a companion, unless it is far from that.
        nearest = min(reaches, key=lambda reach: max(reach / step, step / reach))
        if not NEAR * step < nearest < 2 * step:
            return step
        return nearest * NEAR

    def _groping(self) -> float:
        """No slope is clear yet, so the size of the effects must show where to look."""
        seen = sorted((probes.reach, probes.effect(self.width)) for probes in self.rounds)
        aim, extent = EFFECT * self.level, sum(self.room)
        if not seen[-1][1]:  # its size may be that of a value which is nearly 0 by chance
            may_be_chance = len(seen) > 1 or self.size < 1e-9 * extent
            return max(seen[-1][0] * 100, FIRST_STEP * min(extent, 1) * may_be_chance)
        reaches, effects = zip(*(pair for pair in seen if pair[1]), strict=True)
        wanted = reaches[-1] * min(aim / effects[-1], 1e9)
        if len(reaches) == 1:
            longest = wanted if wanted > GROWTH * self.size else EFFECT * self.size
            return max(min(wanted, longest), SECOND * reaches[0])
        grows = effects[-1] > math.sqrt(reaches[-1] / reaches[-2]) * effects[-2]
        if effects[-1] < aim / 3 or (grows and effects[-1] < SECOND * self.level):
            return max(wanted, SECOND * reaches[-1])
        if effects[0] > 1.5 * self.level:  # too large for noise, so the steps are too long
            return reaches[0] / (SECOND if grows else GROWTH * GROWTH)
        shortest = reaches[0] / (GROWTH * GROWTH if effects[0] > aim else 1)
        low, high = max(pairwise([shortest, *reaches]), key=lambda gap: gap[1] / gap[0])
        return math.sqrt(low) * math.sqrt(high)
