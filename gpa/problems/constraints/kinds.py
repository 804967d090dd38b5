"""One constraint, in any of the forms that SciPy or gpa has for it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpa import _core
from gpa._util import checks
from gpa._util.types import Array, Stored
from gpa.problems.calling import Caller, Calling, further_arguments
from gpa.problems.constraints.matrices import Matrix, as_matrix
from gpa.problems.evaluated import Fault
from gpa.problems.returns import Rows, as_names
from gpa.problems.variables.names import Shown


@dataclass
class VectorizedConstraint:
    """``lb <= fun(x) <= ub``, where `fun` takes many points at once.

    Parameters
    ----------
    fun : callable
        Gets one point to a row. It returns one value for each point, or a row of values for each.
    lb, ub : array_like
        The limits, as in `scipy.optimize.NonlinearConstraint`. Equal ones make an equality.
    keep_feasible : bool or array_like of bool
        Keeps the objective from every point that violates the constraint.

    Examples
    --------
    >>> import gpa
    >>> disc = gpa.VectorizedConstraint(lambda rows: (rows**2).sum(axis=1), 0, 2)
    >>> gpa.minimize(sum, [(-3, 3)] * 2, constraints=disc, seed=1, max_evals=500).x.round(3)
    array([-1., -1.])
    """

    fun: Callable[..., Any]
    lb: ArrayLike
    ub: ArrayLike
    keep_feasible: ArrayLike = False


@dataclass
class ReturnedConstraint:
    """Limits on values that the objective computes too, so that one simulation gives both.

    The objective then returns ``(value, constraint_values)``, and an ask/tell run takes
    ``tell(values, constraint_values)``.

    Parameters
    ----------
    lb, ub : array_like
        The limits, as in `scipy.optimize.NonlinearConstraint`. Equal ones make an equality.
    names : list of str, optional
        A name for each value, for the record and the messages. The objective may then return the
        values as a dict, and a `Command` that has the same names gives them in any order.

    Examples
    --------
    >>> import gpa
    >>> def simulate(x):
    ...     return x[0] + x[1], [x @ x]
    >>> disc = gpa.ReturnedConstraint(0, 2)
    >>> gpa.minimize(simulate, [(-3, 3)] * 2, constraints=disc, seed=1, max_evals=500).x.round(3)
    array([-1., -1.])
    """

    lb: ArrayLike
    ub: ArrayLike
    names: Sequence[str] | None = None


class Constraint:
    """lower <= c(x) <= upper, where c is a matrix product, a function, x itself, or is returned by
    the objective. A component with equal limits is met within `tolerance`.

    The limits and `kept` have one entry for each component, or one for all.
    """

    def __init__(
        self, name: str, given: Any, dim: int, calling: Calling, tolerance: float, may_keep: bool
    ) -> None:
        self.name, self._calling = name, calling
        self.returned = isinstance(given, ReturnedConstraint)
        self.vectorized = isinstance(given, VectorizedConstraint)
        self.matrix: Matrix | None = None
        self.function, self.args, lower, upper = _function_and_limits(name, given)
        keep = getattr(given, "keep_feasible", False) if may_keep else False
        sides = {"lb": lower, "ub": upper, "keep_feasible": keep}
        arrays = [checks.real_array(f"{name}.{key}", side).ravel() for key, side in sides.items()]
        if len({len(array) for array in arrays} - {1}) > 1:
            lengths = ", ".join(f"{k} has {len(a)}" for k, a in zip(sides, arrays, strict=True))
            raise ValueError(f"{name} has limits of different lengths ({lengths}); make them match")
        self.lower, self.upper = np.broadcast_arrays(*arrays[:2])
        for i in np.flatnonzero(~(self.lower <= self.upper)):
            raise ValueError(
                f"{name} has lb[{i}] = {self.lower[i]} and ub[{i}] = {self.upper[i]}, "
                "which nothing satisfies; lb must not exceed ub"
            )
        self.equal = self.lower == self.upper
        self.tolerance = np.where(self.equal, tolerance, 0.0)
        self.kept = (arrays[2] != 0) & ~self.equal  # as in SciPy, an equality is never kept
        if hasattr(given, "A"):
            self.matrix = as_matrix(f"{name}.A", given.A, dim)
        self.linear = self.function is None and not self.returned
        self.names = as_names(f"{name}.names", given.names) if self.returned else ()
        if self.names and len(self.lower) not in (1, len(self.names)):
            raise ValueError(
                f"{name} has {len(self.lower)} limits, but the names {', '.join(self.names)}; give "
                "one name for each value"
            )
        self.rows = Rows(name, len(self.kept), self.names)
        if self.linear:
            self.rows.check_width(dim if self.matrix is None else len(self.matrix))
        elif self.function is not None:
            shown = Shown(self.function, calling.form) if calling.form else self.function
            self._caller = Caller(shown, self.args, self.vectorized, self.rows)

    def columns_used(self, dim: int) -> Any:
        """A flag for each variable that a linear constraint limits."""
        if self.matrix is None:
            return np.broadcast_to(np.isfinite(self.lower) | np.isfinite(self.upper), dim)
        entries = self.matrix.sparse()
        return np.isin(np.arange(dim), entries.columns[entries.values != 0])

    def name_of(self, component: int, width: int) -> str:
        """Of one of its `width` values."""
        if self.names:
            return self.names[component]
        return f"{self.name}[{component}]" if width > 1 else self.name

    def band(self) -> tuple[Array, Array]:
        """The limits for a solver to aim at. An equality's stop just short of its tolerance."""
        half = 0.9999 * self.tolerance
        return self.lower - half, self.upper + half

    def as_check(self) -> _core.Check | None:
        """For generations that run in C, if it is a matrix or a function, and is not kept."""
        if self.kept.any() or (self.matrix is None and self.function is None):
            return None
        function = None if self.linear else self._caller.native
        matrix = self.matrix.native if self.linear and self.matrix is not None else None
        return _core.Check(matrix, function, self.rows, self.lower, self.upper, self.tolerance)

    def linear_values(self, points: Array) -> Array:
        return points.copy() if self.matrix is None else self.matrix.times(points)

    def values(self, points: Array) -> tuple[Array, dict[int, Fault]]:
        """A row for each point, and the faults of the calls that were forgiven."""
        if self.linear:
            return self.linear_values(points), {}
        block, faults = self._calling.whole(self._caller, points)
        return block, {
            row: f._replace(text=f"{f.text} (in {self.name})") for row, f in faults.items()
        }

    def distance(self, values: Array) -> Array:
        """How far each value lies outside its limits; for NaN, infinitely far."""
        with np.errstate(all="ignore"):
            above = np.where(values <= self.upper, 0, values - self.upper)
            distance = np.where(values < self.lower, self.lower - values, above)
        return np.where(np.isnan(distance), np.inf, distance)

    def excess(self, values: Array) -> Array:
        """The distance beyond the tolerance."""
        return np.maximum(self.distance(values) - self.tolerance, 0)

    def describe(self) -> Stored:
        kind = "linear" if self.linear else "returned" if self.returned else "nonlinear"
        matrix = None if self.matrix is None else self.matrix.describe()
        described: Stored = {"kind": kind, "lb": self.lower, "ub": self.upper, "A": matrix}
        if self.tolerance.any():
            described["equality_tol"] = float(self.tolerance.max())
        if self.kept.any():
            described["keep_feasible"] = self.kept
        if self.names:
            described["names"] = list(self.names)
        return described


def _function_and_limits(
    name: str, given: Any
) -> tuple[Callable[..., Any] | None, tuple[Any, ...], Any, Any]:
    if isinstance(given, Mapping):  # as scipy.optimize.minimize takes them
        if "fun" not in given:
            raise TypeError(f"{name} has no 'fun'; give a dict like {{'type': 'ineq', 'fun': g}}")
        kind = given.get("type")
        kind = checks.choice(
            f"{name} type", kind.lower() if isinstance(kind, str) else kind, ("ineq", "eq")
        )
        function, args = given["fun"], given.get("args", ())
        limits = 0, 0 if kind == "eq" else math.inf
    elif hasattr(given, "lb") and hasattr(given, "ub"):
        if not hasattr(given, "fun") or (given.fun is None and hasattr(given, "A")):
            return None, (), given.lb, given.ub
        function, args, limits = given.fun, (), (given.lb, given.ub)
    else:
        raise TypeError(
            f"{name} is {checks.brief(given)}; give a LinearConstraint, a "
            "NonlinearConstraint or Bounds from scipy.optimize"
        )
    if not callable(function):
        raise TypeError(f"{name}.fun must be callable, got {checks.brief(function)}")
    return function, further_arguments(function, args, unpack=True), *limits
