"""The turn that takes the points of an integer problem in a scattered order, so that it gets to
the ones that every other search passes over."""

import math

import numpy as np

from gpa._core import word
from gpa._frozen.v2.turn import Situation, Turn
from gpa.adaptation.controller import Steps
from gpa.engines.protocol import CHOSEN_CELLS

# Where there are more points than can be listed, none is taken to be left once so many in a row
# were all known. Linear equalities can bring that about.
LISTABLE, DRY = 2**20, 30_000


def length(situation: Situation, number: int) -> int:
    most = min(1024 + 16 * number, 8192, CHOSEN_CELLS // situation.dim)
    return situation.in_batches(max(16, min((situation.points or DRY) // 64, most)))


def _offered(situation: Situation, turns: int) -> int:
    return sum(length(situation, number) for number in range(turns))


def is_exhausted(situation: Situation, turns: int, dry: int) -> bool:
    if 0 < situation.points <= LISTABLE:
        return _offered(situation, turns) >= situation.points
    return dry >= DRY


def untried(turn: Turn) -> Steps[None]:
    """The points are numbered, and visited in steps that share no factor with their total."""
    variables, total = turn.cycle.prior.variables, turn.situation.points
    count = length(turn.situation, turn.number)
    turn.note("none", "Trying points that have not been tried")
    if not 0 < total <= 2**52:
        yield from turn.evaluate(turn.random_points(count))
        return
    step = total * 61803398875 // 10**11
    while math.gcd(step, total) != 1:
        step += 1
    first = word(0, 0) + _offered(turn.situation, turn.number)
    numbers = np.array([(first + i) * step % total for i in range(count)])
    points = np.tile(variables.box.ends()[0], (count, 1))
    for j, values in enumerate(variables.lattice or []):
        numbers, digits = np.divmod(numbers, values)
        points[:, j] += digits
    yield from turn.evaluate(variables.to_search(points))
