"""The end of a run on a noisy objective: choosing the answer, and measuring it afresh.

The lowest value seen is the luckiest draw, so neither it nor its point can be trusted.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpa._core import INFEASIBLE, Tally
from gpa._util.types import Array
from gpa.adaptation.controller import Cycle, State, Steps
from gpa.adaptation.ending import Ending
from gpa.engines.sample import Sample
from gpa.problems.variables.coordinates import Variables

MOST_CANDIDATES = 8


class Estimate(NamedTuple):
    x: Array  # in the search's coordinates
    value: float
    error: float  # the standard error of that mean
    parts: list[Array | None]  # each constraint's median values, and the residuals'


def candidates(members: Sequence[tuple[Array, Array]], luckiest: Array | None) -> Array:
    """From populations' points and scores: the likeliest first. Averaging cancels luck."""
    points, scores = (np.concatenate(side) for side in zip(*members, strict=True))
    ranked = points[np.argsort(scores, kind="stable")]
    better = ranked[: len(ranked) // 2 + len(ranked) % 2]
    centre = np.clip(
        np.cumsum(better / len(better), axis=0)[-1:], better.min(axis=0), better.max(axis=0)
    )
    listed = np.concatenate(
        [centre, *([] if luckiest is None else [luckiest]), ranked[:MOST_CANDIDATES]]
    )
    return np.asarray(listed[np.sort(np.unique(listed, axis=0, return_index=True)[1])])


def mean_and_error(values: Array) -> tuple[float, float]:
    """Failed evaluations are left out."""
    kept = values[~np.isnan(values)].tolist()
    if not kept or not all(map(math.isfinite, kept)):
        return max(kept, default=math.nan), math.nan
    mean = math.fsum(value / len(kept) for value in kept)
    if len(kept) == 1:
        return mean, math.nan
    scale = max(abs(value - mean) for value in kept) or 1.0
    squares = math.fsum(((value - mean) / scale) * ((value - mean) / scale) for value in kept)
    return mean, scale * math.sqrt(squares / (len(kept) - 1) / len(kept))


class Confirmation(Ending):
    """Half of its evaluations race the candidates, and the rest measure the winner."""

    def __init__(self, variables: Variables, briefly: bool) -> None:
        super().__init__(variables)
        self._briefly = briefly

    def reserve(self, budget: int) -> int:
        """A twentieth of the budget, but more of a short one."""
        least = (
            min(max(budget // 16, 2), budget // 2, 20) if self._briefly else min(budget // 4, 20)
        )
        return max(min(budget // 20, 2000), least, 1)

    def share(self, spent: int, budget: int) -> int:
        return min(budget - spent, self.reserve(max(spent, 40)))

    def open(self, members: Sequence[tuple[Array, Array]], tally: Tally, count: int) -> State:
        luckiest = None if tally.x is None else self.variables.to_search(tally.x[None])
        most = max(2 if count >= 4 else 1, min(MOST_CANDIDATES, count // 16))
        return State({}, {"points": candidates(members, luckiest)[:most]})

    def cycle(self, state: State, cycle: Cycle) -> Steps[State]:
        points = state.memory["points"]
        if len(points) > 1:
            each = (cycle.budget - cycle.nfev) // (2 * len(points))
            cycle.note(
                {"engine": "none"},
                f"Comparing {len(points)} candidates, since the values are noisy.",
            )
            race = yield from self._evaluate(points.repeat(each, axis=0), cycle)
            points = points[_winner(race.scores.reshape(len(points), each)), None]
        cycle.note(
            {"engine": "none"},
            "Evaluating the best estimate afresh, so that luck does not flatter it.",
        )
        yield from self._evaluate(points.repeat(cycle.budget - cycle.nfev, axis=0), cycle)
        return state

    @staticmethod
    def estimate(last: Sample, widths: Sequence[int]) -> Estimate:
        assert last.outputs is not None
        medians = np.sort(last.outputs[:, 1:], axis=0)[(last.size - 1) // 2]
        parts = np.split(medians, np.cumsum(widths)[:-1]) if widths else []
        value, error = mean_and_error(last.outputs[:, 0])
        return Estimate(
            last.points[0], value, error, [part if part.size else None for part in parts]
        )


def _winner(scores: Array) -> int:
    """The first candidate, unless another is better by more than its standard error."""

    def rank(i: int) -> tuple[int, float]:
        valid = scores[i][scores[i] < INFEASIBLE]
        if 2 * len(valid) < len(scores[i]):
            return 1, float(scores[i].min())
        mean, error = mean_and_error(valid)
        return 0, mean + (error if i and error > 0 else 0)

    return min(range(len(scores)), key=rank)
