"""The problems of the quality benchmarks, each from the package that publishes it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import gpa
from gpa._types import Array


class Problem(NamedTuple):
    function: Callable[[Array], Any]  # of rows of points
    bounds: Array
    optimum: float
    constraints: Any = None


def bbob(function: int, dim: int, run: int) -> Problem:
    """Hansen, Finck, Ros and Auger (2009). The runs go through instances 1 to 15."""
    import ioh

    problem: Any = ioh.get_problem(function, run % 15 + 1, dim)
    return Problem(
        lambda rows: np.array(problem(rows)), np.tile([-5.0, 5], (dim, 1)), problem.optimum.y
    )


def constrained_bbob(function: int, dim: int, run: int) -> Problem:
    """With a sphere to stay on and a plane to stay behind. Both pass through the optimum."""
    import ioh

    best = np.array(ioh.get_problem(function, run % 15 + 1, dim).optimum.x, float)
    centre, normal = np.random.default_rng(run).uniform(-2, 2, (2, dim))

    def values(rows: Array) -> Array:
        squares = ((rows - centre) ** 2).sum(axis=1) - (best - centre) @ (best - centre)
        return np.column_stack([squares, (rows - best) @ normal])

    both = gpa.VectorizedConstraint(values, [0, -np.inf], 0)
    return bbob(function, dim, run)._replace(constraints=both)


def rounded_bbob(function: int, dim: int, run: int) -> Problem:
    """As a program that prints six digits would give it."""
    exact, bounds, optimum, _ = bbob(function, dim, run)
    return Problem(lambda rows: np.array([float(f"{v:.6g}") for v in exact(rows)]), bounds, optimum)


def cec2017(function: int, dim: int, run: int) -> Problem:
    """Awad, Ali, Liang, Qu and Suganthan (2016)."""
    import minionpy

    problem = minionpy.CEC2017Functions(function_number=function, dimension=dim)
    return Problem(
        lambda rows: np.array(problem(rows.tolist())),
        np.array(problem.bounds, float),
        100 * function,
    )


TRAJECTORIES = {"Cassini 1": 6, "Cassini 2": 22, "Rosetta": 22}  # and their variables


def trajectory(function: int, dim: int, run: int) -> Problem:
    """From ESA's GTOP set. The optimum stands at 0, so errors are values."""
    from fcmaes import astro

    problem = getattr(astro, list(TRAJECTORIES)[function].replace(" ", ""))()
    bounds = np.column_stack([problem.bounds.lb, problem.bounds.ub])
    return Problem(lambda rows: np.array([problem.fun(x) for x in rows]), bounds, 0)


def _built_in(make: Callable[[int, int], Any]) -> Callable[[int, int, int], Problem]:
    def problem(function: int, dim: int, run: int) -> Problem:
        made = make(function, dim)
        return Problem(made, made.bounds, made.optimum)

    return problem


# Each has its maker and its functions. CEC-2017's second was withdrawn by the organisers.
SUITES: dict[str, tuple[Callable[[int, int, int], Problem], list[int]]] = {
    "bbob": (bbob, [*range(1, 25)]),
    "constrained bbob": (constrained_bbob, [*range(1, 25)]),
    "rounded bbob": (rounded_bbob, [*range(1, 25)]),
    "cec2017": (cec2017, [1, *range(3, 31)]),
    "trajectories": (trajectory, [*range(len(TRAJECTORIES))]),
    "soco": (_built_in(gpa.problems.soco), [*range(1, 20)]),
    "cec2013": (_built_in(gpa.problems.cec2013), [*range(1, 29)]),
}
