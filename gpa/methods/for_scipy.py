"""SciPy's conventions, where they differ from gpa's own."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from gpa._util import checks
from gpa._util.errors import Notice
from gpa._util.types import Array, Stored
from gpa.problems.variables.box import Box
from gpa.run.options import as_in_scipys_minimize
from gpa.suites.facts import facts_of

if TYPE_CHECKING:
    from gpa.run.result import Result

# The values of `status`. SciPy's own methods use these for the like.
SUCCESS, NOT_FINITE, INFEASIBLE, STOPPED = 0, 3, 4, 99
AT_AN_END = 0.01  # of a range; a short run comes this near to a bound that holds it back


def as_scipys_method(
    minimize: Callable[..., "Result"], fun: Any, x0: Any, bounds: Any, options: Stored
) -> "Result":
    """A run as `scipy.optimize.minimize` asks for it, and with the result that it would give."""
    for unused in ("jac", "hess", "hessp"):
        options.pop(unused, None)
    was_stopped = False

    def callback(result: "Result") -> None:
        nonlocal was_stopped  # also after the last generation, when the run has another `stop`
        try:
            given(result)
        except StopIteration:
            was_stopped = True
            raise

    if options["callback"] is not None:
        given = as_in_scipys_minimize(options["callback"], options.get("tol"))
        options["callback"] = callback
    if isinstance(x0, np.ndarray | list | tuple):
        x0 = checks.real_array("x0", x0)
        if isinstance(bounds, list | tuple | np.ndarray) and len(bounds) == 1:
            bounds = list(bounds) * x0.size
        bounds = list(bounds) if hasattr(bounds, "__next__") else bounds
        x0 = _moved_inside(x0, facts_of(fun).bounds if bounds is None else bounds)
    result = minimize(fun, bounds, x0=x0, **options)
    if was_stopped or result.stop == "callback":
        result.update(success=False, status=STOPPED, message="`callback` raised `StopIteration`.")
    else:
        failure = INFEASIBLE if result.get("constr_violation") else NOT_FINITE
        result["status"] = SUCCESS if result.success else failure
    return result


def _moved_inside(x0: Array, bounds: Any) -> Array:
    """What is still wrong then is left for the run to refuse."""
    if bounds is None or x0.shape != ((box := Box(bounds, dim=x0.size)).dim,):
        return x0
    return np.where(box.is_choice, x0, np.clip(x0, box.lower, box.upper))


def heed_lower_and_upper(bounds: Any, answer: Array | None = None) -> None:
    """Warns if a fit's two pairs seem to be SciPy's ``(lower, upper)``. Call it before the run, and
    again with its `answer`.

    SciPy's manual writes those as a tuple of lists, and gpa's writes pairs as a list of tuples. Any
    other form may be either. It is suspect if all of the first pair lies below the second, and the
    answer is at a bound.
    """
    if not isinstance(bounds, list | tuple | np.ndarray):
        return
    try:
        numbers = checks.real_array("bounds", bounds)
    except TypeError:
        return
    if numbers.shape != (2, 2) or not (numbers[0] < numbers[1]).all():
        return
    low, high = numbers.T
    if (low > high).any() or not np.isfinite(numbers).all() or high[0] == low[1]:
        return  # it is refused, or both readings are the same
    tuples = [isinstance(part, tuple) for part in (bounds, *bounds)]
    if tuples == [True, False, False]:
        is_suspect = answer is None
    elif answer is None or (isinstance(bounds, list) and all(tuples[1:])):
        is_suspect = False
    else:
        gaps = np.minimum(answer - low, high - answer)
        is_suspect = high[0] < low[1] and (gaps <= AT_AN_END * (high - low)).any()
    if is_suspect:
        first, second = numbers.tolist()
        warnings.warn(
            f"bounds is read as two (low, high) pairs, so x[0] lies in {first} and x[1] in "
            f"{second}. If you meant lower and upper bounds, as in SciPy's least_squares, give "
            f"scipy.optimize.Bounds({first}, {second}); if not, give the list "
            f"{[tuple(first), tuple(second)]}",
            Notice,
            stacklevel=3,
        )
