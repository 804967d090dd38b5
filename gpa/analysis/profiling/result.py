"""What `gpa.profile` returns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpa._util.types import Array, Stored
from gpa.analysis import plots
from gpa.analysis.minima import Minimum
from gpa.analysis.profiling.controller import Request
from gpa.analysis.report import as_html, table
from gpa.analysis.wording import at, labels_of, listed, names_of

BETTER = 0.01  # of the height: a gain that is worth telling
_DOUBTS = {
    "unsure": "At a limit of {}, the other variables could not be shown to be at their best, so "
    "the interval may be too narrow; see whether the function is smooth and exact there.",
    "held": "At a limit of {}, another variable is on its bound, so the interval depends on that "
    "bound; widen the bounds unless they are meant.",
    "edge": "A limit of {} is where the function ceases to give a finite value; if that is a "
    "failure, mend it, since the interval may be wider.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """Profile likelihoods, and the confidence intervals that follow from them.

    Attributes
    ----------
    intervals : ndarray
        The lower and the upper limit of each variable, one to a row. A limit is ±inf if the data
        set none within the bounds. It is NaN for an integer, and if it was not sought or found.
    curves : list of ndarray
        For each variable, rows of a value at which it was held and the best `fun` there, in order.
    threshold : float
        The value of `fun` at the limits.
    better : object or None
        A point that is clearly better than the result's, with `x`, `fun` and `params`.
    warnings : list of str
        Reasons to doubt the intervals, each a sentence with a remedy.
    level : float
        The confidence level.
    x, fun, names
        The result's point and value, and the variables' names.
    nfev : int
        The number of points that were evaluated.

    Examples
    --------
    >>> import gpa
    >>> def half_square(x):
    ...     return (x[0] - 3) ** 2 / 2
    >>> result = gpa.minimize(half_square, [(0, 9)], seed=1, max_evals=100)
    >>> print(gpa.profile(half_square, [(0, 9)], result).report())
    variable  value  95% from  to
    x[0]      3      1.04      4.96
    """

    intervals: Array
    curves: list[Array]
    threshold: float
    better: Minimum | None
    warnings: list[str]
    level: float
    x: Array
    fun: float
    names: list[str]
    nfev: int

    def report(self) -> str:
        """The intervals and the warnings as text. A notebook shows the same."""
        rows = [("variable", "value", f"{100 * self.level:g}% from", "to")]
        for name, value, (low, high) in zip(self.names, self.x, self.intervals, strict=True):
            gap = np.fmin(high - value, value - low)
            extra = math.log10(abs(value) / gap) if 0 < gap < abs(value) else 0
            digits = min(4 + int(extra), 17)
            rows.append((name, f"{value:.{digits}g}", f"{low:.{digits}g}", f"{high:.{digits}g}"))
        return "\n".join([table(rows), *self.warnings])

    def __repr__(self) -> str:
        return self.report()

    def _repr_html_(self) -> str:
        return as_html(self.report())

    def plot(self, axes: Any = None) -> Any:
        """Draws each variable's curve, with the threshold and the limits. It needs matplotlib.

        Parameters
        ----------
        axes : sequence of matplotlib.axes.Axes, optional
            One for each variable that has a curve. By default a new figure is made.

        Returns
        -------
        ndarray of matplotlib.axes.Axes
        """
        return plots.draw_profile(self, axes)


def profile_of(run: Stored, result: Any, request: Request, level: float, is_fixed: Any) -> Profile:
    """From the fields of the run that a `ProfileController` has led."""
    x, sign = np.array(result.x), -1 if result.get("maximize") else 1
    names, intervals = names_of(run), np.full((len(x), 2), np.nan)
    intervals[is_fixed] = x[is_fixed, None]
    points: list[list[tuple[float, float]]] = [[(value, result.fun)] for value in x]
    doubts: dict[str, dict[str, None]] = {doubt: {} for doubt in _DOUBTS}
    for note in run["trajectory"]:
        j = note["variable"]
        if note["decision"] == "refit":
            points[j].append((note["x"][j], sign * note["value"]))
            continue
        intervals[j, note["side"]] = note["place"]
        doubts.get(note["doubt"], {})[names[j]] = None
    better, warnings = None, []
    if sign * run["fun"] < request.fun - BETTER * request.height - 1e-9 * abs(request.fun):
        better = Minimum(run["x"], run["fun"], run.get("params"), 1)
        place = at(names, better.x, range(len(x)), labels_of(run, better.params))
        warnings.append(
            f"The profile found a better point than the result's, with the value {better.fun:.9g} "
            f"at {place}, so these intervals are wrong; run again with better.x as x0, and "
            "profile that result."
        )
    if lost := [names[j] for j in request.wanted if np.isnan(intervals[j]).any()]:
        remedy = "raise max_evals or max_time" if run["stop"] != "exhausted" else "see its curve"
        warnings.append(f"A limit of {listed(lost)} was not found; {remedy}.")
    warnings += [_DOUBTS[doubt].format(listed(list(own))) for doubt, own in doubts.items() if own]
    threshold = result.fun + sign * request.height
    rivals = [m for m in result.get("minima", ())[1:] if sign * m.fun < sign * threshold]
    warnings += _left_out(rivals, intervals, names)
    curves = [np.array(sorted(dict(own).items())) for own in points]
    return Profile(
        intervals, curves, threshold, better, warnings, level, x, result.fun, names, run["nfev"]
    )


def _left_out(rivals: Sequence[Minimum], intervals: Array, names: list[str]) -> Iterator[str]:
    for other in rivals:
        if len(places := np.flatnonzero((other.x < intervals[:, 0]) | (other.x > intervals[:, 1]))):
            yield (
                "The intervals leave out another minimum that the data allow, at "
                f"{at(names, other.x, places, {})}; narrow the bounds to the one that you mean."
            )
            return
