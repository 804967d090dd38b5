"""The one place where points are evaluated, whatever kind of function the user gave."""

import math
import re
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from gpa._core import CompiledFunction, PythonFunction, ThreadPool
from gpa._system.signals import interruptible
from gpa._util import checks
from gpa._util.types import Array
from gpa.problems.calling import Caller, ValueCaller, further_arguments
from gpa.problems.constraints.combined import Constraints
from gpa.problems.evaluated import Evaluated, Fault
from gpa.problems.returns import Returns, as_value, as_values
from gpa.problems.variables.names import AsDict, AsNumbers, Shown

_COUNT = (
    r"(?:(?P<narrow>u?int|unsigned int|u?int32_t)"
    r"|(?:unsigned |u)?long(?: ?long)?|s?size_t|(?:npy_)?intp|u?intptr_t|u?int64_t|Py_ssize_t)"
)
_POINT = r"(?:const double|double const|double) ?\*"
_DATA = r"(?P<data>, ?void ?\*)?"
_FORMS = {
    True: rf"double ?\({_COUNT}, ?{_POINT}{_DATA}\)",
    False: rf"double ?\({_POINT}, ?{_COUNT}{_DATA}\)",
}


def as_compiled(function: Any) -> CompiledFunction | None:
    """The function ready to be called from C, or None if it is an ordinary Python callable."""
    kind = type(function)
    if kind.__name__ == "CFunc" and str(kind.__module__).startswith("numba"):
        function = function.ctypes
    elif not (
        any(base.__name__ in ("LowLevelCallable", "CFuncPtr") for base in kind.__mro__)
        or ("_cffi_backend" in sys.modules and kind.__module__ == "_cffi_backend")
    ):
        return None
    from scipy import LowLevelCallable

    if getattr(function, "argtypes", ()) is None:
        raise TypeError(
            "func is a ctypes function without argtypes; set "
            "func.argtypes = (c_int, POINTER(c_double)) and func.restype = c_double"
        )
    wrapped = function if isinstance(function, LowLevelCallable) else LowLevelCallable(function)
    for count_first, form in _FORMS.items():
        if match := re.fullmatch(form, wrapped.signature):
            capsule = tuple.__getitem__(wrapped, 0)  # how SciPy's own routines reach it
            return CompiledFunction(capsule, count_first, not match["narrow"], bool(match["data"]))
    raise TypeError(
        f"func has the C signature {wrapped.signature!r}; it must be 'double (int, double *)' or "
        "'double (double *, int)', with any integer type and optionally a last 'void *'"
    )


QUICK = 2000  # evaluations a second


class Objective:
    """`form` turns a point into what the function takes, if that is not an array. `threads` share
    the batches of a function that needs no GIL."""

    def __init__(
        self,
        function: Any,
        args: Any,
        vectorized: bool,
        constraints: Constraints,
        returns: Returns,
        form: Callable[[Array], Any] | None = None,
        threads: ThreadPool | None = None,
    ) -> None:
        args = further_arguments(function, args, unpack=isinstance(args, list))
        self._made_of = function, args, vectorized, constraints, returns, form
        self.function, self.args, self.vectorized = function, args, vectorized
        self.constraints, self.returns, self.calling = constraints, returns, constraints.calling
        # Not inherited: a subclass may override __call__, and is then an ordinary function.
        self.kernel = function.kernel if "_is_its_kernel" in vars(type(function)) else None
        compiled = self.kernel or as_compiled(function)
        self.needs_no_gil = compiled is not None
        if compiled is not None and isinstance(form, AsNumbers | AsDict) and form.choices:
            if self.kernel is None:
                raise ValueError("a compiled objective cannot take a Choice; call it from a lambda")
            compiled = self.kernel = None
            self.needs_no_gil = False
        if compiled is not None:
            self._check_compiled()
            compiled = compiled.among(threads) if threads else compiled
        elif not callable(function):
            raise TypeError(f"func must be callable, got {checks.brief(function)}")
        shown = function if form is None else Shown(function, form)
        if returns.is_one_number:
            convert = as_values if vectorized else as_value
            native = compiled or PythonFunction(shown, args, vectorized, convert)
            self._caller: Caller = ValueCaller(native, vectorized and not compiled, returns)
        else:
            self._caller = Caller(shown, args, vectorized, returns)
        self._checks = [part.as_check() for part in constraints.parts]
        calls_again = self.calling.retries or (self.calling.forgive and self._caller.vectorized)
        self._runs_in_c = (
            returns.is_one_number
            and returns.sign > 0
            and not (calls_again or None in self._checks)
            and not (self._checks and (self.kernel or self.calling.forgive))
        )
        self._pace = 0.0  # evaluations a second, constraints included

    def _check_compiled(self) -> None:
        kind = "a built-in or compiled objective"
        if self.args:
            raise ValueError(f"args cannot be passed to {kind}; use a LowLevelCallable's user_data")
        if self.constraints.returned:
            raise ValueError(
                f"{self.constraints.returned.name} is a ReturnedConstraint, but {kind} returns one "
                "number; use a NonlinearConstraint"
            )
        if self.returns.fits:
            raise ValueError(f"{kind} returns one number, not residuals; use minimize")

    def __reduce__(self) -> tuple[Any, ...]:
        return Objective, self._made_of

    def among(self, threads: ThreadPool) -> "Objective":
        return Objective(*self._made_of, threads)

    @interruptible
    def attempt(self, points: Array, seconds: float) -> tuple[Evaluated, BaseException | None]:
        """Evaluates the first rows: all, or those done when `seconds` run out or the function
        raises. The second item is its exception."""
        constraints = self.constraints
        if (constraints.calls or constraints.guards) and seconds < math.inf and not self.vectorized:
            # Each function takes all the points in turn, so their number must be settled now.
            points, seconds = points[: max(1, int(self._pace * seconds))], math.inf
        began, screening = time.perf_counter(), constraints.screen(points)
        allowed = points if screening is None else points[screening.allowed]
        if self.calling.is_strict:
            blocks, error = self._caller.attempt(allowed, seconds)
            faults: dict[int, Fault] = {}
        else:
            blocks, faults, error = self.calling.call(self._caller, allowed, seconds)
        evaluated = constraints.complete(points, screening, self.returns, blocks, faults)
        self.note_pace(len(allowed), time.perf_counter() - began)
        return evaluated, error

    def evaluate(self, points: Array, seconds: float = math.inf) -> Evaluated:
        """Evaluates the first rows: all, or at least one if `seconds` run out."""
        evaluated, error = self.attempt(points, seconds)
        if error is not None:
            raise error
        return evaluated

    def in_c(self) -> tuple[Any, list[Any]] | None:
        """The function and the constraints, if whole generations can run without Python's help.
        There a slow constraint would be deaf to the clock."""
        fast = self._runs_in_c and not (self.constraints.calls and self._pace < QUICK)
        return (self._caller.native, self._checks) if fast else None

    def note_pace(self, count: int, seconds: float) -> None:
        if count:
            self._pace = count / (seconds + 1e-9)

    def after_c(
        self, points: Array, values: Array, error: BaseException | None
    ) -> tuple[Evaluated, BaseException | None]:
        """What `attempt` would have given, where a generation in C ended with these values."""
        if error is None or not self.calling.forgives(error):
            return self.constraints.complete(points, None, self.returns, (values,), {}), error
        return Evaluated(np.append(values, np.nan), faults={len(values): Fault.of(error)}), None

    def as_failed(self, point: Array, fault: Fault, alone: bool = False) -> Evaluated:
        """What one row gives if the objective is NaN there. With `alone`, no function is called,
        so the constraints that have one fail too."""
        constraints = self.constraints
        if alone:
            blocks = [
                part.linear_values(point) if part.linear else part.rows.each([math.nan])[0]
                for part in constraints.parts
            ]
            residuals = (np.full((1, 1), math.nan),) * self.returns.fits
            return constraints.judge(np.array([math.nan]), blocks, residuals, {0: fault})
        screening = constraints.screen(point)
        count = 1 if screening is None else int(screening.allowed[0])
        nothing = self.returns.each([math.nan] * count)
        return constraints.complete(
            point, screening, self.returns, nothing, {0: fault} if count else {}
        )
