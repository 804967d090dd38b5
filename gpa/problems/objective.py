"""The one place where points are evaluated, whatever kind of function the user gave."""

import math
import time
from typing import Any

import numpy as np

from gpa import _checks
from gpa._core import PythonFunction
from gpa._types import Array
from gpa.problems.arguments import further_arguments
from gpa.problems.compiled import as_compiled
from gpa.problems.constraint import Constraint
from gpa.problems.constraints import Constraints
from gpa.problems.evaluated import Evaluated
from gpa.problems.values import as_pair, as_value, as_values


class Objective:
    def __init__(
        self, function: Any, args: Any, vectorized: bool, forgive: bool, constraints: Constraints
    ) -> None:
        args = further_arguments(function, args, unpack=isinstance(args, list))
        self.function = function
        self.vectorized, self.forgive, self.constraints = vectorized, forgive, constraints
        # Not inherited: a subclass may override __call__, and is then an ordinary function.
        self.kernel = function.kernel if "_is_its_kernel" in vars(type(function)) else None
        compiled = self.kernel or as_compiled(function)
        self.needs_no_gil = compiled is not None
        if self.needs_no_gil and args:
            raise ValueError(
                "args cannot be passed to a built-in or compiled objective; "
                "use a LowLevelCallable's user_data"
            )
        if self.needs_no_gil and constraints.returned:
            raise ValueError(
                f"{constraints.returned.name} is a ReturnedConstraint, but a built-in or compiled "
                "objective returns one number; use a NonlinearConstraint"
            )
        if not (self.needs_no_gil or callable(function)):
            raise TypeError(f"func must be callable, got {_checks.brief(function)}")
        self.args, convert = args, as_values if vectorized else as_value
        self.native: Any = compiled or PythonFunction(function, args, vectorized, forgive, convert)
        self._pace = 0.0  # evaluations a second, constraints included

    def __reduce__(self) -> tuple[Any, ...]:
        return Objective, (
            self.function,
            self.args,
            self.vectorized,
            self.forgive,
            self.constraints,
        )

    def evaluate(self, points: Array, seconds: float = math.inf) -> Evaluated:
        """Evaluates the first rows: all, or at least one if `seconds` run out."""
        constraints = self.constraints
        if not (constraints.guards or constraints.returned):
            values = self._values(points, seconds)
            return constraints.complete(points[: len(values)], None, values, None)
        # Points are screened before the objective starts, so their number must be settled now.
        if seconds < math.inf and not self.vectorized:
            points = points[: max(1, int(self._pace * seconds))]
        began = time.perf_counter()
        screening, returned = constraints.screen(points), None
        allowed = points if screening is None else points[screening.allowed]
        if constraints.returned:
            values, returned = self._values_with(constraints.returned, allowed)
        else:
            values = self._values(allowed, math.inf)
        if len(allowed):
            self._pace = len(allowed) / (time.perf_counter() - began + 1e-9)
        return constraints.complete(points, screening, values, returned)

    def _values(self, points: Array, seconds: float) -> Array:
        values: Array = (
            self.kernel.evaluate(points) if self.kernel else self.native.evaluate(points, seconds)
        )
        return values

    def _values_with(self, constraint: Constraint, points: Array) -> tuple[Array, Array]:
        if self.vectorized and len(points) > 1:
            try:
                returned = self.function(points.copy(), *self.args)
            except Exception:
                if not self.forgive:  # otherwise row by row, so that only the faulty ones fail
                    raise
            else:
                values, block = as_pair(returned)
                return as_values(values, len(points)), constraint.as_rows(block, len(points))
        values, rows = np.empty(len(points)), []
        for i, x in enumerate(points[:, None] if self.vectorized else points):
            try:
                returned = self.function(x.copy(), *self.args)
            except Exception:
                if not self.forgive:
                    raise
                returned = math.nan
            value, row = as_pair(returned)
            values[i] = as_values(value, 1)[0] if self.vectorized else as_value(value)
            rows.append(constraint.as_block([row]))
        return values, constraint.as_block(rows)
