"""Plots of one run. They need matplotlib, from the `report` extra."""

import math
from typing import Any

import numpy as np

from gpa._util import checks
from gpa._util.extras import require
from gpa._util.types import Stored
from gpa.suites import FLOOR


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
