"""The course of an `auto` run: the start points, and then one turn after another."""

from collections.abc import Collection, Sequence

from gpa._util import checks
from gpa._util.types import Array, Stored
from gpa.adaptation.auto import choice, choosing, local, modelled, start, wide
from gpa.adaptation.auto.bottom import Bottom
from gpa.adaptation.auto.memory import Memory
from gpa.adaptation.auto.overlap import Overlap
from gpa.adaptation.auto.table import PARTS, SEARCHES, Search
from gpa.adaptation.auto.turn import Turn
from gpa.adaptation.auto.view import Found, View
from gpa.adaptation.controller import Controller, Cycle, State, Steps
from gpa.engines.groups.cooperation import Cooperation
from gpa.engines.groups.survey import SURVEY
from gpa.engines.mixed import Mixed
from gpa.engines.model import Model
from gpa.engines.sample import Sample
from gpa.engines.swaps import Swaps
from gpa.jobs.job import Job
from gpa.problems.variables.box import Box
from gpa.problems.variables.coordinates import Variables
from gpa.problems.variables.warp import Warp

MAX_BATCH = 100_000
ENGINES = (
    *local.ENGINES,
    local.BUNDLE,
    wide.LAGRANGIAN,
    wide.RELAXED,
    Model.engine,
    Mixed.engine,
    Swaps.engine,
    SURVEY,
    wide.LIMITED,
    Cooperation.engine,
)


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
        return kept if any(search.is_general for search in kept) else SEARCHES

    def first_size(self, dim: int, budget: int) -> int:
        return self.batch

    def check_size(self, name: str, size: int) -> None:
        """Any number of start points will do."""

    def describe(self) -> Stored:
        return {"without": self.without} | ({"batch": self.batch} if self.batch > 1 else {})

    def archive_room(self, dim: int, budget: int, given: int, is_dear: bool) -> int:
        return modelled.archive_room(dim, budget, given, is_dear)

    def has_converged(self, memory: Memory, score: float, variables: Variables) -> bool | None:
        is_settled = memory.bottom.settled and (
            not variables.alternatives or choosing.is_unswappable(memory.best.x, memory.unswappable)
        )
        if memory.bottom.holds(score) and (is_settled or memory.bottom.arrivals > 1):
            return True
        return False if local.DESCENT.can_afford(len(memory.best.x), 0) else None

    def begin(self, points: Array, box: Box, budget: int) -> State:
        return State({}, Memory(points, Found(points[0]), Bottom(points[0])))

    def dump_memory(self, memory: Memory) -> Stored:
        return memory.dump()

    def load_memory(self, stored: Stored) -> Memory:
        return Memory.load(stored)

    def _view(self, memory: Memory, cycle: Cycle, crowd: int = 1) -> View:
        [warp], given = memory.warp, memory.first[: cycle.prior.given]
        facts = memory.facts(cycle, max(self.batch, crowd), warp is not None)
        return View(
            cycle, facts, memory.best, given, warp, memory.noisy is not False, memory.ripples
        )

    def cycle(self, state: State, cycle: Cycle) -> Steps[State]:
        memory: Memory = state.memory
        if not memory.warp:
            x0 = memory.first[0] if cycle.prior.given == 1 else None
            memory = memory._replace(
                warp=(Warp.of(cycle.box, x0) if cycle.prior.may_warp else None,)
            )
        view, searches = self._view(memory, cycle), self._searches
        heeds_results = "feedback" not in self.without
        if cycle.index == 0:
            points, source = start.points(view.of(bool(view.scales), 0), memory.first), None
            if cycle.now is not None:  # all the turns then belong to this one job
                source = Overlap(memory, points, cycle, self._view, searches, heeds_results)
            [sample] = yield [Job(Sample(points), {}, 1, view.key(), source=source)]
            best = Found(points[sample.scores.argmin()], float(sample.scores.min()))
            return State({}, start.judged(memory._replace(best=best), sample.scores, cycle))
        cycle.stop = choice.reason_to_stop(cycle, view.facts, memory, searches)
        label, view.reason = choice.choose(cycle, view.facts, memory, searches, view.scales)
        turn = Turn(State(state.populations, memory), view, label, searches)
        grant = turn.grant()
        [population] = yield [grant.job(view.warp)]
        return turn.ended(grant, population, cycle.nfev - grant.began, heeds_results)
