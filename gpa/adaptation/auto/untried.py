"""The search that takes the points of an integer problem in a scattered order, so that it gets to
the ones that every other search passes over."""

import math

import numpy as np

from gpa._core import word
from gpa.adaptation.auto.attempt import Attempt
from gpa.adaptation.auto.facts import RunFacts
from gpa.adaptation.auto.view import View
from gpa.engines.protocol import CHOSEN_CELLS
from gpa.engines.sample import Sample

# Where there are more points than can be listed, none is taken to be left once so many in a row
# were all known. Linear equalities can bring that about.
LISTABLE, DRY = 2**20, 30_000
SCARCE = 4  # points for each evaluation of the budget
TURNS, FEWEST, MOST = 64, 16, 2048  # that cover all points, and the points of one


def length(facts: RunFacts, number: int = 0) -> int:
    most = min(MOST, CHOSEN_CELLS // facts.dim)
    return facts.in_batches(max(FEWEST, min((facts.points or DRY) // TURNS, most)))


def is_exhausted(facts: RunFacts, turns: int, dry: int) -> bool:
    return turns * length(facts) >= facts.points if 0 < facts.points <= LISTABLE else dry >= DRY


def may_run_dry(view: View) -> bool:
    """Whether so few points are left that the other searches may no longer meet one."""
    is_tied = view.variables.equalities is not None and view.variables.box.integers.size > 0
    return is_tied or 0 < view.facts.points <= SCARCE * view.facts.budget


def untried(view: View) -> Attempt:
    """The points are numbered, and visited in steps that share no factor with their total."""
    variables, total, count = view.variables, view.facts.points, length(view.facts)
    view.note("none", "Trying points that have not been tried")
    view.independent = False
    if not 0 < total <= 2**52:
        return Attempt(Sample(view.random_points(count)), count, 0)
    step = total * 61803398875 // 10**11
    while math.gcd(step, total) != 1:
        step += 1
    numbers = np.array(
        [(word(0, 0) + view.number * count + i) * step % total for i in range(count)]
    )
    points = np.tile(variables.box.ends()[0], (count, 1))
    for j, values in enumerate(variables.lattice or []):
        numbers, digits = np.divmod(numbers, values)
        points[:, j] += digits
    return Attempt(Sample(variables.to_search(points)), count, 0)
