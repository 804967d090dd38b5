"""CMA-ES that starts again with twice the population whenever it has converged (IPOP: Auger and
Hansen, CEC 2005)."""

import numpy as np

from gpa._core import sample
from gpa._util.checks import LARGEST_COUNT
from gpa._util.types import Array, Stored
from gpa.adaptation.controller import (
    CHOICE,
    FIRST_MEMBERS,
    PRIMARY,
    Controller,
    Cycle,
    State,
    Steps,
)
from gpa.engines.cmaes import CMAESEngine, Strategy, usual_offspring
from gpa.engines.protocol import CHOSEN_CELLS, MAX_CELLS
from gpa.engines.sample import Sample
from gpa.jobs.job import Job
from gpa.problems.variables.box import Box

MAX_DIM = 5000  # its matrices have n^2 entries
MOST_DOUBLINGS = 9


class Restarts(Controller):
    """A cycle is one run of CMA-ES. The first starts from the best of the start points."""

    compact = True
    judges_tol = "controller"

    def __init__(self, pop_size: int | None, sigma: float) -> None:
        self.pop_size, self.sigma = pop_size, sigma

    def first_size(self, dim: int, budget: int) -> int:
        return 1

    def describe(self) -> Stored:
        return {"pop_size": self.pop_size, "sigma": self.sigma}

    def begin(self, points: Array, box: Box, budget: int) -> State:
        if box.dim > MAX_DIM or (self.pop_size or 0) * box.dim > MAX_CELLS:
            raise ValueError(
                f"cmaes takes at most {MAX_DIM:,} variables, and {MAX_CELLS:,} for "
                "pop_size × variables; use auto or gpals-de"
            )
        return State({}, {"first": points, "results": []})

    def cycle(self, state: State, cycle: Cycle) -> Steps[State]:
        box, results, start = cycle.box, state.memory["results"], state.memory["first"]
        if len(results) > 1 and cycle.prior.agree(*results):
            cycle.stop = "tol"
        usual = self.pop_size or usual_offspring(box.dim)
        offspring = max(
            usual, min(usual << min(cycle.index, MOST_DOUBLINGS), CHOSEN_CELLS // box.dim)
        )
        cycle.note({"pop_size": offspring}, "restart" if cycle.index else "start")
        if cycle.index:
            start = box.scaled(sample("uniform", cycle.key(CHOICE), box.dim)[None])
        elif len(start) > 1:
            [first] = yield [Job(Sample(start), {}, 1, cycle.key(FIRST_MEMBERS))]
            start = start[first.scores.argmin(), None]
        widths = box.widths
        strategy = Strategy(offspring, self.sigma)
        if cycle.prior.noisy:
            strategy = strategy.under_noise(box.dim, cycle.budget - cycle.nfev)
        population = CMAESEngine().spread(start[0], box, np.where(widths > 0, widths, 1), strategy)
        rival = results[0] if results else np.inf
        [ended] = yield [Job(population, {"rival": rival}, LARGEST_COUNT, cycle.key(PRIMARY))]
        return State(
            {}, {"first": start, "results": sorted([*results, float(ended.scores[0])])[:2]}
        )
