"""The one place where points are evaluated, whatever kind of function the user gave."""

import math
from typing import Any

from gpa import _checks
from gpa._core import PythonFunction
from gpa._types import Array
from gpa.problems.compiled import as_compiled
from gpa.problems.constraints import Constraints
from gpa.problems.values import as_value, as_values

# Values, and violations if there are constraints.
Evaluated = tuple[Array, Array | None]


class Objective:
    def __init__(
        self, function: Any, args: Any, vectorized: bool, forgive: bool, constraints: Constraints
    ) -> None:
        args = tuple(args) if isinstance(args, tuple | list) else (args,)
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
        if not (self.needs_no_gil or callable(function)):
            raise TypeError(f"func must be callable, got {_checks.brief(function)}")
        self.args, convert = args, as_values if vectorized else as_value
        self.native: Any = compiled or PythonFunction(function, args, vectorized, forgive, convert)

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
        values = (
            self.kernel.evaluate(points) if self.kernel else self.native.evaluate(points, seconds)
        )
        return values, self.constraints.violations(points[: len(values)])
