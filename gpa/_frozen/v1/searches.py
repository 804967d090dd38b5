"""The kinds of stage in an `auto` run. Each sizes its engine to its share of the budget."""

import numpy as np

from gpa._core import apply
from gpa._frozen.v1.single import CMAEngine
from gpa._frozen.v1.stage import Stage
from gpa._util.types import Array
from gpa.adaptation.controller import Steps
from gpa.engines.de import DEEngine
from gpa.engines.protocol import BasePopulation, Engine
from gpa.engines.srtde import SRTDEEngine

MOST_NUMBERS = 2_000_000  # in one population
STRETCH = 40  # evaluations per variable between two looks at a local search


def _evolve_until_collapsed(stage: Stage, engine: Engine, size: int, first: Array) -> Steps[None]:
    size = max(10, min(size, MOST_NUMBERS // stage.dim))
    stage.note(engine.name, pop_size=size)
    points = stage.random_points(size)
    points[: len(first)] = first[:size]
    population, stretch = stage.populate(engine, points), stage.left // 4 + 1
    while stage.left > 0:
        population = yield from stage.evolve(population, stretch)
        if _has_collapsed(population, stage):
            return


def _has_collapsed(population: BasePopulation, stage: Stage) -> bool:
    width = stage.box.search_upper - stage.box.search_lower
    with np.errstate(under="ignore"):
        gathered = (np.ptp(population.points, axis=0) <= 1e-7 * width).all()
    scores = population.scores.tolist()
    return bool(gathered) and max(scores) - min(scores) <= 1e-14 * abs(min(scores))


def sparse(stage: Stage, first: Array) -> Steps[None]:
    """DE that changes a few variables at a time, so that it solves them side by side."""
    size = min(stage.left // (52 * stage.dim), 400)
    engine = DEEngine(pop_size=None, final_size=max(8, min(16, size // 2)))
    yield from _evolve_until_collapsed(stage, engine, size, first)


def srtde(stage: Stage, first: Array) -> Steps[None]:
    """DE that moves all variables at once, and contracts slowly enough to find the best basin."""
    yield from _evolve_until_collapsed(stage, SRTDEEngine(), stage.left // 420, first)


def cma(stage: Stage, from_best: bool) -> Steps[None]:
    """One CMA-ES run, with as many offspring as can converge within the stage."""
    usual = 4 + int(3 * apply("log", stage.dim)[0])
    offspring = max(usual, min(stage.left // (150 + 12 * stage.dim), 100 * stage.dim, 2000))
    engine = CMAEngine(offspring, 0.1 if from_best else 0.2)
    stage.note(engine.name, pop_size=offspring)
    start = stage.x if from_best else stage.random_points(1)
    yield from stage.evolve(stage.populate(engine, start), stage.left)


def descend(stage: Stage, engine: Engine, start: Array) -> Steps[None]:
    stage.note(engine.name)
    yield from stage.evolve(stage.populate(engine, start), stage.left)


class _Line:
    """A local search that is advanced in stretches."""

    def __init__(self, engine: Engine, dim: int) -> None:
        self.engine, self.stretch = engine, STRETCH * dim
        self.population: BasePopulation | None = None
        self.rate = 0.0  # its last stretch's gain per evaluation

    def advance(self, stage: Stage, afresh: bool) -> Steps[None]:
        before, began = stage.score, stage.cycle.nfev
        if self.population is None or (afresh and self.population.scores[0] > before):
            self.population = stage.populate(self.engine, stage.x)
        else:
            before = float(self.population.scores[0])
        self.population = yield from stage.evolve(self.population, self.stretch)
        gain = before - float(self.population.scores[0])
        self.rate = gain / (stage.cycle.nfev - began) if gain > 1e-15 * abs(before) else 0.0


def polish(stage: Stage, engines: list[Engine]) -> Steps[None]:
    """Lets local searches take turns on the best point. The faster one's turns grow, and it keeps
    what it has learnt; the slower one starts again from the best point each time."""
    stage.note(" and ".join(engine.name for engine in engines))
    lines = [_Line(engine, stage.dim) for engine in engines]
    leader = None
    while stage.left > 0:
        for line in lines:
            if stage.left > 0:
                yield from line.advance(stage, afresh=line is not leader)
        leader = max(lines, key=lambda line: line.rate)
        if not leader.rate:
            return
        for line in lines:
            line.stretch = 2 * line.stretch if line is leader else STRETCH * stage.dim
