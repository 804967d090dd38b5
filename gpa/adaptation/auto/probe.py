"""The search that counts how many others each variable interacts with."""

import numpy as np

from gpa._core import INFEASIBLE, apply
from gpa._util.types import Array
from gpa.adaptation.auto.attempt import Attempt
from gpa.adaptation.auto.view import View
from gpa.engines.sample import Sample

EXPERIMENTS, MOST_CELLS = 128, 1_000_000  # of three evaluations each
FEWEST, TELLING = 10, 4  # experiments; and one in so many must show an effect
SHARE = 0.25  # of the other variables that move in one
REACH = 0.15  # of a variable's length
ALIKE = 0.02  # the share by which two effects may differ
FEW = 2.5  # partners, so that a chain of variables, in which each has two, is loose


def probe(view: View) -> Attempt:
    """An experiment asks whether the effect of moving one variable changes when a random share of
    the others move too. It does not if none of its partners is among them."""
    view.note("none", "Probing how many others each variable interacts with")
    centre, count = view.from_best(), max(min(EXPERIMENTS, MOST_CELLS // view.dim), FEWEST)
    draws = view.uniform(count)
    one = draws == draws.max(axis=1, keepdims=True)
    others = (view.uniform(count) < SHARE) & ~one
    moved = view.moved(centre, (2 * view.uniform(count) - 1) * REACH * view.lengths_at(centre))
    points = np.concatenate([np.where(mask, moved, centre) for mask in (one, others, one | others)])
    return Attempt(Sample(points), len(points), 0)


def says_loose(scores: Array, base: float, dim: int) -> bool:
    """The rate at which the effects are alike gives the number of partners."""
    alike = [
        abs((alone - base) - (both - rest)) < ALIKE * (abs(alone - base) + abs(both - rest))
        for alone, rest, both in scores.reshape(3, -1).T.tolist()
        if max(base, alone, rest, both) < INFEASIBLE and (alone != base or both != rest)
    ]
    rate = (
        (sum(alike) + 0.5) / (len(alike) + 0.5)
        if len(alike) > len(scores) // (3 * TELLING)
        else 1e-300
    )
    logs = apply("log", [rate, 1 - SHARE])
    return abs(float(logs[0] / logs[1])) <= min(FEW, (dim - 1) / 2)
