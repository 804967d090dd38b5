"""Benchmark problems that other packages compute: BBOB by ioh, and CEC-2017 by minionpy."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpa._util import checks
from gpa._util.extras import require
from gpa._util.types import Array
from gpa.suites.builtin import SUITES, Suite, as_points

_BBOB = (
    "sphere; ellipsoid; Rastrigin; Büche-Rastrigin; linear slope; attractive sector; step "
    "ellipsoid; Rosenbrock; rotated Rosenbrock; rotated ellipsoid; discus; bent cigar; sharp "
    "ridge; different powers; rotated Rastrigin; Weierstrass; Schaffer F7; ill-conditioned "
    "Schaffer F7; Griewank-Rosenbrock; Schwefel; Gallagher, 101 peaks; Gallagher, 21 peaks; "
    "Katsuura; Lunacek"
)
_CEC = (
    "bent cigar; withdrawn; Zakharov; Rosenbrock; Rastrigin; Scaffer F6; Lunacek; step Rastrigin; "
    "Levy; Schwefel"
)


class OutsideProblem:
    """A problem made by `bbob` or `cec2017`. It is used like a `Problem`, and can be pickled."""

    def __init__(self, suite: str, function: int, dim: int, instance: int = 1) -> None:
        about = ALL_SUITES[suite]
        self.suite = suite
        self.function = about.check_function(function)
        self.dim = about.check_dim(dim)
        self.instance = checks.integer("instance", instance, 1, 2**31 - 1)
        self.name, self.title = f"{suite}:{self.function}", about.titles[self.function - 1]
        self.budget = about.budget_per_dim * self.dim
        self.data, reach = ("ioh", 5.0) if suite == "bbob" else ("minionpy", 100.0)
        self.bounds: Array = np.full((self.dim, 2), [-reach, reach])
        require(self.data, "suites")

    @cached_property
    def _theirs(self) -> Callable[[Any], Any]:
        package = require(self.data, "suites")
        if self.suite == "bbob":
            return package.get_problem(self.function, self.instance, self.dim)  # type: ignore[no-any-return]
        return package.CEC2017Functions(self.function, self.dim)  # type: ignore[no-any-return]

    @property
    def optimum(self) -> float:
        theirs: Any = self._theirs
        return float(theirs.optimum.y if self.suite == "bbob" else 100 * self.function)

    def __call__(self, x: ArrayLike) -> Any:
        points = as_points(x, self.name, self.dim)
        values = self._theirs(np.atleast_2d(points).tolist()) if points.size else []
        return float(values[0]) if points.ndim == 1 else np.array(values, dtype=float)

    def _gpa_identity(self) -> tuple[Any, ...]:
        return self.suite, self.function, self.dim, self.instance

    def __reduce__(self) -> tuple[Any, ...]:
        return OutsideProblem, self._gpa_identity()

    def __repr__(self) -> str:
        return f"<{self.name} ({self.title}), dim={self.dim}, from {self.data}>"


def bbob(function: int, dim: int, instance: int = 1) -> OutsideProblem:
    """Makes one of the 24 noiseless functions of the BBOB suite. It needs the package ioh.

    Parameters
    ----------
    function : int
        Its number, from 1 to 24.
    dim : int
        The number of variables, from 2 to 640.
    instance : int
        Which variant of the function. Each has its own shift and optimum.

    Returns
    -------
    OutsideProblem
        It is used like a `Problem`, but has no `x_opt`.

    Examples
    --------
    >>> import gpa
    >>> gpa.problems.bbob(1, dim=5).optimum
    79.48
    """
    return OutsideProblem("bbob", function, dim, instance)


def cec2017(function: int, dim: int) -> OutsideProblem:
    """Makes one of the 29 functions of the CEC-2017 suite. It needs the package minionpy.

    Parameters
    ----------
    function : int
        Its number: 1, or from 3 to 30. The second was withdrawn.
    dim : int
        The number of variables: 10, 30, 50 or 100.

    Returns
    -------
    OutsideProblem
        It is used like a `Problem`, but has no `x_opt`.

    Examples
    --------
    >>> import gpa
    >>> gpa.problems.cec2017(5, dim=10).optimum
    500.0
    """
    return OutsideProblem("cec2017", function, dim)


_CEC_TITLES = [
    *_CEC.split("; "),
    *(f"{kind} {number}" for kind in ("hybrid", "composition") for number in range(1, 11)),
]
_CEC_DIMS = 10, 30, 50, 100
ALL_SUITES = SUITES | {
    "bbob": Suite("bbob", bbob, _BBOB.split("; "), range(2, 641), (2, 3, 5, 10, 20, 40), 10000, 15),
    "cec2017": Suite(
        "cec2017", cec2017, _CEC_TITLES, _CEC_DIMS, _CEC_DIMS, 10000, 51, withdrawn=(2,)
    ),
}


def get_suite(name: Any) -> Suite:
    """Finds a benchmark suite by its name.

    Parameters
    ----------
    name : str
        "soco", "cec2013", "cec2017" or "bbob", in any letter case, with or without a hyphen.

    Returns
    -------
    Suite

    Examples
    --------
    >>> import gpa
    >>> gpa.problems.get_suite("CEC-2013").budget_per_dim
    10000
    """
    plain = name.strip().lower().replace("-", "") if isinstance(name, str) else name
    return ALL_SUITES[checks.choice("suite", plain, ALL_SUITES)]


def ioh_recipe(problem: Any) -> tuple[Any, ...] | None:
    """How another process can make one of ioh's own problems, which cannot be pickled."""
    module = str(type(problem).__module__)  # that of a Cython function's type is no string
    if not (module.startswith("ioh.") and hasattr(problem, "meta_data")):
        return None
    about = problem.meta_data
    recipe = _from_ioh, (type(problem).__name__, about.instance, about.n_variables)
    try:
        return recipe if repr(_from_ioh(*recipe[1]).meta_data) == repr(about) else None
    except (TypeError, AttributeError):  # it wraps a function of the user's
        return None


def _from_ioh(kind: str, instance: int, dim: int) -> Any:
    return getattr(require("ioh", "suites").problem, kind)(instance, dim)
