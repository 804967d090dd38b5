"""The course of an `auto` run: the start points, and then one turn after another."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from gpa._core import FAILED, INFEASIBLE
from gpa._util import checks
from gpa._util.types import Array, Stored
from gpa.adaptation.auto import choice, local, modelled, wide
from gpa.adaptation.auto.bottom import Bottom
from gpa.adaptation.auto.memory import Memory
from gpa.adaptation.auto.table import PARTS, SEARCHES, Search
from gpa.adaptation.auto.turn import Turn
from gpa.adaptation.auto.view import Found, View
from gpa.adaptation.controller import Controller, Cycle, State, Steps
from gpa.engines.model import Model
from gpa.engines.sample import Sample
from gpa.jobs.job import Job
from gpa.problems.variables.box import Box
from gpa.problems.variables.warp import Warp

MAX_BATCH = 100_000
ENGINES = *local.ENGINES, local.BUNDLE, wide.LAGRANGIAN, wide.RELAXED, Model.engine
FEWEST_STARTS = 3  # so that their median is a typical value
# In units: the sides of the cubes about the box's middle for the first point, and about that for
# the others.
FIRST_REACH, START_REACH = 0.2, 0.55


class AutoController(Controller):
    """A cycle is one turn."""

    compact = recalls = archives = judges_patience = True
    judges_tol = "controller"

    def __init__(self, without: Collection[str], batch: int = 1) -> None:
        parts = [without] if isinstance(without, str) else without
        self.without = sorted({checks.choice("part", part, PARTS) for part in parts})
        if {"sparse", "srtde"} <= set(self.without):
            raise ValueError("without may hold sparse or srtde, but not both")
        self.batch = checks.integer("batch", batch, 1, MAX_BATCH)

    @property
    def _searches(self) -> Sequence[Search]:
        if not self.without:
            return SEARCHES
        kept = [search for search in SEARCHES if (search.part or search.name) not in self.without]
        return kept if any(not search.needs for search in kept) else SEARCHES

    def first_size(self, dim: int, budget: int) -> int:
        return self.batch

    def check_size(self, name: str, size: int) -> None:
        """Any number of start points will do."""

    def describe(self) -> Stored:
        return {"without": self.without} | ({"batch": self.batch} if self.batch > 1 else {})

    def archive_room(self, dim: int, budget: int, given: int) -> int:
        return modelled.archive_room(dim, budget, given)

    def has_converged(self, memory: Memory, score: float) -> bool | None:
        if memory.bottom.holds(score) and (memory.bottom.settled or memory.bottom.arrivals > 1):
            return True
        return False if local.DESCENT.can_afford(len(memory.best.x), 0) else None

    def begin(self, points: Array, box: Box, budget: int) -> State:
        return State({}, Memory(points, Found(points[0]), Bottom(points[0])))

    def dump_memory(self, memory: Memory) -> Stored:
        return memory.dump()

    def load_memory(self, stored: Stored) -> Memory:
        return Memory.load(stored)

    def cycle(self, state: State, cycle: Cycle) -> Steps[State]:
        memory: Memory = state.memory
        given = memory.first[: cycle.prior.given]
        if not memory.warp:
            x0 = given[0] if len(given) == 1 else None
            memory = memory._replace(
                warp=(Warp.of(cycle.box, x0) if cycle.prior.may_warp else None,)
            )
        [warp], searches = memory.warp, self._searches
        facts = memory.facts(cycle, self.batch, warp is not None)
        view = View(
            cycle, facts, memory.best, given, warp, memory.noisy is not False, memory.ripples
        )
        if cycle.index == 0:
            return State({}, (yield from _evaluate_start(view.of(bool(warp), 0), memory)))
        cycle.stop = choice.reason_to_stop(cycle, facts, memory, searches)
        label, view.reason = choice.choose(cycle, facts, memory, searches, warp)
        turn = Turn(State(state.populations, memory), view, label, searches)
        [population] = yield [turn.job]
        return turn.ended(population, "feedback" not in self.without)


def _evaluate_start(view: View, memory: Memory) -> Steps[Memory]:
    """Without a start of the user's, the first point is a random one near the middle of the box."""
    points = memory.first
    if not len(view.given):
        middle = view.box.scaled(np.full((1, view.dim), 0.5))
        near = view.inside(middle + FIRST_REACH * (view.uniform(1) - 0.5) * view.units)
        points = np.concatenate([view.plain(near), points[1:]])
    if (count := view.facts.in_batches(FEWEST_STARTS) - len(points)) > 0:
        moves = START_REACH * (view.uniform(count) - 0.5) * view.units
        points = np.concatenate([points, view.plain(view.moved(view.seen(points[:1]), moves))])
    view.note("none", "Evaluating the start", pop_size=len(points))
    [sample] = yield [Job(Sample(points), {}, 1, view.key())]
    order, feasible = sample.scores.argsort(kind="stable"), (sample.scores < INFEASIBLE).sum()
    best = Found(points[order[0]], float(sample.scores[order[0]]))
    has_equalities = any(part.equal.any() for part in view.cycle.prior.constraints.parts)
    return memory._replace(
        best=best,
        typical=float(sample.scores[order[feasible // 2]]) if feasible else math.inf,
        bound=bool(INFEASIBLE <= best.score < FAILED or has_equalities),
    )
