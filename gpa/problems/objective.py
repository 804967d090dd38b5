"""The one place where points are evaluated, whatever kind of function the user gave."""

import math
from typing import Any

import numpy as np

from gpa import _checks, _core
from gpa._types import Array
from gpa.problems.compiled import as_compiled
from gpa.problems.constraints import Constraints
from gpa.problems.suites import Problem
from gpa.problems.values import as_value, as_values

# Values, and violations if there are constraints.
Evaluated = tuple[Array, Array | None]


class Objective:
    def __init__(
        self, function: Any, args: Any, vectorized: bool, forgive: bool, constraints: Constraints
    ) -> None:
        self.function = function
        self.args = tuple(args) if isinstance(args, tuple | list) else (args,)
        self.vectorized, self.forgive, self.constraints = vectorized, forgive, constraints
        # A subclass may override __call__, and is then an ordinary function.
        self.kernel = function.kernel if type(function) is Problem else None
        self.compiled = None if self.kernel else as_compiled(function)
        if self.needs_no_gil and self.args:
            raise ValueError(
                "args cannot be passed to a built-in or compiled objective; "
                "use a LowLevelCallable's user_data"
            )
        if not (self.needs_no_gil or callable(function)):
            raise TypeError(f"func must be callable, got {_checks.brief(function)}")

    @property
    def needs_no_gil(self) -> bool:
        return self.kernel is not None or self.compiled is not None

    def evaluate(self, points: Array, seconds: float = math.inf) -> Evaluated:
        """Evaluates the first rows: all, or at least one if `seconds` run out."""
        if self.kernel is not None:
            values = self.kernel.evaluate(points)
        elif self.compiled is not None:
            values = self.compiled.evaluate(points, seconds)
        elif self.vectorized:
            values = self._call_once(points)
        else:
            values = _core.call_each(
                self.function, self.args, points, as_value, self.forgive, seconds
            )
        if not self.constraints.parts:
            return values, None
        return values, self.constraints.violations(points[: len(values)])

    def _call_once(self, points: Array) -> Array:
        try:
            values = self.function(points.copy(), *self.args)
        except Exception:
            if not self.forgive:
                raise
            if len(points) == 1:
                return np.array([math.nan])
            # Failing the whole batch would make the result depend on how batches are split.
            return np.concatenate([self._call_once(row[None]).copy() for row in points])
        return as_values(values, len(points), "the vectorized objective returned")
