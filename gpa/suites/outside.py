"""Benchmark problems that other packages compute: BBOB, CEC-2011, CEC-2013 LSGO and CEC-2017."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpa._util import checks
from gpa._util.types import Array
from gpa.suites import packages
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
_REAL_WORLD = [
    ("FM sound waves", 6),
    ("Lennard-Jones cluster", 30),
    ("catalyst blend", 1),
    ("stirred tank reactor", 1),
    ("Tersoff potential Si(B)", 30),
    ("Tersoff potential Si(C)", 30),
    ("radar polyphase code", 20),
    ("network expansion", 7),
    ("transmission pricing", 126),
    ("circular antenna array", 12),
    *((f"dynamic dispatch {i}", dim) for i, dim in enumerate((120, 240), 1)),
    *((f"static dispatch {i}", dim) for i, dim in enumerate((6, 13, 15, 40, 140), 1)),
    *((f"hydrothermal scheduling {i}", 96) for i in (1, 2, 3)),
    ("Messenger trajectory", 26),
    ("Cassini 2 trajectory", 22),
]
_PARTS = "elliptic", "Rastrigin", "Ackley", "Schwefel 1.2"
_LARGE_SCALE = [
    *((title, 1000) for title in _PARTS[:3]),
    *((f"{title} in {groups} groups", 1000) for groups in (7, 20) for title in _PARTS),
    ("Rosenbrock", 1000),
    ("Schwefel 1.2 with conforming overlaps", 905),
    ("Schwefel 1.2 with conflicting overlaps", 905),
    ("Schwefel 1.2", 1000),
]
_PACKAGES: dict[str, tuple[str, Callable[[int, int, int], packages.Computed]]] = {
    "bbob": ("ioh", packages.from_ioh),
    "cec2011": ("minionpy", packages.from_minionpy_2011),
    "cec2013lsgo": ("cec2013lsgo", packages.from_cec2013lsgo),
    "cec2017": ("minionpy", packages.from_minionpy_2017),
}


class OutsideProblem:
    """A problem that another package computes. It is used like a `Problem`, and can be pickled."""

    def __init__(self, suite: str, function: int, dim: int | None, instance: int = 1) -> None:
        about = ALL_SUITES[suite]
        self.suite = suite
        self.function = about.check_function(function)
        self.dim = about.dim_of(self.function, dim)
        self.instance = checks.integer("instance", instance, 1, 2**31 - 1)
        self.name, self.title = f"{suite}:{self.function}", about.titles[self.function - 1]
        self.budget = about.budget(self.dim)
        self.data, make = _PACKAGES[suite]
        self._evaluate, lower, upper, self.optimum = make(self.function, self.dim, self.instance)
        self.bounds: Array = np.empty((self.dim, 2))
        self.bounds[:, 0], self.bounds[:, 1] = lower, upper

    def __call__(self, x: ArrayLike) -> Any:
        points = as_points(x, self.name, self.dim)
        values = np.array(self._evaluate(np.atleast_2d(points)) if points.size else [], dtype=float)
        return float(values[0]) if points.ndim == 1 else values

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


def cec2011(function: int, dim: int | None = None) -> OutsideProblem:
    """Makes one of the 22 real-world problems of CEC-2011. It needs the package minionpy.

    Parameters
    ----------
    function : int
        Its number, from 1 to 22.
    dim : int, optional
        Each problem has its own number of variables, so any other is refused.

    Returns
    -------
    OutsideProblem
        It is used like a `Problem`, but has no `x_opt`, and its `optimum` is None.

    Examples
    --------
    >>> import gpa
    >>> problem = gpa.problems.cec2011(1)
    >>> problem.title, problem.dim, problem.budget
    ('FM sound waves', 6, 150000)
    """
    return OutsideProblem("cec2011", function, dim)


def cec2013lsgo(function: int, dim: int | None = None) -> OutsideProblem:
    """Makes one of the 15 functions of CEC-2013's suite for large-scale global optimisation.

    It needs the package cec2013lsgo, and its error says how to install that.

    Parameters
    ----------
    function : int
        Its number, from 1 to 15.
    dim : int, optional
        Functions 13 and 14 have 905 variables and the others 1000, so any other number is refused.

    Returns
    -------
    OutsideProblem
        It is used like a `Problem`, but has no `x_opt`.

    Examples
    --------
    >>> import gpa
    >>> problem = gpa.problems.cec2013lsgo(2)
    >>> problem.title, problem.dim, problem.budget
    ('Rastrigin', 1000, 3000000)
    """
    return OutsideProblem("cec2013lsgo", function, dim)


def _with_own_dims(make: Any, rows: list[tuple[str, int]], budget: int, runs: int) -> Suite:
    titles, own = zip(*rows, strict=True)
    dims = tuple(sorted(set(own)))
    return Suite(make.__name__, make, titles, dims, dims, 0, runs, (), own, budget)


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
    "cec2011": _with_own_dims(cec2011, _REAL_WORLD, 150_000, 25),
    "cec2013lsgo": _with_own_dims(cec2013lsgo, _LARGE_SCALE, 3_000_000, 25),
}


def get_suite(name: Any) -> Suite:
    """Finds a benchmark suite by its name.

    Parameters
    ----------
    name : str
        "soco", "cec2011", "cec2013", "cec2013lsgo", "cec2017" or "bbob", in any letter case, with
        or without hyphens.

    Returns
    -------
    Suite

    Examples
    --------
    >>> import gpa
    >>> gpa.problems.get_suite("CEC-2013").budget_per_dim
    10000
    """
    plain = re.sub(r"[-_\s]", "", name.lower()) if isinstance(name, str) else name
    return ALL_SUITES[checks.choice("suite", plain, ALL_SUITES)]
