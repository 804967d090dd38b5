"""The course of an `auto` run: the start points, and then one turn after another."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gpa._core import INFEASIBLE
from gpa._frozen.v1 import controller as first
from gpa._frozen.v2 import probe, untried, wide
from gpa._frozen.v2.ledger import Ledger
from gpa._frozen.v2.searches import Search, scatter, suitable
from gpa._frozen.v2.sqp import SQPEngine
from gpa._frozen.v2.turn import Found, Situation, Turn
from gpa._util import checks
from gpa._util.types import Array, Stored
from gpa.adaptation.controller import Controller, Cycle, State, Steps
from gpa.problems.variables.box import Box
from gpa.problems.variables.warp import Warp

# What `without` may name.
PARTS = (*first.PARTS, "model", "sweep", "refine", "hop", "shade", "relaxed", "feedback")
MAX_BATCH = 100_000
PRECISE = 9  # the digits that finite differences need


class Memory(NamedTuple):
    first: Array  # the start points
    best: Found
    ledger: Ledger = Ledger()
    idle: bool = False  # whether the last turn met only points that had been evaluated
    dry: int = 0  # points that the latest turns of `untried` have offered in vain
    partners: float | None = None
    digits: int = 0  # the most that the best value has had at the end of a turn
    warp: tuple[Warp | None, ...] = ()  # empty until it has been worked out; never stored


class AutoController(Controller):
    """A cycle is one turn."""

    compact = recalls = True
    judges_tol = "controller"

    def __init__(self, without: Collection[str], batch: int = 1) -> None:
        parts = [without] if isinstance(without, str) else without
        self.without = sorted({checks.choice("part", part, PARTS) for part in parts})
        if {"sparse", "srtde"} <= set(self.without):
            raise ValueError("without may hold sparse or srtde, but not both")
        self.batch = checks.integer("batch", batch, 1, MAX_BATCH)

    def first_size(self, dim: int, budget: int) -> int:
        return self.batch

    def check_size(self, name: str, size: int) -> None:
        """Any number of start points will do."""

    def describe(self) -> Stored:
        return {"without": self.without} | ({"batch": self.batch} if self.batch > 1 else {})

    def begin(self, points: Array, box: Box, budget: int) -> State:
        return State({}, Memory(points, Found(points[0])))

    def dump_memory(self, memory: Memory) -> Stored:
        stored = memory._asdict() | {"ledger": memory.ledger._asdict()}
        del stored["warp"]
        return stored

    def load_memory(self, stored: Stored) -> Memory:
        return Memory(**stored)._replace(
            best=Found(*stored["best"]), ledger=Ledger.load(stored["ledger"])
        )

    def cycle(self, state: State, cycle: Cycle) -> Steps[State]:
        memory: Memory = state.memory
        outline, began = cycle.prior, cycle.nfev
        given = memory.first[: outline.given]
        x0 = given[0] if len(given) == 1 else None
        [warp] = memory.warp or [Warp.of(cycle.box, x0) if outline.may_warp else None]
        situation = self._situation(cycle, memory, warp is not None)
        if cycle.index == 0 or outline.noisy:
            turn = Turn(cycle, situation, 0, memory.best, given, warp, warp is not None)
            yield from (
                wide.through_noise(turn) if cycle.index else _evaluate_start(turn, memory.first)
            )
            return State({}, memory._replace(best=turn.best, digits=_digits(turn.best.score)))

        ledger, scattered = memory.ledger, scatter(situation)
        if outline.tol is not None and ledger.agrees(memory.best.score, outline.agree):
            cycle.stop = "tol"
        elif untried.is_exhausted(situation, ledger.account(scattered).turns, memory.dry):
            cycle.stop = "exhausted"
        integers = bool(outline.variables.box.integers.size)
        if memory.idle:
            search, reason = scattered, "The last turn met only known points."
        else:
            search = ledger.choose(self._searches(situation, warp), situation)
            reason = ledger.reason(search)
        account = ledger.account(search)
        turn = Turn(cycle, situation, account.turns, memory.best, given, warp, search.warped)
        turn.reason = reason
        yield from search.run(turn)
        spent, length = cycle.nfev - began, search.length(situation, account.turns)
        dry = 0 if spent else memory.dry + (length if search.name == "untried" else 0)
        # A very short turn must not come round again and again, since each takes time to plan.
        cost = max(spent, length if integers else 0, situation.dim, began // 120)
        found = turn.own.score if "feedback" not in self.without else math.inf
        ledger = ledger.after(search, cost, memory.best.score, found, turn.independent)
        idle, digits = integers and not spent, memory.digits
        if digits < PRECISE:
            digits = max(digits, _digits(turn.best.score))
        return State(
            {}, Memory(memory.first, turn.best, ledger, idle, dry, turn.partners, digits, (warp,))
        )

    def _situation(self, cycle: Cycle, memory: Memory, two_views: bool) -> Situation:
        dim, partners, count = cycle.box.dim, memory.partners, len(cycle.prior.constraints.parts)
        constraints, residuals = sum(cycle.widths[:count]), sum(cycle.widths[count:])
        return Situation(
            dim=dim,
            budget=cycle.budget,
            left=cycle.budget - cycle.nfev,
            batch=self.batch,
            constrained=bool(cycle.prior.constraints.parts),
            points=cycle.prior.variables.count,
            can_descend=SQPEngine.can_afford(dim, constraints),
            residuals=residuals * SQPEngine.can_afford(dim, constraints, residuals),
            partners=partners,
            loose=probe.says_loose(partners, dim) or memory.ledger.leads("sparse", "cma", "newton"),
            two_views=two_views,
            # Fewer digits than 4 may only be the exact value at a round start or optimum.
            rounded=4 <= memory.digits < PRECISE and not cycle.prior.variables.box.integers.size,
        )

    def _searches(self, situation: Situation, warp: Warp | None) -> list[Search]:
        searches = suitable(situation)
        searches = [search for search in searches if search.part not in self.without] or searches
        if warp is None:
            return searches
        views = [(search, warped) for search in searches for warped in (True, False)]
        return [
            s._replace(warped=warped) for s, warped in views if not (warped and s.name == "untried")
        ]


def _digits(score: float) -> int:
    """Its significant digits, which are at most 7 in single precision, and none for a failure."""
    if not score < INFEASIBLE:
        return 0
    decimal = len(repr(abs(float(score))).partition("e")[0].replace(".", "").strip("0"))
    return min(decimal, 7) if (math.frexp(score)[0] * 2**24).is_integer() else decimal


def _evaluate_start(turn: Turn, points: Array) -> Steps[None]:
    """Without a start of the user's, the first point is a random one near the middle of the box."""
    turn.note("none", "Evaluating the start", pop_size=len(points))
    if not len(turn.given):
        centre = turn.box.scaled(np.full((1, turn.dim), 0.5))
        near = turn.inside(centre + 0.2 * (turn.uniform(1) - 0.5) * turn.lengths_at(centre[0]))
        points = np.concatenate([turn.warp(near) if turn.warp else near, points[1:]])
    yield from turn.evaluate(points, plain=True)
