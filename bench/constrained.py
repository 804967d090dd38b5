"""The constrained figures of the manual, beside three of SciPy's solvers.

python -m bench.constrained [cec2006] [designs] [cost]        (default: all)
"""

import math
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

import gpa
from bench.common import Array, headline, machine, publish, show, table
from bench.designs import DESIGNS
from bench.trials import each
from gpa.study import BudgetSpent

Solver = str | gpa.Method  # a rival's name, or one of gpa's methods
EQUALITY_TOL = SOLVED = 1e-4
# g20 has no known feasible point, and no solver of the competition found one of g22's.
CEC2006 = [f"g{number:02}" for number in range(1, 25) if number not in (20, 22)]


class Problem(NamedTuple):
    model: Callable[[Array], tuple[float, Any]]  # the value, and the constraints' values
    bounds: Array
    low: Array  # of those; their upper limit is 0
    target: float
    integrality: Any = None


class Attempt(NamedTuple):
    solver: Solver
    problem: str
    budget: int
    seed: int


@cache
def problem(name: str) -> Problem:
    if name in DESIGNS:
        model, bounds, best, integrality = DESIGNS[name]
        box = np.array(bounds, float)
        low = np.full(len(model(box.mean(axis=1))[1]), -np.inf)
        return Problem(model, box, low, best * (1 + 1e-6), integrality)
    import pygmo

    published = pygmo.cec2006(int(name[1:]))  # Liang and others (2006)
    whole = pygmo.problem(published)

    def outputs(x: Array) -> tuple[float, Array]:
        values = whole.fitness(x)
        return values[0], values[1:]

    low = np.where(np.arange(whole.get_nc()) < whole.get_nec(), 0, -np.inf)
    target = outputs(published.best_known())[0] + SOLVED
    return Problem(outputs, np.array(whole.get_bounds()).T, low, target)


class Counted:
    """For SciPy, which asks for the value and the constraints apart. A point counts once."""

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem, self.budget, self.solved, self.calls = problem, budget, False, 0
        self.seen: dict[bytes, tuple[float, Any]] = {}
        self.slack = np.where(problem.low == 0, EQUALITY_TOL, 0)

    def __call__(self, x: Array, part: int) -> Any:
        self.calls += 1
        if self.calls > 8 * self.budget:  # a solver that goes round among known points
            raise BudgetSpent
        x = np.clip(x, *self.problem.bounds.T)
        if self.problem.integrality:
            x = np.where(self.problem.integrality, np.rint(x), x)
        if (key := x.tobytes()) not in self.seen:
            value, values = self.seen[key] = self.problem.model(x)
            # SciPy's local solvers end on a constraint's edge, so rounding is forgiven them.
            met = (values <= self.slack + 1e-9) & (values >= self.problem.low - self.slack - 1e-9)
            self.solved = value <= self.problem.target and met.all()
            if self.solved or len(self.seen) == self.budget:
                raise BudgetSpent
        return np.asarray(self.seen[key][part])

    def constraint(self, slack: Any) -> optimize.NonlinearConstraint:
        return optimize.NonlinearConstraint(partial(self, part=1), self.problem.low - slack, slack)


def _slsqp(counted: Counted, rng: np.random.Generator) -> None:
    # The best known values use all of the tolerance, so an equality is given as a band.
    bounds, constraint = counted.problem.bounds, counted.constraint(counted.slack)
    options = {"maxiter": 500, "ftol": 1e-10}
    while True:
        start, value = rng.uniform(*bounds.T), partial(counted, part=0)
        optimize.minimize(
            value, start, method="SLSQP", bounds=bounds, constraints=constraint, options=options
        )


def _cobyqa(counted: Counted, rng: np.random.Generator) -> None:
    """In the unit cube, since it has one radius for all variables."""
    (lower, upper), slack = counted.problem.bounds.T, counted.slack

    def outputs(unit: Array, part: int) -> Any:
        return counted(lower + unit * (upper - lower), part)

    limits = optimize.NonlinearConstraint(
        partial(outputs, part=1), counted.problem.low - slack, slack
    )
    options = {"initial_tr_radius": 0.25, "final_tr_radius": 1e-10, "feasibility_tol": 1e-9}
    while True:
        start, cube = rng.random(len(lower)), optimize.Bounds(0, 1)
        optimize.minimize(
            outputs, start, (0,), "COBYQA", bounds=cube, constraints=limits, options=options
        )


def _evolution(counted: Counted, rng: np.random.Generator) -> None:
    optimize.differential_evolution(
        partial(counted, part=0),
        counted.problem.bounds,
        constraints=counted.constraint(counted.slack),
        integrality=counted.problem.integrality,
        maxiter=counted.budget // 30,
        tol=0,
        polish=False,
        rng=rng,
    )


RIVALS: dict[str, Callable[[Counted, np.random.Generator], None]] = {
    "SLSQP, restarted": _slsqp,
    "COBYQA, restarted": _cobyqa,
    "SciPy's DE": _evolution,
}


def evaluations_to_solve(attempt: Attempt) -> float:
    """Infinite if the budget did not suffice."""
    solver, name, budget, seed = attempt
    model, bounds, low, target, integrality = given = problem(name)
    if isinstance(solver, str) and solver in RIVALS:
        counted = Counted(given, budget)
        with suppress(BudgetSpent), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            RIVALS[solver](counted, np.random.default_rng(seed))
        return len(counted.seen) if counted.solved else math.inf
    result = gpa.minimize(
        model,
        bounds,
        method=solver,
        constraints=gpa.ReturnedConstraint(low, 0),
        integrality=integrality,
        equality_tol=EQUALITY_TOL,
        max_evals=budget,
        target=target,
        seed=seed,
    )
    return result.nfev if result.success and result.fun <= target else math.inf


def costs(solver: Solver, names: Sequence[str], budget: int, runs: int) -> dict[str, list[float]]:
    attempts = [Attempt(solver, name, budget, seed) for name in names for seed in range(runs)]
    spent = each(evaluations_to_solve, attempts, ours=solver not in RIVALS)
    return {name: spent[i * runs : (i + 1) * runs] for i, name in enumerate(names)}


def _count(evaluations: float) -> str:
    return f"{evaluations:,.0f}" if evaluations < math.inf else "unsolved"


def _cell(spent: Sequence[float]) -> str:
    return f"{_count(statistics.median(spent))} ({sum(map(math.isfinite, spent))}/{len(spent)})"


def _in_long_runs(solver: Solver) -> str:
    long = costs(solver, CEC2006, 500_000, 25)
    solved = {name: sum(map(math.isfinite, spent)) for name, spent in long.items()}
    missed = "".join(f", and {name} in {count}" for name, count in solved.items() if count < 25)
    return f"{sum(count == 25 for count in solved.values())} problems in all of 25 runs{missed}"


def cec2006() -> list[str]:
    # COBYQA takes about 10 ms of its own for each evaluation.
    plans = {
        "auto": (50_000, 25),
        "SLSQP, restarted": (50_000, 5),
        "COBYQA, restarted": (500, 1),
        "SciPy's DE": (50_000, 1),
    }
    found = {solver: costs(solver, CEC2006, *plan) for solver, plan in plans.items()}
    header = [f"{solver}, {budget:,}" for solver, (budget, _) in plans.items()]
    show(
        table(
            ["", *header], ([name, *(_cell(s[name]) for s in found.values())] for name in CEC2006)
        )
    )
    reliable = [
        sum(np.isfinite(runs).mean() >= 0.9 for runs in spent.values()) for spent in found.values()
    ]
    medians = [
        _count(statistics.median(map(statistics.median, spent.values())))
        for spent in found.values()
    ]
    ours = {name: statistics.median(spent) for name, spent in found["auto"].items()}
    sooner = [
        [name for name in CEC2006 if statistics.median(spent[name]) < ours[name]]
        for spent in found.values()
    ]
    rows = [
        [solver, f"{budget:,}", runs, solved, median, ", ".join(names)]
        for (solver, (budget, runs)), solved, median, names in zip(
            plans.items(), reliable, medians, sooner, strict=True
        )
    ]
    headline(
        "cec2006",
        f"solves {reliable[0]}, in a median of {medians[0]} evaluations. SciPy's SLSQP with "
        f"restarts solves {reliable[1]} in {medians[1]}, and is the sooner on {len(sooner[1])}",
    )
    columns = ["", "budget", "runs", "solved in 90% of runs", "median evaluations"]
    longer = (
        f"With 500,000 evaluations, `auto` solves {_in_long_runs('auto')}.\n"
        f"Without its search `relaxed`, it solves {_in_long_runs(gpa.Auto(without=('relaxed',)))}."
    )
    return [table([*columns, "sooner than `auto` on"], rows), longer]


def designs() -> str:
    plans = {"auto": 25, "SLSQP, restarted": 3, "SciPy's DE": 3}
    found = {solver: costs(solver, list(DESIGNS), 10_000, runs) for solver, runs in plans.items()}
    rows = [[name, *(_cell(spent[name]) for spent in found.values())] for name in DESIGNS]
    return table(["design", *plans], rows)


def own_milliseconds(dim: int, count: int, budget: int = 20_000) -> float:
    """For each evaluation of a convex problem in which about half of the constraints bind."""
    rng, inside = np.random.default_rng(0), 0.0
    normals, aim = rng.normal(size=(count, dim)) / math.sqrt(dim), rng.uniform(-4, 4, dim)

    def model(x: Array) -> tuple[Any, Array]:
        nonlocal inside
        began = time.perf_counter()
        outputs = (x - aim) @ (x - aim), normals @ x + 0.1 * (x @ x) / dim - 0.5
        inside += time.perf_counter() - began
        return outputs

    began, limits = time.perf_counter(), gpa.ReturnedConstraint(np.full(count, -np.inf), 0)
    gpa.minimize(model, [(-5, 5)] * dim, constraints=limits, max_evals=budget, seed=1)
    return 1e3 * (time.perf_counter() - began - inside) / budget


def own_cost() -> str:
    sizes = [(20, 20), (200, 200), (200, 1000), (200, 2000), (2000, 200)]
    rows = [[dim, count, f"{own_milliseconds(dim, count):.3f}"] for dim, count in sizes]
    return table(["variables", "constraints", "gpa's own milliseconds per evaluation"], rows)


PARTS: dict[str, Callable[[], None]] = {
    "cec2006": lambda: publish("results.md", "cec2006", *cec2006()),
    "designs": lambda: publish("results.md", "designs", designs()),
    "cost": lambda: show(own_cost(), machine()),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
