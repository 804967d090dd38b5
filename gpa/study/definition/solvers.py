"""Outside solvers: any callable ``solve(f, bounds, max_evals, seed, **settings)``.

The solver only has to call `f`, on a point or on rows of points. `f` keeps the best point and the
history, and raises `BudgetSpent` at the budget, so all solvers are measured alike.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gpa import _checks
from gpa._core import Tally
from gpa._extras import require
from gpa._types import Array
from gpa.problems.box import Box
from gpa.problems.objective import Objective


class BudgetSpent(Exception):
    """Raised into an outside solver when it asks for more evaluations than it has."""


def run_solver(
    solver: Callable[..., Any],
    settings: dict[str, Any],
    objective: Objective,
    box: Box,
    max_evals: int,
    seed: int,
) -> Tally:
    tally, refused = Tally(box.dim), False

    def f(x: Any) -> Any:
        nonlocal refused
        given = _checks.real_array("the solver's point", x)
        points = np.atleast_2d(given)[: max_evals - tally.evaluations]
        if len(points):
            points = box.snap(points)
            values, violations, *_ = objective.evaluate(points)
            outside = ~((points >= box.lower) & (points <= box.upper)).all(axis=1)
            if outside.any():  # such a point is paid for, but cannot be the best
                violations = np.where(outside, math.inf, 0 if violations is None else violations)
            tally.record(points, values, violations)
        if len(points) < len(np.atleast_2d(given)):
            refused = True
            raise BudgetSpent
        return values if given.ndim == 2 else float(values[0])

    try:
        solver(f, np.column_stack([box.lower, box.upper]), max_evals, seed, **settings)
    except Exception as error:
        # A compiled solver may pass BudgetSpent on as an exception of its own.
        if not (refused or isinstance(error, BudgetSpent)):
            raise
    if not tally.evaluations:
        raise ValueError("the solver returned without evaluating anything; it must call f")
    return tally


def scipy_de(f: Any, bounds: Array, max_evals: int, seed: int, **settings: Any) -> None:
    """SciPy's differential_evolution with its default strategy, and its early stops off."""
    from scipy.optimize import differential_evolution

    options = {"maxiter": max_evals, "tol": 0, "polish": False, **settings}
    differential_evolution(f, bounds, seed=np.random.default_rng(seed), **options)


def pycma(f: Any, bounds: Array, max_evals: int, seed: int, **settings: Any) -> None:
    """pycma's CMA-ES, restarted with a doubled population each time (IPOP)."""
    cma = require("cma", "bench")
    rng = np.random.default_rng(seed)
    lower, width = bounds[:, 0], bounds[:, 1] - bounds[:, 0]
    size = 4 + int(3 * math.log(len(bounds)))
    while True:
        options = {
            "bounds": [0, 1],
            "popsize": size,
            "verbose": -9,
            "seed": math.nan,  # leaves NumPy's global generator alone
            "randn": lambda *shape: rng.standard_normal(shape),
            **settings,
        }
        strategy = cma.CMAEvolutionStrategy(rng.random(len(bounds)), 0.3, options)
        while not strategy.stop():
            points = strategy.ask()
            scaled = np.minimum(lower + np.array(points) * width, bounds[:, 1])
            strategy.tell(points, f(scaled).tolist())
        size *= 2


SOLVERS: dict[str, Callable[..., None]] = {"scipy-de": scipy_de, "pycma": pycma}
