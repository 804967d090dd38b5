"""The turn that counts how many others each variable interacts with."""

import numpy as np

from gpa._core import INFEASIBLE, apply
from gpa._frozen.v2.turn import Situation, Turn
from gpa.adaptation.controller import Steps

EXPERIMENTS = 128  # of three evaluations each
SHARE = 0.25  # of the other variables that move in one
REACH = 0.15  # of a variable's length


def length(situation: Situation, number: int) -> int:
    return 3 * EXPERIMENTS


def says_loose(partners: float | None, dim: int) -> bool:
    """A chain of variables, in which each has two partners, still is."""
    return partners is not None and partners <= min(2.5, (dim - 1) / 2)


def probe(turn: Turn) -> Steps[None]:
    """An experiment asks whether the effect of moving one variable changes when a random share of
    the others move too. It does not if none of its partners is among them, so the rate at which
    that happens gives their number."""
    turn.note("none", "Probing how many others each variable interacts with")
    centre, base = turn.from_best(), turn.best.score
    count = max(min(EXPERIMENTS, 1_000_000 // turn.dim), 10)
    draws = turn.uniform(count)
    one = draws == draws.max(axis=1, keepdims=True)
    others = (turn.uniform(count) < SHARE) & ~one
    moves = (2 * turn.uniform(count) - 1) * REACH * turn.lengths_at(centre)
    moved = turn.moved(centre, moves)
    points = np.concatenate([np.where(mask, moved, centre) for mask in (one, others, one | others)])
    scores = (yield from turn.evaluate(points)).reshape(3, count)
    alike = [
        abs((alone - base) - (both - rest)) < 0.02 * (abs(alone - base) + abs(both - rest))
        for alone, rest, both in scores.T.tolist()
        if max(base, alone, rest, both) < INFEASIBLE and (alone != base or both != rest)
    ]
    rate = (sum(alike) + 0.5) / (len(alike) + 0.5) if len(alike) > count // 4 else 1e-300
    logs = apply("log", [rate, 1 - SHARE])
    turn.partners = min(abs(float(logs[0] / logs[1])), turn.dim - 1)
