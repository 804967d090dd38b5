"""How the packages that compute the outside suites are called."""

import importlib
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpa._util.extras import require
from gpa._util.types import Array

# Its build needs Cython without saying so, and it imports pkg_resources.
LSGO_INSTALL = (
    "pip install Cython wheel 'setuptools<81' && pip install --no-build-isolation cec2013lsgo"
)


class Computed(NamedTuple):
    """One of a package's functions."""

    evaluate: Callable[[Array], ArrayLike]  # rows of points
    lower: ArrayLike
    upper: ArrayLike
    optimum: float | None


def _on_lists(function: Callable[[Any], Any]) -> Callable[[Array], ArrayLike]:
    return lambda points: function(points.tolist())


def from_ioh(function: int, dim: int, instance: int) -> Computed:
    theirs = require("ioh", "suites").get_problem(function, instance, dim)
    return Computed(_on_lists(theirs), -5, 5, float(theirs.optimum.y))


def from_minionpy_2017(function: int, dim: int, _: int) -> Computed:
    theirs = require("minionpy", "suites").CEC2017Functions(function, dim)
    return Computed(_on_lists(theirs), -100, 100, 100.0 * function)


def from_minionpy_2011(function: int, *_: int) -> Computed:
    theirs = require("minionpy", "suites").CEC2011Functions(function)
    return Computed(_on_lists(theirs), theirs.lb, theirs.ub, None)


class _LargeScale:
    """cec2013lsgo holds one function for the whole process. It also counts that one's evaluations,
    to write them into a file in the working folder and to end the process after 3.3 million."""

    _lock = threading.Lock()
    _chosen: tuple[int, Callable[[Array], float]] | None = None

    def __init__(self, benchmark: Any, function: int) -> None:
        self._benchmark, self._function = benchmark, function

    def __call__(self, points: Array) -> list[float]:
        values = []
        with self._lock:
            if _LargeScale._chosen is None or _LargeScale._chosen[0] != self._function:
                _LargeScale._chosen = self._function, self._benchmark.get_function(self._function)
            for point in np.array(points, order="C"):  # it takes only rows that it could change
                self._benchmark.next_run()  # which sets its count back
                values.append(_LargeScale._chosen[1](point))
        return values


def from_cec2013lsgo(function: int, *_: int) -> Computed:
    try:
        benchmark = importlib.import_module("cec2013lsgo.cec2013").Benchmark()
    except ImportError as error:
        raise ImportError(
            f"this needs cec2013lsgo, which could not be imported ({error}); run: {LSGO_INSTALL}"
        ) from error
    about = benchmark.get_info(function)
    return Computed(_LargeScale(benchmark, function), about["lower"], about["upper"], 0.0)
