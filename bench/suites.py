"""The problems of the quality benchmarks. Published ones come from their own packages."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import gpa
from bench.common import Array
from bench.hidden_groups import RECIPES, HiddenGroups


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


def idle_bbob(function: int, dim: int, run: int) -> Problem:
    """With a constraint that every point meets."""
    never = gpa.VectorizedConstraint(lambda rows: rows.sum(axis=1), -np.inf, 1e9)
    return bbob(function, dim, run)._replace(constraints=never)


# Functions of one point, each with the least value 0 at the origin.
BOWLS: list[Callable[[Array], Any]] = [
    lambda z: z @ z,
    lambda z: z @ z + (z**4).sum() / 4,
    lambda z: 10 * (np.sqrt(1 + z * z) - 1).sum(),
    lambda z: 10 * (np.logaddexp(0, z) - z / 2 - np.log(2)).sum(),
    lambda z: 4 * (np.expm1(z / 2) - z / 2).sum(),
    lambda z: 10 * (np.logaddexp.reduce(np.r_[z, -z]) - np.log(2 * len(z))),
    lambda z: z @ z + 4 * ((z[1:] - z[:-1] ** 2 / 4) ** 2).sum(),
    lambda z: 10 * np.log1p(z * z / 4).sum(),
]


def bowl(function: int, dim: int, run: int) -> Problem:
    """gpa's own smooth problems. Each run rotates them, stretches them tenfold and shifts them."""
    rng = np.random.default_rng([dim, run])
    left, right = (np.linalg.qr(rng.normal(size=(dim, dim)))[0] for _ in range(2))
    mixing, best = left * np.logspace(-0.5, 0.5, dim) @ right, rng.uniform(-4, 4, dim)
    least = float(f"{10 ** rng.uniform(0, 3):.3g}")
    return Problem(
        lambda rows: np.array([least + BOWLS[function](mixing @ (x - best)) for x in rows]),
        np.tile([-5.0, 5], (dim, 1)),
        least,
    )


def _rounded(make: Callable[[int, int, int], Problem]) -> Callable[[int, int, int], Problem]:
    """As a program that prints six digits would give them."""

    def problem(function: int, dim: int, run: int) -> Problem:
        exact = make(function, dim, run)
        return exact._replace(
            function=lambda rows: np.array([float(f"{v:.6g}") for v in exact.function(rows)])
        )

    return problem


def hidden_groups(function: int, dim: int, run: int) -> Problem:
    recipe = list(RECIPES.values())[function]
    return Problem(HiddenGroups(recipe, dim, run), np.tile([-5.0, 5], (dim, 1)), recipe.least)


def cec2017(function: int, dim: int, run: int) -> Problem:
    """Awad, Ali, Liang, Qu and Suganthan (2016)."""
    import minionpy

    problem = minionpy.CEC2017Functions(function_number=function, dimension=dim)
    return Problem(
        lambda rows: np.array(problem(rows.tolist())),
        np.array(problem.bounds, float),
        100 * function,
    )


def cec2011(function: int, dim: int, run: int) -> Problem:
    """Das and Suganthan (2010). No optimum is known, and no value is below the one given here."""
    problem = gpa.problems.cec2011(function)
    return Problem(problem, problem.bounds, -100)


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
    "idle bbob": (idle_bbob, [*range(1, 25)]),
    "bowls": (bowl, [*range(len(BOWLS))]),
    "rounded bbob": (_rounded(bbob), [*range(1, 25)]),
    "rounded bowls": (_rounded(bowl), [*range(len(BOWLS))]),
    "hidden groups": (hidden_groups, [*range(len(RECIPES))]),
    "cec2011": (cec2011, [*range(1, 23)]),
    "cec2017": (cec2017, [1, *range(3, 31)]),
    "trajectories": (trajectory, [*range(len(TRAJECTORIES))]),
    "soco": (_built_in(gpa.problems.soco), [*range(1, 20)]),
    "cec2013": (_built_in(gpa.problems.cec2013), [*range(1, 29)]),
}
