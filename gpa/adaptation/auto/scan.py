"""The search that draws one or two variables of the best point afresh, many times over.

It finds a narrow basin along one variable, such as that of a frequency or of a peak's place, which
a descent finds only by starting inside it.
"""

from typing import Any

import numpy as np

from gpa._core import apply, sample
from gpa._util.types import Array
from gpa.adaptation.auto.attempt import Attempt
from gpa.adaptation.auto.facts import RunFacts
from gpa.adaptation.auto.view import View
from gpa.engines.protocol import CHOSEN_CELLS
from gpa.engines.sample import Sample

EACH, SHARE = 10, 1 / 40  # its points: for each variable, or as a share of the run so far
RATIO = 2.0  # the deviation of the logarithm of a factor
FINEST = 1e-4  # of a variable's length: the shortest move


def length(facts: RunFacts, number: int = 0) -> int:
    count = max(EACH * facts.dim, int(SHARE * (facts.budget - facts.left)))
    return facts.in_batches(min(count, CHOSEN_CELLS // facts.dim))


def _anywhere(view: View, count: int, by_ratio: Any) -> Array:
    """Random points. A coordinate of one sign is spread `by_ratio` where that is flagged."""
    low, high, shares = view.box.search_lower, view.box.search_upper, view.uniform(count)
    one_sign = (low > 0) | (high < 0)
    ratios = np.broadcast_to(np.where(one_sign, high / low, 1), shares.shape)
    spread = view.inside(low * apply("pow", ratios, shares).reshape(shares.shape))
    return np.where(by_ratio & one_sign, spread, view.box.scaled(shares))


def scan(view: View) -> Attempt:
    """A value comes from the whole range, from a factor on the old one, or from a move."""
    view.note("none", "Drawing one or two variables of the best point afresh")
    best, count = view.from_best(), length(view.facts)
    shape, kinds, draws = (count, view.dim), view.uniform(count), view.uniform(count)
    normal = sample("normal", view.key(), draws.size)
    scaled = best * apply("exp", RATIO * normal).reshape(shape)
    sizes = apply("pow", np.full(draws.size, FINEST), view.uniform(count)) * normal
    moved = best + sizes.reshape(shape) * view.lengths_at(best)
    values = np.where(kinds < 0.5, scaled, moved)
    is_wide = (abs(kinds - 0.5) > 0.3) | (view.inside(values) != values) | (values == best)
    values = np.where(is_wide, _anywhere(view, count, kinds < 0.5), values)
    chosen = (draws == draws.max(axis=1, keepdims=True)) | (view.uniform(count) < 0.5 / view.dim)
    return Attempt(Sample(np.where(chosen, values, best)), count, 0)
