"""The figures of a report, as SVG."""

import io
import math
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpa._extras import require
from gpa._types import Array
from gpa.run.plots import draw_trajectory, literal, real_parameters
from gpa.study.definition.problems import Key
from gpa.study.reporting.blocks import Block, function_label
from gpa.suites import FLOOR, SUITES

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999"]
MOST_PANELS = 40
MOST_RUNS = 101  # of one method on one problem, for the curves
SHARES = np.linspace(0, 1, 41)[1:]  # of the budget
TARGETS = 10.0 ** np.arange(2, -8.01, -0.5)
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "gpa",
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "lines.linewidth": 1.3,
}


class Figure(NamedTuple):
    title: str
    caption: str
    svg: bytes


def figures(block: Block) -> list[Figure]:
    with require("matplotlib", "report").rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text
        labels = block.leading(len(COLOURS))
        curves = {pair: _curves(block, *pair) for pair in block.outcomes if pair[0] in labels}
        return [
            *_convergence(block, labels, curves),
            *_ecdf(block, labels, curves),
            *_trajectories(block, labels),
            *_performance_maps(block),
        ]


def _curves(block: Block, label: str, key: Key) -> Array:
    """Each run's best error, or value, at each share of the budget."""
    problem, rows = block.results.problem(key), []
    for details in block.results.each_details(block.results.groups[label, key][:MOST_RUNS]):
        evaluations, values = np.array(details["history"]).T
        reached = np.searchsorted(evaluations, SHARES * problem["max_evals"], side="right")
        rows.append(np.where(np.isnan(values), np.inf, values)[np.maximum(reached - 1, 0)])
    optimum = problem["optimum"]
    return np.array(rows) if optimum is None else np.maximum(np.array(rows) - optimum, FLOOR)


def _panels(count: int, columns: int = 5, height: float = 1.75) -> tuple[Any, list[Any]]:
    """A grid of axes, with room for a legend above. Margins are fixed: a layout engine is slow."""
    columns = min(columns, count)
    rows, width = math.ceil(count / columns), 11 if columns > 2 else 8
    total = rows * (height if columns > 2 else 3.4) + 0.9
    figure = require("matplotlib.figure", "report").Figure((width, total))
    grid = figure.add_gridspec(
        rows,
        columns,
        left=0.07,
        right=0.98,
        top=1 - 0.8 / total,
        bottom=0.5 / total,
        hspace=0.55,
        wspace=0.4,
    )
    return figure, [figure.add_subplot(grid[i]) for i in range(count)]


def _finished(figure: Any, title: str, caption: str, legend: list[str] | None = None) -> Figure:
    if legend:
        line = require("matplotlib.lines", "report").Line2D
        handles = [line([], [], color=colour, linewidth=2.5) for colour in COLOURS[: len(legend)]]
        shown = figure.legend(
            handles, ["x"] * len(legend), loc="upper center", ncols=4, frameon=False
        )
        for text, label in zip(shown.get_texts(), legend, strict=True):
            text.set_text(literal(label))  # set afterwards, or a leading _ would hide it
    out = io.BytesIO()
    figure.savefig(out, format="svg", metadata={"Date": None, "Creator": None})
    return Figure(title, caption, out.getvalue())


def _panel_title(key: Key) -> str:
    suite = SUITES.get(key[0])
    title = suite.titles[int(key[1]) - 1].partition(",")[0] if suite else ""
    return literal(f"{function_label(key)} {title}".strip()[:30])


def _convergence(
    block: Block, labels: list[str], curves: dict[tuple[str, Key], Array]
) -> Iterator[Figure]:
    keys = block.keys[:MOST_PANELS]
    figure, axes = _panels(len(keys))
    for ax, key in zip(axes, keys, strict=True):
        for label, colour in zip(labels, COLOURS, strict=False):
            if (label, key) in curves:
                bands = np.quantile(curves[label, key], [0.25, 0.5, 0.75], axis=0, method="nearest")
                low, middle, high = np.log10(bands) if block.has_optimum(key) else bands
                drawn = np.abs(high) < 1e300
                ax.fill_between(
                    SHARES[drawn], low[drawn], high[drawn], color=colour, alpha=0.18, linewidth=0
                )
                ax.plot(SHARES[drawn], middle[drawn], color=colour)
        ax.set(
            title=_panel_title(key),
            xlim=(0, 1),
            xticks=[0, 0.5, 1],
            xticklabels=["0", "50%", "100%"],
        )
        ax.locator_params(axis="y", nbins=4, integer=block.has_optimum(key))
        if block.has_optimum(key):
            ax.yaxis.set_major_formatter(
                lambda y, _: f"1e{y:.0f}" if y == round(y) else f"{10**y:.3g}"
            )
    caption = "Median error over the budget; a band holds the middle half of the runs."
    yield _finished(figure, "Convergence", caption, labels)


def _ecdf(
    block: Block, labels: list[str], curves: dict[tuple[str, Key], Array]
) -> Iterator[Figure]:
    keys = [key for key in block.shared if block.has_optimum(key)]
    if not keys:
        return
    figure, (by_budget, by_error) = _panels(2)
    finals = np.concatenate([block.outcomes[label, key] for label in labels for key in keys])
    widest = 2 * finals[finals < 1e100].max(initial=1)
    for label, colour in zip(labels, COLOURS, strict=False):
        reached = [
            (curves[label, key][..., None] <= TARGETS * (1 + 1e-9)).mean(axis=(0, 2))
            for key in keys
        ]
        by_budget.plot(SHARES, np.mean(reached, axis=0), color=colour)
        errors = np.sort(np.concatenate([block.outcomes[label, key] for key in keys]))
        picked = np.unique(np.linspace(0, len(errors) - 1, 400).astype(int))
        picked = picked[errors[picked] < 1e100]
        xs, ys = errors[picked], (picked + 1) / len(errors)
        by_error.step([*xs, widest], [*ys, ys.max(initial=0)], where="post", color=colour)
    by_budget.set(
        xlabel="share of the budget", ylabel="share of targets reached", xlim=(0, 1), ylim=(0, 1.02)
    )
    by_error.set(xlabel="final error", ylabel="share of runs", ylim=(0, 1.02))
    by_error.set_xlim(FLOOR / 2, widest)
    by_error.set_xscale("log")
    by_error.xaxis.set_major_formatter("{x:.0e}")
    caption = (
        "Empirical distributions over all problems and runs; higher is better. "
        f"The targets are {len(TARGETS)} errors from 1e2 down to 1e-8."
    )
    yield _finished(figure, "ECDFs", caption, labels)


def _trajectories(block: Block, labels: list[str]) -> Iterator[Figure]:
    adaptive = [label for label in labels if "adapt" in block.settings(label)]
    if not adaptive:
        return
    keys = block.keys[:: math.ceil(len(block.keys) / 6)]
    figure, axes = _panels(len(adaptive), columns=4, height=2.6)
    for ax, label in zip(axes, adaptive, strict=True):
        for key, colour in zip(keys, COLOURS, strict=False):
            if (label, key) in block.outcomes:
                trajectory = block.results.details(block.results.groups[label, key][0])[
                    "trajectory"
                ]
                moving = [
                    name
                    for name in real_parameters(trajectory)
                    if name in block.settings(label)["adapt"]
                ]
                draw_trajectory(ax, trajectory, *moving[:2], color=colour, alpha=0.8)
        ax.set_title(literal(label))
    caption = "The first run on a few problems, from the open circle to the square."
    yield _finished(figure, "Parameter trajectories", caption, [_panel_title(key) for key in keys])


def parameter_grids(block: Block) -> list[dict[tuple[float, float], str]]:
    """Each family of methods that differ only in F and CR and span a grid, with its labels."""
    families: dict[str, dict[tuple[float, float], str]] = {}
    for label in block.labels:
        settings = block.settings(label)
        if "F" in settings and "CR" in settings:
            point = settings.pop("F"), settings.pop("CR")
            settings.pop("adapt", None)  # it repeats the first values
            families.setdefault(repr(settings), {})[point] = label
    return [grid for grid in families.values() if _spans_grid(list(grid))]


def _spans_grid(points: list[tuple[float, float]]) -> bool:
    f, cr = (len(set(values)) for values in zip(*points, strict=True))
    return f > 1 and cr > 1 and 4 * len(points) >= 3 * f * cr


def _performance_maps(block: Block) -> Iterator[Figure]:
    keys = block.keys[:MOST_PANELS]
    for grid in parameter_grids(block)[:4]:
        fs, crs = (sorted(set(values)) for values in zip(*grid, strict=True))
        figure, axes = _panels(len(keys), columns=4, height=2.5)
        for ax, key in zip(axes, keys, strict=True):
            means = np.array(
                [[block.means.get((grid.get((f, cr), ""), key), np.nan) for f in fs] for cr in crs]
            )
            shades = np.ma.masked_invalid(np.log10(means) if block.has_optimum(key) else means)
            figure.colorbar(ax.pcolormesh(fs, crs, shades, cmap="magma", shading="nearest"), ax=ax)
            ax.set(title=_panel_title(key), xlabel="F", ylabel="CR")
        method = block.settings(next(iter(grid.values())))["method"]
        caption = (
            "The decimal logarithm of the mean error; darker is better (the thesis's Fig. 1.2)."
        )
        yield _finished(figure, f"F × CR performance map of {method}", caption)
