"""Plots of one run. They need matplotlib, from the `report` extra."""

import math
from typing import Any

import numpy as np

from gpa._util import checks
from gpa._util.extras import require
from gpa._util.types import Stored
from gpa.suites import FLOOR

WIDE = 100  # a ratio of values from which an axis is logarithmic


def _axes(ax: Any) -> Any:
    return ax or require("matplotlib.pyplot", "report").subplots(layout="constrained")[1]


def literal(text: object) -> str:
    """Text that matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def plot_convergence(result: Any, ax: Any = None, **style: Any) -> Any:
    """Plots a run's best value against the number of evaluations.

    Where the optimum is known, it plots the error instead. Only feasible points count, so the
    curve of a constrained run may begin late, or be empty. It needs matplotlib.

    Parameters
    ----------
    result : Result
        The run's result.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.
    **style
        Passed on to ``ax.step``, such as ``color`` or ``label``.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gpa
    >>> result = gpa.minimize(lambda x: x @ x, [(-5, 5)] * 3, "de", seed=1, max_evals=2000)
    >>> gpa.plot_convergence(result).get_ylabel()
    'best value'
    """
    ax = _axes(ax)
    evaluations, values = result["history"].T
    known = "error" in result and np.isfinite(result["error"])
    if known:
        sign = -1 if result.get("maximize") else 1
        values = np.maximum(sign * (values - result["fun"]) + result["error"], FLOOR)
    start = result.get("feasible_from", 0)
    finite = np.isfinite(values) & (evaluations >= (math.inf if start is None else start))
    ax.step(
        evaluations[finite], values[finite], where="post", **{"label": result["method"], **style}
    )
    if finite.any() and (values[finite] > 0).all():
        ax.set_yscale("log")
    ax.set(xlabel="evaluations", ylabel="error (floored at 1e-8)" if known else "best value")
    return ax


def plot_trajectory(result: Any, x: str | None = None, y: str | None = None, ax: Any = None) -> Any:
    """Plots how a method's own parameters moved during a run. It needs matplotlib.

    Two parameters make a path in their plane, as in the thesis's Figs. 3.5 and 4.2. A single one
    is plotted against the number of evaluations.

    Parameters
    ----------
    result : Result
        The run's result.
    x, y : str, optional
        The names of the parameters. The default is the first two continuous ones.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gpa
    >>> result = gpa.GPALS_DE().minimize(gpa.problems.soco(3, dim=10), seed=1)
    >>> gpa.plot_trajectory(result, "F", "CR").get_ylabel()
    'CR'
    """
    return draw_trajectory(_axes(ax), result["trajectory"], x, y)


def real_parameters(trajectory: list[Stored]) -> list[str]:
    return [name for name, value in trajectory[0]["parameters"].items() if isinstance(value, float)]


def draw_trajectory(
    ax: Any, trajectory: list[Stored], x: str | None = None, y: str | None = None, **style: Any
) -> Any:
    steps = [step["parameters"] or {"decision": step["decision"]} for step in trajectory]
    known = list(steps[0])
    names = [checks.choice("parameter", name, known) for name in (x, y) if name]
    names = names or real_parameters(trajectory)[:2] or known[:1]
    series = [[step.get(name, math.nan) for step in steps] for name in names]
    style = {"marker": "."} | style
    if len(names) == 1:
        ax.step([step["nfev"] for step in trajectory], series[0], where="post", **style)
        ax.set(xlabel="evaluations", ylabel=literal(names[0]))
        return ax
    [line] = ax.plot(*series, **style)
    colour = line.get_color()
    ax.plot(series[0][0], series[1][0], "o", color=colour, markerfacecolor="white")  # the start
    ax.plot(series[0][-1], series[1][-1], "s", color=colour)  # the end
    ax.set(xlabel=literal(names[0]), ylabel=literal(names[1]))
    return ax


def plot_residuals(result: Any, x: Any = None, ax: Any = None, **style: Any) -> Any:
    """Plots a fit's residuals. A pattern in them shows something that the model misses.

    The band reaches two of their standard deviations to each side. It needs matplotlib.

    Parameters
    ----------
    result : Result
        The fit's result.
    x : array_like, optional
        What to plot them against, such as the times of the measurements. If there are several
        residuals for each, as for a table or for complex numbers, each column gets a colour.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.
    **style
        Passed on to ``ax.plot``.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gpa
    >>> fit = gpa.least_squares(lambda x: x - [1, 2, 4], [(0, 9)], seed=1, max_evals=100)
    >>> gpa.plot_residuals(fit).get_ylabel()
    'residual'
    """
    if (residuals := result.get("residuals")) is None:
        raise ValueError(
            "the result has no residuals; give one of least_squares that has an answer"
        )
    places = np.arange(len(residuals)) if x is None else np.ma.compressed(x)
    if not len(places) or len(residuals) % len(places):
        raise ValueError(
            f"x has {len(places)} values for {len(residuals)} residuals; give one for each "
            "measurement that is not masked"
        )
    ax, weighting, dof = _axes(ax), result.get("weighting", {}), result.get("dof") or len(residuals)
    scatter = 1 if weighting.get("absolute_sigma") else math.sqrt(result["fun"] / abs(dof))
    ax.plot(
        places, residuals.reshape(len(places), -1), **{"marker": ".", "linewidth": 0.5, **style}
    )
    ax.axhspan(-2 * scatter, 2 * scatter, color="0.92", zorder=0)
    ax.axhline(0, color="0.5", linewidth=0.8, zorder=1)
    ax.set(
        xlabel="measurement" * (x is None), ylabel="residual" + " / sigma" * ("sigma" in weighting)
    )
    return ax


def plot_minima(result: Any, ax: Any = None, **style: Any) -> Any:
    """Plots the values of a run's minima in order, once for each search that ended there.

    This is a waterfall plot. A long first step shows that many searches found the best value, so
    that a better one is unlikely. It needs matplotlib.

    Parameters
    ----------
    result : Result
        The run's result.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.
    **style
        Passed on to ``ax.plot``.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gpa
    >>> result = gpa.minimize(lambda x: (x @ x - 1) ** 2 + x[0], [(-2, 2)], seed=1, max_evals=900)
    >>> gpa.plot_minima(result).get_ylabel()
    'value'
    """
    if not (minima := result.get("minima")):
        raise ValueError("the result has no minima, since it has no feasible point with a value")
    ax, first = _axes(ax), 1
    for minimum in minima:
        places = np.arange(first, first := first + minimum.count)
        ax.plot(places, np.full(len(places), minimum.fun), **{"marker": "o", **style})
    values = [minimum.fun for minimum in minima]
    if 0 < WIDE * min(values) < max(values) < WIDE**4 * min(values):
        ax.set_yscale("log")
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set(xlabel="searches, best first", ylabel="value")
    return ax


def draw_profile(profile: Any, axes: Any) -> Any:
    """The root of the rise is nearly straight, so the curve is interpolated in that."""
    from scipy.interpolate import PchipInterpolator

    shown = [j for j, curve in enumerate(profile.curves) if len(curve) > 1]
    if not shown:
        raise ValueError("the profile has no curve to plot")
    if axes is None:
        columns = min(len(shown), 3)
        rows = -(-len(shown) // columns)
        pyplot = require("matplotlib.pyplot", "report")
        figure = pyplot.figure(figsize=(3.4 * columns, 2.8 * rows), layout="constrained")
        axes = [figure.add_subplot(rows, columns, i + 1) for i in range(len(shown))]
    if len(axes := np.ravel(axes)) < len(shown):
        raise ValueError(f"axes has {len(axes)} for {len(shown)} curves; give one for each")
    height = profile.threshold - profile.fun
    for j, ax in zip(shown, axes, strict=False):
        places, values = profile.curves[j].T
        rises = (values - profile.fun) / (height or 1)
        fine = np.interp(
            np.linspace(0, len(places) - 1, 20 * len(places)), range(len(places)), places
        )
        if rises.min() > -0.01:
            roots = np.sign(places - profile.x[j]) * np.sqrt(abs(rises))
            smooth = profile.fun + height * PchipInterpolator(places, roots)(fine) ** 2
        else:
            smooth = np.interp(fine, places, values)
        [line] = ax.plot(fine, smooth)
        ax.plot(places, values, "o", color=line.get_color(), markersize=4)
        ax.axhline(profile.threshold, color="0.5", linestyle="--", linewidth=0.8)
        for limit in filter(math.isfinite, profile.intervals[j]):
            ax.axvline(limit, color="0.5", linestyle=":", linewidth=0.8)
        if 0 < WIDE * places[0] < places[-1]:
            ax.set_xscale("log")
        ax.set(xlabel=literal(profile.names[j]), ylabel="best value")
        if height:
            ax.set_ylim(sorted(profile.fun + height * np.array([min(rises.min(), 0) - 0.1, 1.6])))
    return axes
