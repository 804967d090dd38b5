"""Outside solvers: any callable ``solve(f, bounds, max_evals, seed, **settings)``.

The solver only has to call `f`, on a point or on rows of points. `f` keeps the best point and the
history, and raises `BudgetSpent` at the budget, so all solvers are measured alike. A solver that
has a parameter named `constraints`, `integrality` or `x0` is given the problem's.
"""

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gpa._core import Tally
from gpa._util import checks
from gpa._util.extras import require
from gpa._util.types import Array
from gpa.problems.calling import end_programs
from gpa.problems.evaluated import Evaluated
from gpa.problems.objective import Objective
from gpa.problems.variables.box import Box
from gpa.run.numerics import VERSIONS
from gpa.run.problem import CheckedProblem
from gpa.study.definition.problems import Case

REMEMBERED = 20_000  # points
OBJECTIVE = -1  # among the numbers of the constraints


class BudgetSpent(Exception):
    """Raised into an outside solver when it asks for more evaluations than the study allows.

    A solver need not catch it, since the study does.

    Examples
    --------
    >>> from gpa import study
    >>> def centre_for_ever(f, bounds, max_evals, seed):
    ...     try:
    ...         while True:
    ...             f(bounds.mean(axis=1))
    ...     except study.BudgetSpent:
    ...         print("spent")
    >>> plan = study.Study(methods=[centre_for_ever], suite="soco", dims=8, functions=1, runs=1,
    ...                    max_evals=20)
    >>> results = study.sweep(plan, out="results", workers=1)
    spent
    """


def takes(solver: Callable[..., Any], name: str) -> bool:
    try:
        return name in inspect.signature(solver).parameters
    except (TypeError, ValueError):
        return False


def own_settings(solver: Callable[..., Any]) -> list[str]:
    """The parameters that it names, less those that a study fills in."""
    if solver is scipy_de:
        from scipy.optimize import differential_evolution

        solver, filled = differential_evolution, 2
    else:
        filled = 4
    try:
        parameters = list(inspect.signature(solver).parameters.values())[filled:]
    except (TypeError, ValueError):
        return []
    named = (p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
    return [
        name for name in named if name not in ("constraints", "integrality", "x0", "seed", "rng")
    ]


class Meter:
    """A point costs one evaluation, for which each of the functions may be asked once."""

    def __init__(self, objective: Objective, box: Box, max_evals: int) -> None:
        self._objective, self._box, self._max_evals = objective, box, max_evals
        self.tally, self.refused = Tally(box.dim), False
        self._shared = False  # whether the solver has the constraints too
        self._paid: dict[bytes, tuple[Evaluated, set[int]]] = {}  # and who has asked

    def _pay(self, given: Array) -> Evaluated:
        box, points = self._box, given[: self._max_evals - self.tally.evaluations]
        if len(points):
            points = box.snap(points)
            evaluated = self._objective.evaluate(points)
            violations = evaluated.violations
            outside = ~((points >= box.lower) & (points <= box.upper)).all(axis=1)
            if outside.any():  # such a point is paid for, but cannot be the best
                violations = np.where(outside, math.inf, 0 if violations is None else violations)
            self.tally.record(points, evaluated.values, violations)
        if len(points) < len(given):
            self.refused = True
            raise BudgetSpent
        return evaluated

    def _at(self, point: Array, asker: int) -> Evaluated:
        key = point.tobytes()
        if key not in self._paid or asker in self._paid[key][1]:
            self._paid[key] = self._pay(point[None]), set()
            if len(self._paid) > REMEMBERED:
                del self._paid[next(iter(self._paid))]
        self._paid[key][1].add(asker)
        return self._paid[key][0]

    def value(self, x: Any) -> Any:
        given = checks.real_array("the solver's point", x)
        rows = np.atleast_2d(given)
        if self._shared or not len(rows):
            values = np.array([self._at(row, OBJECTIVE).values[0] for row in rows])
        else:
            values = self._pay(rows).values
        return values if given.ndim == 2 else float(values[0])

    def _constraint(self, number: int, x: Any) -> Array:
        part = self._objective.constraints.parts[number]
        values = self._at(checks.real_array("the solver's point", x), number).parts[number][0]
        return np.where(np.isnan(values), np.where(part.upper < math.inf, 1e100, -1e100), values)

    def constraints(self) -> list[Any]:
        """As SciPy's solvers take them, on one point at a time. An equality is a narrow band."""
        from scipy.optimize import NonlinearConstraint

        self._shared = True
        return [
            NonlinearConstraint(partial(self._constraint, number), *map(np.squeeze, part.band()))
            for number, part in enumerate(self._objective.constraints.parts)
        ]


def run_solver(
    solver: Callable[..., Any],
    settings: dict[str, Any],
    case: Case,
    checked: CheckedProblem,
    seed: int,
    numerics: int,
) -> Tally:
    assert checked.objective is not None
    box, meter = checked.box, Meter(checked.objective, checked.box, case.max_evals)
    offers: dict[str, Callable[[], Any]] = {}
    if "x0" in case.options:
        offers["x0"] = lambda: case.start(box).x0
    if box.integers.size and VERSIONS[numerics].tells_solvers:
        offers["integrality"] = box.is_integer.copy
    if checked.constraints.parts and VERSIONS[numerics].tells_solvers:
        offers["constraints"] = meter.constraints
    told = {
        name: make()
        for name, make in offers.items()
        if takes(solver, name) and name not in settings
    }
    for j in np.flatnonzero(box.is_open)[:1]:
        raise ValueError(f"an outside solver needs finite bounds, but {box.describe(j)} is open")
    bounds = np.column_stack([box.lower, box.upper])
    try:
        solver(meter.value, bounds, case.max_evals, seed, **told, **settings)
    except Exception as error:
        # A compiled solver may pass BudgetSpent on as an exception of its own.
        if not (meter.refused or isinstance(error, BudgetSpent)):
            raise
    finally:
        end_programs(checked.objective.function)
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
