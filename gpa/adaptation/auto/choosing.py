"""The searches that change unordered choices. Those that go downhill hold them as they are."""

from collections.abc import Sequence

import numpy as np

from gpa._core import sample, word
from gpa._util.types import Array, Stored
from gpa.adaptation.auto import local
from gpa.adaptation.auto.attempt import Attempt
from gpa.adaptation.auto.facts import RunFacts
from gpa.adaptation.auto.view import View
from gpa.engines.protocol import BasePopulation
from gpa.engines.swaps import Swaps

ROUNDS = 6  # over all choices, in one attempt of `swaps`
KICKED = 0.35  # the mean share of choices that a later attempt begins by drawing afresh
SWITCH_STEP = 0.2  # in units


def round_length(facts: RunFacts, number: int = 0) -> int:
    return facts.in_batches(facts.alternatives)


def swaps(view: View) -> Attempt:
    """Every other attempt begins with a few choices drawn afresh: iterated local search."""
    start, is_choice = view.from_best().copy(), view.variables.is_unordered
    if view.number % 2 or (view.number and is_choice.all()):
        draws = np.where(is_choice, view.uniform(1)[0], 2)
        share = 2 * KICKED * float(sample("uniform", view.key(), 1)[0])
        is_kicked = (draws < share) | (draws <= np.sort(draws)[: min(2, is_choice.sum())].max())
        start = np.where(is_kicked, view.random_points(1)[0], start)
    order = view.uniform(1)[0].argsort(kind="stable")
    columns = order[is_choice[order]]
    choices = np.column_stack([columns, view.box.ends()[1][columns] + 1]).astype(np.int64)
    view.note("swaps", "Trying the values of one choice after another")
    population = Swaps(view.box.snap(start[None]), np.array([np.inf]), choices, view.facts.batch)
    length = ROUNDS * round_length(view.facts)
    return Attempt(population, length, length)


def note_unswappable(view: View, ended: BasePopulation) -> Stored:
    if ended.scores[0] > view.best.score or len(ended.ask({}, 0)):
        return {}
    columns = view.variables.is_unordered.nonzero()[0].tolist()
    return {"unswappable": [(j, round(ended.points[0, j])) for j in columns]}


def is_unswappable(x: Array, found: Sequence[Sequence[int]]) -> bool:
    return bool(found) and all(round(x[j]) == level for j, level in found)


def switch(view: View) -> Attempt:
    """A descent under another value of one choice, whose best settings may be quite different.
    The attempts go through all values, in a scattered order."""
    start, columns = view.from_best().copy(), view.variables.is_unordered.nonzero()[0]
    counts = (view.box.ends()[1][columns] + 1).astype(np.intp)
    pairs = np.column_stack([columns.repeat(counts), np.concatenate([*map(np.arange, counts)])])
    pairs = pairs[sample("uniform", word(0, 0), len(pairs)).argsort(kind="stable")]
    others = pairs[pairs[:, 1] != np.rint(start[pairs[:, 0]])]
    column, level = others[view.number % len(others)]
    start[column] = level
    if view.number // len(others) % 2:  # the best settings may be in another basin too
        start = np.where(view.variables.is_unordered, start, view.random_points(1)[0])
    return local.descend(view, start, SWITCH_STEP, "another value of a choice")
