"""The SOCO-2011 and CEC-2013 benchmark problems."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpa._core import Benchmark
from gpa._util import checks
from gpa._util.types import Array
from gpa.suites.shifts import shipped, soco_shift

# Title, half the box's width, optimum.
_SOCO = [
    ("sphere", 100, -450),
    ("Schwefel 2.21", 100, -450),
    ("Rosenbrock", 100, 390),
    ("Rastrigin", 5, -330),
    ("Griewank", 600, -180),
    ("Ackley", 32, -140),
    ("Schwefel 2.22", 10, 0),
    ("Schwefel 1.2", 65.536, 0),
    ("extended f10", 100, 0),
    ("Bohachevsky", 15, 0),
    ("Schaffer", 100, 0),
    ("hybrid of f9 and f1, m = 0.25", 100, 0),
    ("hybrid of f9 and f3, m = 0.25", 100, 0),
    ("hybrid of f9 and f4, m = 0.25", 5, 0),
    ("hybrid of f10 and f7, m = 0.25", 10, 0),
    ("hybrid of f9 and f1, m = 0.5", 100, 0),
    ("hybrid of f9 and f3, m = 0.75", 100, 0),
    ("hybrid of f9 and f4, m = 0.75", 5, 0),
    ("hybrid of f10 and f7, m = 0.75", 10, 0),
]
# The hybrids whose first part is unshifted, and their split m in quarters.
_HALF_SHIFTED = {12: 1, 13: 1, 14: 1, 16: 2, 17: 3, 18: 3}
_WITH_PRODUCT = 7, 15, 19

_CEC = [
    "sphere",
    "rotated elliptic",
    "rotated bent cigar",
    "rotated discus",
    "different powers",
    "rotated Rosenbrock",
    "rotated Schaffer F7",
    "rotated Ackley",
    "rotated Weierstrass",
    "rotated Griewank",
    "Rastrigin",
    "rotated Rastrigin",
    "rotated step Rastrigin",
    "Schwefel",
    "rotated Schwefel",
    "rotated Katsuura",
    "Lunacek",
    "rotated Lunacek",
    "Griewank-Rosenbrock",
    "rotated Scaffer F6",
    *(f"composition {number}" for number in range(1, 9)),
]


def why_infinite(suite: str, function: Any, dim: int) -> str:
    """Why a run on this problem may have seen no finite value, and what to do; or else ""."""
    if suite != "soco" or function not in _WITH_PRODUCT:
        return ""
    return (
        f"soco:{function} multiplies the variables' distances from its optimum. With {dim} "
        "variables that product overflows to +inf in nearly all of the box, so a search has "
        "nothing to follow. It is finite at the centre: start there, with x0, or take fewer "
        "variables."
    )


def as_points(x: ArrayLike, name: str, dim: int) -> Array:
    points = checks.real_array("x", x)
    if points.ndim not in (1, 2) or points.shape[-1] != dim:
        raise ValueError(
            f"x has shape {points.shape}, but {name} takes one point of {dim} numbers, "
            "or rows of them"
        )
    return points


class Problem:
    """A built-in benchmark problem, as `soco` and `cec2013` make it.

    Call it on one point to get a float, or on rows of points to get an array. You can pass it to
    `gpa.minimize` without bounds.

    Attributes
    ----------
    name : str
        Such as "soco:4". Its parts are `suite` and `function`, and `title` says it in words.
    dim : int
        The number of variables.
    budget : int
        The number of evaluations that the suite's authors allow.
    bounds : ndarray
        A row of (low, high) for each variable.
    optimum : float
        The lowest value, which the function takes at `x_opt`.
    data : str
        Which shift vectors are in use.

    Examples
    --------
    >>> import gpa
    >>> problem = gpa.problems.soco(4, dim=10)
    >>> problem(problem.x_opt), problem.optimum
    (-330.0, -330.0)
    """

    _is_its_kernel = True  # so a run may evaluate `kernel` in C instead of calling this

    def __init__(self, suite: str, function: int, dim: int, shift: Array, data: str) -> None:
        self.suite, self.function, self.dim, self.data = suite, function, dim, data
        self.name = f"{suite}:{function}"
        self.title = SUITES[suite].titles[function - 1]
        self.budget = SUITES[suite].budget(dim)
        self._shift = shift
        if suite == "soco":
            _, reach, optimum = _SOCO[function - 1]
            rotations = None
        else:
            reach, optimum = 100, 100 * function - (1500 if function <= 14 else 1400)
            rotations = shipped(suite, f"rotations_{dim}")
        self.optimum = float(optimum)
        self.bounds: Array = np.full((dim, 2), [-reach, reach], dtype=float)
        self.kernel = Benchmark(suite, function, dim, self.optimum, shift, rotations)

    @cached_property
    def x_opt(self) -> Array:
        quarters = _HALF_SHIFTED.get(self.function) if self.suite == "soco" else None
        if quarters is None:
            return self._shift[: self.dim].copy()
        paired = 2 * (self.dim * min(quarters, 4 - quarters) // 4)
        shifted = [*range(1, paired, 2), *(range(paired, self.dim) if quarters <= 2 else ())]
        x = np.zeros(self.dim)
        x[shifted] = self._shift[: len(shifted)]
        return x

    def __call__(self, x: ArrayLike) -> Any:
        points = as_points(x, self.name, self.dim)
        if points.ndim == 1:
            return float(self.kernel.evaluate(points[None])[0])
        return self.kernel.evaluate(points)

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.suite, self.function, self.dim, self._shift, self.data)

    def __repr__(self) -> str:
        return f"<{self.name} ({self.title}), dim={self.dim}, data: {self.data}>"


def soco(function: int, dim: int, data_dir: str | os.PathLike[str] | None = None) -> Problem:
    """Makes one of the 19 functions of SOCO-2011, a benchmark suite with many variables.

    Parameters
    ----------
    function : int
        Its number, from 1 to 19.
    dim : int
        The number of variables, from 8 to 1000.
    data_dir : path, optional
        A folder with the original shift vectors, as f1.txt, f2.txt and so on. The default is the
        environment variable GPA_SOCO_DATA. Without either, seven functions use stand-in vectors.

    Returns
    -------
    Problem

    Examples
    --------
    >>> import gpa
    >>> gpa.problems.soco(4, dim=50).budget
    250000
    """
    function, dim = SUITES["soco"].check_function(function), SUITES["soco"].check_dim(dim)
    return Problem(
        "soco", function, dim, *soco_shift(function, dim, _SOCO[function - 1][1], data_dir)
    )


def cec2013(function: int, dim: int) -> Problem:
    """Makes one of the 28 functions of the CEC-2013 benchmark suite, most of which are rotated.

    Parameters
    ----------
    function : int
        Its number, from 1 to 28.
    dim : int
        The number of variables: 2, 5, or a multiple of 10 up to 100.

    Returns
    -------
    Problem

    Examples
    --------
    >>> import gpa
    >>> gpa.problems.cec2013(1, dim=10).optimum
    -1400.0
    """
    function, dim = SUITES["cec2013"].check_function(function), SUITES["cec2013"].check_dim(dim)
    return Problem("cec2013", function, dim, shipped("cec2013", "shift")[: 5 * dim], "CEC-2013")


@dataclass(frozen=True)
class Suite:
    """A published set of benchmark problems, with the way in which its authors say to run it.

    Attributes
    ----------
    name : str
        Its name in commands and study files.
    make : callable
        ``make(function, dim)`` gives one of its problems.
    titles : sequence of str
        The functions' names in words, from the first on.
    dims, usual_dims : sequence of int
        The numbers of variables that it has, and those that a study uses by default.
    budget_per_dim : int
        The evaluations that a run may make for each variable. It is 0 if there is a `fixed_budget`.
    runs : int
        How often each problem is run.
    withdrawn : tuple of int
        The functions that its authors withdrew.
    own_dims : tuple of int
        If each function has its own number of variables: those, from the first function on.
    fixed_budget : int
        The evaluations that a run may make, if they do not depend on the number of variables.

    Examples
    --------
    >>> import gpa
    >>> suite = gpa.problems.get_suite("soco")
    >>> len(suite.functions), suite.runs
    (19, 25)
    """

    name: str
    make: Callable[..., Any]
    titles: Sequence[str]
    dims: Sequence[int]
    usual_dims: tuple[int, ...]
    budget_per_dim: int
    runs: int
    withdrawn: tuple[int, ...] = ()  # by its organisers
    own_dims: tuple[int, ...] = ()
    fixed_budget: int = 0

    def budget(self, dim: int) -> int:
        return self.fixed_budget or self.budget_per_dim * dim

    @property
    def functions(self) -> Sequence[int]:
        numbers = range(1, len(self.titles) + 1)
        return [n for n in numbers if n not in self.withdrawn] if self.withdrawn else numbers

    @property
    def dims_in_words(self) -> str:
        if isinstance(self.dims, range):
            return f"{self.dims[0]} to {self.dims[-1]}"
        return ", ".join(map(str, self.dims))

    def check_function(self, function: Any) -> int:
        number = checks.integer("function", function, -checks.LARGEST_COUNT)
        if number in self.withdrawn:
            raise ValueError(f"{self.name}'s organisers withdrew function {number}; leave it out")
        if number not in self.functions:
            raise ValueError(
                f"{self.name} has no function {number}; choose from 1 to {len(self.titles)}"
            )
        return number

    def check_dim(self, dim: Any) -> int:
        number = checks.integer("dim", dim, -checks.LARGEST_COUNT)
        if number not in self.dims:
            raise ValueError(
                f"{self.name} is not defined for dim={number}; choose from {self.dims_in_words}"
            )
        return number

    def dim_of(self, function: int, dim: Any) -> int:
        """`dim`, checked. None stands for the function's own, if it has one."""
        if not self.own_dims:
            return self.check_dim(dim)
        own = self.own_dims[function - 1]
        if dim is not None and checks.integer("dim", dim, -checks.LARGEST_COUNT) != own:
            raise ValueError(
                f"{self.name}:{function} has {own} variables, not {dim}; leave the dimension out"
            )
        return own


SUITES = {
    "soco": Suite(
        "soco", soco, [row[0] for row in _SOCO], range(8, 1001), (50, 100, 200, 500), 5000, 25
    ),
    "cec2013": Suite("cec2013", cec2013, _CEC, (2, 5, *range(10, 101, 10)), (30, 50), 10000, 51),
}
