"""The points that an `auto` run starts with, and what their values say."""

import math

import numpy as np

from gpa._core import FAILED, INFEASIBLE
from gpa._util.types import Array
from gpa.adaptation.auto.memory import Memory
from gpa.adaptation.auto.view import View
from gpa.adaptation.controller import Cycle

FEWEST = 3  # so that their median is a typical value
# In units: the sides of the cubes about the box's middle for the first point, and about that for
# the others.
FIRST_REACH, REACH = 0.2, 0.55


def _with_any_choices(view: View, points: Array) -> Array:
    if not view.facts.alternatives:
        return points
    return np.where(view.variables.is_unordered, view.random_points(len(points)), points)


def points(view: View, first: Array) -> Array:
    """Without a start of the user's, the first point is a random one near the middle of the box."""
    if not len(view.given):
        middle = view.box.scaled(np.full((1, view.dim), 0.5))
        near = view.inside(middle + FIRST_REACH * (view.uniform(1) - 0.5) * view.units)
        first = np.concatenate([_with_any_choices(view, view.plain(near)), first[1:]])
    if (count := view.facts.in_batches(FEWEST) - len(first)) > 0:
        moves = REACH * (view.uniform(count) - 0.5) * view.units
        first = np.concatenate(
            [first, _with_any_choices(view, view.plain(view.moved(view.seen(first[:1]), moves)))]
        )
    view.note("none", "Evaluating the start", pop_size=len(first))
    return first


def judged(memory: Memory, scores: Array, cycle: Cycle) -> Memory:
    feasible = np.sort(scores[scores < INFEASIBLE])
    has_equalities = any(part.equal.any() for part in cycle.prior.constraints.parts)
    return memory._replace(
        typical=float(feasible[len(feasible) // 2]) if len(feasible) else math.inf,
        bound=bool(INFEASIBLE <= scores.min() < FAILED or has_equalities),
    )
