"""A cheap test of whether the variables interact."""

import numpy as np

from gpa._core import INFEASIBLE
from gpa._frozen.v1.stage import Stage
from gpa._util.types import Array
from gpa.adaptation.controller import Steps
from gpa.engines.protocol import Engine

REACH = 0.15  # of the box's width
FEWEST, MOST = 6, 40  # experiments, of three evaluations each


def interaction(stage: Stage, evaluator: Engine) -> Steps[float]:
    """How much the effect of moving one variable changes when an eighth of the others move too.

    The median over many such experiments: 0 where each variable meets few others, and near 1
    where all meet all. It is 1 too if nothing could be learnt.
    """
    count, box = min(max(stage.left // 3, FEWEST), MOST), stage.box
    centre, base = stage.x, stage.score
    order = np.argsort(stage.uniform(count), axis=1, kind="stable")
    one, others = order == 0, (order > 0) & (order <= max(1, stage.dim // 8))
    with np.errstate(under="ignore"):
        moves = (2 * stage.uniform(count) - 1) * REACH * (box.search_upper - box.search_lower)
    inside = (centre + moves >= box.search_lower) & (centre + moves <= box.search_upper)
    moved = np.clip(
        np.where(inside, centre + moves, centre - moves), box.search_lower, box.search_upper
    )
    points = np.concatenate([np.where(mask, moved, centre) for mask in (one, others, one | others)])
    population = yield from stage.evolve(stage.populate(evaluator, points), 1)
    return _median_change(base, population.scores.reshape(3, count))


def _median_change(base: float, scores: Array) -> float:
    changes = sorted(
        abs((alone - base) - (both - others)) / (abs(alone - base) + abs(both - others))
        for alone, others, both in scores.T.tolist()
        if max(base, alone, others, both) < INFEASIBLE and (alone != base or both != others)
    )
    return float(changes[len(changes) // 2]) if len(changes) >= FEWEST // 2 else 1.0
