"""What an objective may return."""

import math
import numbers
from typing import Any

import numpy as np

from gpa._checks import brief
from gpa._types import Array


def as_value(value: Any) -> float:
    """One real number of any kind; an array of size 1 counts."""
    if isinstance(value, numbers.Real):
        try:
            return float(value)
        except OverflowError:
            return math.inf if value > 0 else -math.inf  # type: ignore[operator]
    if hasattr(value, "__array__"):
        array = np.ma.filled(value.astype(float), np.nan) if np.ma.is_masked(value) else value
        array = np.asarray(array)
        if array.size == 1 and array.dtype.kind in "biufO":
            return as_value(array.item())
    elif hasattr(value, "__float__") and not isinstance(value, numbers.Complex):
        return float(value)
    if value is None:
        remedy = "is a return statement missing?"
    elif isinstance(value, numbers.Complex):
        remedy = "return its real part or its absolute value"
    elif isinstance(value, tuple) and len(value) == 2:
        remedy = (
            "return only the value to minimise, or give constraints=gpa.ReturnedConstraint(...)"
        )
    else:
        remedy = "return only the value to minimise"
    raise TypeError(f"the objective returned {brief(value)}, not one real number; {remedy}")


def as_pair(returned: Any) -> tuple[Any, Any]:
    """The value and the constraint values. A lone NaN, for a failure, stands for both."""
    if isinstance(returned, tuple | list) and len(returned) == 2:
        return returned[0], returned[1]
    if isinstance(returned, float | np.floating) and not returned < math.inf:
        return returned, math.nan
    raise TypeError(
        f"the objective returned {brief(returned)}; with a ReturnedConstraint it must return "
        "(value, constraint_values)"
    )


def as_values(values: Any, count: int, source: str = "the vectorized objective returned") -> Array:
    """One real number for each of `count` points. `source` says in words who gave them."""
    if isinstance(values, list | tuple):
        array = np.array([as_value(value) for value in values])
    elif np.ma.is_masked(values):
        array = np.ma.filled(values.astype(float), np.nan)
    else:
        array = np.asarray(values)
    if array.dtype.kind == "O" and array.ndim:
        array = np.array([as_value(value) for value in array])
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{source} {brief(values)}, not real numbers; give one for each point")
    if array.size != count or (count > 1 and (array.ndim > 2 or count not in array.shape)):
        raise ValueError(
            f"{source} values of shape {array.shape} for {count} points; points come one to a "
            f"row, so the shape must be ({count},)"
        )
    with np.errstate(all="ignore"):
        return array.astype(float).reshape(count)
