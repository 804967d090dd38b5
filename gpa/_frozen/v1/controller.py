"""Which stage comes when, with what share, and why."""

from collections.abc import Collection

from gpa._frozen.v1 import searches
from gpa._frozen.v1.memory import Kind, Memory, Step
from gpa._frozen.v1.probe import interaction
from gpa._frozen.v1.stage import Stage
from gpa._util import checks
from gpa._util.types import Array, Stored
from gpa.adaptation.controller import Controller, Cycle, State, Steps
from gpa.engines.de import DEEngine
from gpa.engines.protocol import Engine
from gpa.engines.single import CompassEngine, NewtonEngine
from gpa.problems.variables.box import Box

PARTS = ("probe", "sparse", "srtde", "cma", "newton", "compass")

INTERACTING = 0.03  # the probe's reading from which variables count as coupled
CMA_MAX_DIM = 150  # CMA-ES costs n^2 an evaluation; beyond this that outweighs all else

# In evaluations per variable: the least with which each DE pays, and the most for one round.
SPARSE_NEEDS = 200
SRTDE_NEEDS = 3000
LONGEST_ROUND = 30_000

SCOUTS = {Kind.NEWTON: NewtonEngine(), Kind.COMPASS: CompassEngine()}


class FirstAutoController(Controller):
    """A cycle is one stage. The first ones scout; then rounds of global search and polishing
    follow each other, each laid out for the budget that is left."""

    judges_tol = None
    takes_values = False

    def __init__(self, without: Collection[str], batch: int = 1) -> None:
        if batch > 1:
            raise ValueError("batch needs numerics 2; leave one of them out")
        if isinstance(without, str):
            without = [without]
        self.without = sorted({checks.choice("part", part, PARTS) for part in without})
        if {"sparse", "srtde"} <= set(self.without):
            raise ValueError("without may hold sparse or srtde, but not both")
        self._evaluator = DEEngine()  # a population's first generation just evaluates its members

    def first_size(self, dim: int, budget: int) -> int:
        return max(4, min(2 * dim + 8, budget // 25, 200))

    def check_size(self, name: str, size: int) -> None:
        """Any number of start points will do."""

    def describe(self) -> Stored:
        return {"without": self.without}

    def begin(self, points: Array, box: Box, budget: int) -> State:
        scouts = self._kept(
            Step(Kind.SAMPLE, 1, "Evaluating the start points."),
            Step(
                Kind.NEWTON,
                min(max(budget // 50, 30 * box.dim), budget // 4),
                "Trying quasi-Newton descent first, since it solves a smooth problem cheaply.",
            ),
            Step(
                Kind.COMPASS,
                min(60 * box.dim, budget // 8),
                "Trying coordinate search, which needs no smoothness.",
            ),
            Step(Kind.PROBE, budget // 50, "Probing how strongly the variables interact."),
        )
        return State({}, Memory(scouts, points, points[0]))

    def dump_memory(self, memory: Memory) -> Stored:
        return memory._asdict()

    def load_memory(self, stored: Stored) -> Memory:
        return Memory.load(stored)

    def cycle(self, state: State, cycle: Cycle) -> Steps[State]:
        memory: Memory = state.memory
        if not memory.steps:
            length = min(cycle.budget - cycle.nfev, LONGEST_ROUND * cycle.box.dim)
            memory = memory._replace(round=memory.round + 1, end=cycle.nfev + length)
            steps = self._lay_out_round(memory, length / cycle.box.dim, cycle.box.dim)
            memory = memory._replace(steps=steps)
        (kind, share, reason), *later = memory.steps
        evaluations = int(share * (memory.end - cycle.nfev) if memory.round else share)
        stage = Stage(cycle, max(evaluations, 1), reason, memory.x, memory.score)
        memory = yield from self._run(kind, stage, memory)
        return State({}, memory._replace(steps=later, x=stage.x, score=stage.score))

    def _kept(self, *steps: Step) -> list[Step]:
        return [step for step in steps if step.kind.value not in self.without]

    def _lay_out_round(self, memory: Memory, per_variable: float, dim: int) -> list[Step]:
        first, odd = memory.round == 1, memory.round % 2
        can_cma = dim <= CMA_MAX_DIM and "cma" not in self.without
        can_sparse = per_variable >= SPARSE_NEEDS and "sparse" not in self.without
        can_srtde = per_variable >= SRTDE_NEEDS and "srtde" not in self.without
        because = _finding(memory.reading) if first else "Restarting with the budget that is left"
        few = f"{because}: DE that changes a few variables at a time."
        every = f"{because}: DE that moves all variables at once."

        if _loosely_coupled(memory) and can_sparse and (odd or not can_cma):
            steps = [Step(Kind.SPARSE, 0.66, few)]
        elif can_cma and can_srtde:
            refine = "Running CMA-ES from the best point, to learn the shape of its basin."
            steps = [Step(Kind.SRTDE, 0.62, every), Step(Kind.CMA, 0.75, refine)]
        elif can_cma:
            origin = "the best point" if odd else "a random point"
            short = f"{because}, and the budget is short for DE: CMA-ES from {origin}."
            steps = [Step(Kind.CMA if odd else Kind.FRESH_CMA, 0.92, short)]
        elif can_srtde:
            few = f"{because}, but CMA-ES is too slow here: first DE on a few variables at a time."
            every = "Running DE that moves all variables at once."
            steps = self._kept(Step(Kind.SPARSE, 0.3, few), Step(Kind.SRTDE, 0.75, every))
        else:
            steps = self._kept(Step(Kind.SPARSE, 0.66, few), Step(Kind.SRTDE, 0.66, every))[:1]
        if self._polishers(memory):
            steps.append(
                Step(Kind.POLISH, 1, "Polishing the best point, for as long as that gains.")
            )
        return steps

    def _polishers(self, memory: Memory) -> list[Engine]:
        engines: list[Engine] = [NewtonEngine(), CompassEngine(0.01)]
        if _loosely_coupled(memory):
            engines.reverse()
        return [engine for engine in engines if engine.name not in self.without]

    def _run(self, kind: Kind, stage: Stage, memory: Memory) -> Steps[Memory]:
        # The start points join the first round's populations; later rounds start afresh.
        first = memory.first if memory.round <= 1 else memory.first[:0]
        if kind is Kind.SAMPLE:
            stage.note("none", pop_size=len(first))
            yield from stage.evolve(stage.populate(self._evaluator, first), 1)
            memory = memory._replace(start=stage.x)
        elif kind in (Kind.NEWTON, Kind.COMPASS):
            assert memory.start is not None
            yield from searches.descend(stage, SCOUTS[kind], memory.start)
        elif kind is Kind.PROBE:
            stage.note("none")
            memory = memory._replace(reading=(yield from interaction(stage, self._evaluator)))
        elif kind is Kind.SPARSE:
            yield from searches.sparse(stage, first)
        elif kind is Kind.SRTDE:
            yield from searches.srtde(stage, first)
        elif kind is Kind.POLISH:
            yield from searches.polish(stage, self._polishers(memory))
        else:
            yield from searches.cma(stage, from_best=kind is Kind.CMA)
        return memory


def _loosely_coupled(memory: Memory) -> bool:
    return memory.reading is not None and memory.reading < INTERACTING


def _finding(reading: float | None) -> str:
    if reading is None:
        return "The variables may interact"
    verb = "hardly interact" if reading < INTERACTING else "interact"
    return f"The variables {verb} ({reading:.2f} on a scale of 0 to 1)"
