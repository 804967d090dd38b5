"""One constraint, in any of the forms that SciPy or gpa has for it."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from gpa import _checks, _core
from gpa._types import Array, Stored
from gpa.problems.arguments import further_arguments
from gpa.problems.constraint_kinds import ReturnedConstraint, VectorizedConstraint


class Constraint:
    """lower <= c(x) <= upper, where c is a matrix product, a function, x itself, or is returned by
    the objective. A component with equal limits is met within `tolerance`.

    The limits and `kept` have one entry for each component, or one for all.
    """

    def __init__(self, name: str, given: Any, dim: int, tolerance: float, may_keep: bool) -> None:
        self.name = name
        self.returned = isinstance(given, ReturnedConstraint)
        self.vectorized = isinstance(given, VectorizedConstraint)
        self.matrix: Array | None = None  # a column for each component
        self.function, self.args, lower, upper = _function_and_limits(name, given)
        keep = getattr(given, "keep_feasible", False) if may_keep else False
        sides = {"lb": lower, "ub": upper, "keep_feasible": keep}
        arrays = [_checks.real_array(f"{name}.{key}", side).ravel() for key, side in sides.items()]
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
            dense = given.A.toarray() if hasattr(given.A, "toarray") else given.A
            self.matrix = np.atleast_2d(_checks.real_array(f"{name}.A", dense)).T.copy()
            if (
                self.matrix.ndim > 2
                or len(self.matrix) != dim
                or not np.isfinite(self.matrix).all()
            ):
                raise ValueError(
                    f"{name}.A must be finite, with one column for each of {dim} variables"
                )
        self.linear = self.function is None and not self.returned
        if self.linear:
            self._check_width(dim if self.matrix is None else self.matrix.shape[1])

    def _check_width(self, width: int) -> None:
        if len(self.kept) not in (1, width):
            raise ValueError(
                f"{self.name} has {len(self.kept)} limits for {width} values; make them match"
            )

    def values(self, points: Array, forgive: bool) -> Array:
        """A row for each point. With `forgive`, that of a point whose call raises is NaN."""
        if self.function is None:
            return points.copy() if self.matrix is None else _core.multiply(points, self.matrix)
        if self.vectorized and len(points):
            return self._call_on_rows(self.function, points, forgive)
        returned = []
        for x in points:
            try:
                returned.append(self.function(x.copy(), *self.args))
            except Exception:
                if not forgive:
                    raise
                returned.append(math.nan)
            if type(returned[-1]) in (np.ndarray, list):  # the function may use it again
                returned[-1] = returned[-1].copy()
        return self.as_block(returned)

    def _call_on_rows(self, function: Callable[..., Any], points: Array, forgive: bool) -> Array:
        try:
            returned = function(points.copy())
        except Exception:
            if not forgive:
                raise
            # Failing the whole batch would make the result depend on how batches are split.
            singly = list(points[:, None]) if len(points) > 1 else []
            return self.as_block(
                [self._call_on_rows(function, x, True) for x in singly] or [math.nan]
            )
        return self.as_rows(returned, len(points))

    def as_rows(self, returned: Any, count: int) -> Array:
        """From what was computed for `count` points at once."""
        if returned is None:
            raise TypeError(f"{self.name} returned None; is a return statement missing?")
        block = _checks.real_array(f"the values of {self.name}", returned)
        if block.ndim < 2 and (count == 1 or block.size == count):
            block = block.reshape(count, -1)
        if block.ndim < 2 or len(block) != count:
            raise ValueError(
                f"{self.name} has values of shape {block.shape} for {count} points; points come "
                f"one to a row, so the shape must be ({count},) or ({count}, the number of values)"
            )
        return self.as_block(block.reshape(count, block.size // count))

    def as_block(self, returned: Sequence[Any] | Array) -> Array:
        """From what was computed for each point. A lone NaN stands for a row of them."""
        try:
            block = np.array(returned)
        except ValueError:
            block = np.array(None)
        if block.dtype.kind in "biuf" and len(block):
            block = block.astype(float, copy=False).reshape(len(block), block.size // len(block))
        else:
            block = self._from_uneven(returned)
        if block.shape[1] == 1 and len(self.kept) != 1 and np.isnan(block).all():
            return np.full((len(block), len(self.kept)), np.nan)
        if block.shape[1] != len(self.kept):
            self._check_width(block.shape[1])
        return block

    def _from_uneven(self, returned: Sequence[Any] | Array) -> Array:
        rows = {}
        for i, value in enumerate(returned):
            if value is None:
                raise TypeError(f"{self.name} returned None; is a return statement missing?")
            row = _checks.real_array(f"the value of {self.name}", value).ravel()
            if not (row.size and np.isnan(row).all()):
                rows[i] = row
        widths = {len(row) for row in rows.values()} or {1}
        if len(widths) > 1:
            raise ValueError(f"{self.name} returned {sorted(widths)} values; keep to one length")
        block = np.full((len(returned), widths.pop()), np.nan)
        for i, row in rows.items():
            block[i] = row
        return block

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
        described: Stored = {"kind": kind, "lb": self.lower, "ub": self.upper, "A": self.matrix}
        if self.tolerance.any():
            described["equality_tol"] = float(self.tolerance.max())
        if self.kept.any():
            described["keep_feasible"] = self.kept
        return described


def _function_and_limits(
    name: str, given: Any
) -> tuple[Callable[..., Any] | None, tuple[Any, ...], Any, Any]:
    if isinstance(given, Mapping):  # as scipy.optimize.minimize takes them
        if "fun" not in given:
            raise TypeError(f"{name} has no 'fun'; give a dict like {{'type': 'ineq', 'fun': g}}")
        kind = given.get("type")
        kind = _checks.choice(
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
            f"{name} is {_checks.brief(given)}; give a LinearConstraint, a "
            "NonlinearConstraint or Bounds from scipy.optimize"
        )
    if not callable(function):
        raise TypeError(f"{name}.fun must be callable, got {_checks.brief(function)}")
    return function, further_arguments(function, args, unpack=True), *limits
