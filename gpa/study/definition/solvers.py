"""Outside solvers: any callable ``solve(f, bounds, max_evals, seed, **settings)``.

The solver only has to call `f`, on a point or on rows of points. `f` keeps the best point and the
history, and raises `BudgetSpent` at the budget, so all solvers are measured alike. A solver that
has a parameter named `constraints`, `integrality` or `x0` is given the problem's.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gpa._core import Tally
from gpa._extras import require
from gpa._types import Array
from gpa.run.posed import Posed
from gpa.study.definition.meter import BudgetSpent, Meter, takes
from gpa.study.definition.problems import Case


def run_solver(
    solver: Callable[..., Any],
    settings: dict[str, Any],
    case: Case,
    posed: Posed,
    seed: int,
    numerics: int,
) -> Tally:
    assert posed.objective is not None
    box, meter = posed.box, Meter(posed.objective, posed.box, case.max_evals)
    offers: dict[str, Callable[[], Any]] = {}
    if "x0" in case.options:
        offers["x0"] = lambda: case.start(box).x0
    if box.integers.size and numerics > 1:  # version 1 told solvers neither of these
        offers["integrality"] = lambda: np.isin(np.arange(box.dim), box.integers)
    if posed.constraints.parts and numerics > 1:
        offers["constraints"] = meter.constraints
    told = {
        name: make()
        for name, make in offers.items()
        if takes(solver, name) and name not in settings
    }
    bounds = np.column_stack([box.lower, box.upper])
    try:
        solver(meter.value, bounds, case.max_evals, seed, **told, **settings)
    except Exception as error:
        # A compiled solver may pass BudgetSpent on as an exception of its own.
        if not (meter.refused or isinstance(error, BudgetSpent)):
            raise
    if not meter.tally.evaluations:
        raise ValueError("the solver returned without evaluating anything; it must call f")
    return meter.tally


def scipy_de(
    f: Any,
    bounds: Array,
    max_evals: int,
    seed: int,
    constraints: Any = (),
    integrality: Any = None,
    x0: Any = None,
    **settings: Any,
) -> None:
    """SciPy's differential_evolution with its default strategy, and its early stops off."""
    from scipy.optimize import differential_evolution

    options = {"maxiter": max_evals, "tol": 0, "polish": False, **settings}
    options |= {"constraints": constraints, "integrality": integrality, "x0": x0}
    differential_evolution(f, bounds, seed=np.random.default_rng(seed), **options)


def _ranks(values: Array, points: Array, constraints: Any) -> Array:
    """Feasible points by value, and then the others by violation."""

    def violation(x: Array) -> float:
        pairs = ((c, c.fun(x)) for c in constraints)
        return float(sum(np.maximum(np.maximum(c.lb - v, v - c.ub), 0).sum() for c, v in pairs))

    return np.lexsort([values, np.array([*map(violation, points)])]).argsort().astype(float)


def pycma(
    f: Any,
    bounds: Array,
    max_evals: int,
    seed: int,
    constraints: Any = (),
    x0: Any = None,
    **settings: Any,
) -> None:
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
        start = rng.random(len(bounds)) if x0 is None else (x0 - lower) / np.where(width, width, 1)
        if constraints:  # ranks never look converged, but do look stagnant
            options = {"tolfun": 0, "tolfunhist": 0, "tolstagnation": 0} | options
        strategy, x0 = cma.CMAEvolutionStrategy(start, 0.3, options), None
        while not strategy.stop():
            points = strategy.ask()
            scaled = np.minimum(lower + np.array(points) * width, bounds[:, 1])
            values = _ranks(f(scaled), scaled, constraints) if constraints else f(scaled)
            strategy.tell(points, values.tolist())
        size *= 2


SOLVERS: dict[str, Callable[..., None]] = {"scipy-de": scipy_de, "pycma": pycma}
