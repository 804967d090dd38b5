"""The search that draws one or two variables of the best point afresh, many times over.

It finds a narrow basin along one variable, such as that of a frequency or of a peak's place, which
a descent finds only by starting inside it. The variables along which the last scan met the most
minima are drawn most often.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpa._core import apply, sample
from gpa._util.types import Array, Stored
from gpa.adaptation.auto.attempt import Attempt
from gpa.adaptation.auto.facts import RunFacts
from gpa.adaptation.auto.view import View
from gpa.engines.protocol import CHOSEN_CELLS, BasePopulation
from gpa.engines.sample import Sample

EACH, SHARE = 10, 1 / 40  # its points: for each variable, or as a share of the run so far
RATIO = 2.0  # the deviation of the logarithm of a factor
FINEST = 1e-4  # of a variable's length: the shortest move
WIDE = 0.7  # the share of values that come from the whole range
ROUGHEST = 5  # the most by which rough variables multiply its weight
SECOND = 0.5  # the mean number of variables that are drawn beside the first


def length(facts: RunFacts, number: int = 0) -> int:
    count = max(EACH * facts.dim, int(SHARE * (facts.budget - facts.left)))
    return facts.in_batches(min(count, CHOSEN_CELLS // facts.dim))


def roughness(ripples: Sequence[int]) -> float:
    """How far the variable with the most minima stands out, from 1 up."""
    return min(max(ripples) / sorted(ripples)[(len(ripples) - 1) // 2], ROUGHEST) if ripples else 1


def _anywhere(view: View, count: int, by_ratio: Any) -> Array:
    """Random points. A coordinate of one sign is spread `by_ratio` where that is flagged."""
    low, high, shares = *view.box.sides, view.uniform(count)
    one_sign = (low > 0) | (high < 0)
    ratios = np.broadcast_to(np.where(one_sign, high / low, 1), shares.shape)
    spread = view.inside(low * apply("pow", ratios, shares).reshape(shares.shape))
    return np.where(by_ratio & one_sign, spread, view.box.scaled(shares))


def scan(view: View) -> Attempt:
    """A value comes from the whole range, from a factor on the old one, or from a move."""
    view.note("none", "Drawing one or two variables of the best point afresh")
    best, count = view.from_best(), length(view.facts)
    shape, kinds = (count, view.dim), view.uniform(count)
    normal, draws = sample("normal", view.key(), kinds.size), sample("uniform", view.key(), count)
    scaled = best * apply("exp", RATIO * normal).reshape(shape)
    sizes = apply("pow", np.full(kinds.size, FINEST), view.uniform(count)) * normal
    moved = best + sizes.reshape(shape) * view.lengths_at(best)
    values = np.where(kinds < 0.5, scaled, moved)
    is_wide = (
        (abs(kinds - 0.5) > (1 - WIDE) / 2) | (view.inside(values) != values) | (values == best)
    )
    is_wide |= view.variables.is_unordered
    if view.box.home is not None:
        is_wide |= np.clip(values, *view.box.sides) != values
    values = np.where(is_wide, _anywhere(view, count, kinds < 0.5), values)
    ends = np.cumsum(view.ripples or [1] * view.dim)
    first = ends.searchsorted(draws * ends[-1], side="right")
    chosen = (np.arange(view.dim) == first[:, None]) | (view.uniform(count) < SECOND / view.dim)
    return Attempt(Sample(np.where(chosen, values, best)), count, 0)


def count_ripples(view: View, drawn: BasePopulation) -> Stored:
    """For each variable, the minima among the points in which it alone differs from the best."""
    moved = drawn.points != view.seen(view.best.x)
    rows = (moved.sum(axis=1) == 1).nonzero()[0]
    variables = moved[rows].argmax(axis=1)
    order = np.lexsort((drawn.points[rows, variables], variables))
    variables, scores = variables[order], drawn.scores[rows[order]]
    is_dip = (scores[1:-1] < np.minimum(scores[:-2], scores[2:])) & (
        variables[:-2] == variables[2:]
    )
    return {"ripples": np.bincount(variables[1:-1][is_dip], minlength=view.dim).clip(1).tolist()}
