"""SciPy's constraint objects, reduced to how far each point violates them."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from gpa import _checks, _core
from gpa._types import Array, Stored


class Constraint:
    """lower <= c(x) <= upper, where c is a matrix product, a function, or x itself."""

    def __init__(self, name: str, given: Any, dim: int) -> None:
        self.name = name
        self.matrix: Array | None = None
        self.function: Callable[..., Any] | None = None
        self.args: tuple[Any, ...] = ()
        if isinstance(given, dict) and "fun" in given:  # as scipy.optimize.minimize takes them
            kind = _checks.choice(f"{name} type", given.get("type"), ("ineq", "eq"))
            self.function, self.args = given["fun"], tuple(given.get("args", ()))
            lower, upper = 0, 0 if kind == "eq" else math.inf
        elif hasattr(given, "lb") and hasattr(given, "ub"):
            self.function, lower, upper = getattr(given, "fun", None), given.lb, given.ub
        else:
            raise TypeError(
                f"{name} is {_checks.brief(given)}; give a LinearConstraint, a "
                "NonlinearConstraint or Bounds from scipy.optimize"
            )
        if self.function is not None and not callable(self.function):
            raise TypeError(f"{name}.fun must be callable, got {_checks.brief(self.function)}")
        self.lower, self.upper = np.broadcast_arrays(
            _checks.real_array(f"{name}.lb", lower).ravel(),
            _checks.real_array(f"{name}.ub", upper).ravel(),
        )
        for i in np.flatnonzero(~(self.lower <= self.upper)):
            raise ValueError(
                f"{name} has lb[{i}] = {self.lower[i]} and ub[{i}] = {self.upper[i]}, "
                "which nothing satisfies; lb must not exceed ub"
            )
        if hasattr(given, "A"):
            dense = given.A.toarray() if hasattr(given.A, "toarray") else given.A
            self.matrix = np.atleast_2d(_checks.real_array(f"{name}.A", dense)).T.copy()
            if len(self.matrix) != dim or not np.isfinite(self.matrix).all():
                raise ValueError(
                    f"{name}.A must be finite, with one column for each of {dim} variables"
                )
        if self.function is None:
            self._check_width(dim if self.matrix is None else self.matrix.shape[1])

    def _check_width(self, width: int) -> None:
        if len(self.lower) not in (1, width):
            raise ValueError(
                f"{self.name} has {len(self.lower)} limits for {width} values; make them match"
            )

    def excess(self, points: Array, forgive: bool) -> Array:
        """How far each component lies outside its limits, a row a point. NaN counts as inf."""
        if self.function is not None:
            values = self._call(self.function, points, forgive)
        else:
            values = points if self.matrix is None else _core.multiply(points, self.matrix)
        with np.errstate(all="ignore"):
            above = np.where(values <= self.upper, 0, values - self.upper)
            excess = np.where(values < self.lower, self.lower - values, above)
        return np.where(np.isnan(excess), np.inf, excess)

    def _call(self, function: Callable[..., Any], points: Array, forgive: bool) -> Array:
        rows: dict[int, Array] = {}
        for i, x in enumerate(points):
            try:
                value = function(x.copy(), *self.args)
            except Exception:
                if not forgive:
                    raise
                continue
            if value is None:
                raise TypeError(f"{self.name} returned None; is a return statement missing?")
            rows[i] = _checks.real_array(f"the value of {self.name}", value).ravel()
        widths = {len(row) for row in rows.values()} or {len(self.lower)}
        if len(widths) > 1:
            raise ValueError(f"{self.name} returned {sorted(widths)} values; keep to one length")
        values = np.full((len(points), widths.pop()), np.nan)
        self._check_width(values.shape[1])
        for i, row in rows.items():
            values[i] = row
        return values

    def describe(self) -> Stored:
        return {
            "kind": "nonlinear" if self.function else "linear",
            "lb": self.lower,
            "ub": self.upper,
            "A": self.matrix,
        }


class Constraints:
    def __init__(self, given: Any, dim: int, forgive: bool) -> None:
        several = isinstance(given, Iterable) and not isinstance(given, dict | str)
        listed = [] if given is None else list(given) if several else [given]
        self.parts = [Constraint(f"constraints[{i}]", part, dim) for i, part in enumerate(listed)]
        self.forgive = forgive

    def excess(self, points: Array) -> Array:
        none = np.zeros((len(points), 1))
        return np.hstack([none, *(part.excess(points, self.forgive) for part in self.parts)])

    def violations(self, points: Array) -> Array | None:
        """Each point's total violation, or None where there are no constraints."""
        if not self.parts:
            return None
        excess = self.excess(points)
        with np.errstate(all="ignore"):
            return np.cumsum(excess, axis=1)[:, -1]  # unlike sum, cumsum has a fixed order
