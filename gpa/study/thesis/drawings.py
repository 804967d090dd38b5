"""The thesis's figures, drawn from our runs. To be made and saved under `canvas.our_look`."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpa._util.types import Stored
from gpa.study.reporting.blocks import function_label
from gpa.study.reporting.canvas import COLOURS, MARKERS, blank, wrapped
from gpa.study.reporting.tables import Table
from gpa.study.thesis.evidence import Evidence

PANEL = 5.5, 3.6  # inches
LETTERS_ACROSS = 40  # of a panel's labels; more are turned upright
# The second of two bars is hatched, so that they differ in black and white too.
BARS = (
    {"color": COLOURS[0]},
    {"facecolor": "white", "edgecolor": COLOURS[1], "hatch": "////"},
)
GRADIENT = {"color": "red", "linestyle": "--", "linewidth": 0.8}
GRADIENT_LENGTH = 0.1  # in the parameters' units


def _panels(title: str, titles: Sequence[str]) -> tuple[Any, list[Any]]:
    columns = min(len(titles), 2)
    rows = math.ceil(len(titles) / columns)
    figure = blank(PANEL[0] * columns, PANEL[1] * rows + 0.4)
    figure.set_layout_engine("constrained")
    figure.suptitle(wrapped(title, 70 * columns))
    return figure, [
        figure.add_subplot(rows, columns, place, title=wrapped(text, 70))
        for place, text in enumerate(titles, 1)
    ]


def _legend(figure: Any) -> None:
    """One entry for each label that any panel has."""
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=len(entries), frameon=False
    )


@dataclass(frozen=True)
class Bars:
    """A panel for each table, with a group of bars for each of its rows."""

    measure: str
    columns: tuple[str, ...] = ("ours", "published")
    level: float | None = None  # where a line marks no difference

    def __call__(self, title: str, tables: Sequence[Table], _: Sequence[Evidence]) -> Any:
        figure, axes = _panels(title, [table.title for table in tables])
        for ax, table in zip(axes, tables, strict=True):
            shown = [name for name in self.columns if name in table.header]
            places, width = np.arange(len(table.rows)), 0.8 / len(shown)
            for i, (name, style) in enumerate(zip(shown, BARS, strict=False)):
                heights = np.array([row[table.header.index(name)] for row in table.rows], float)
                offset = (i - (len(shown) - 1) / 2) * width
                label = "ours" if name == self.measure else name
                ax.bar(places + offset, heights, width, label=label, **style)
            names = [str(row[0]) for row in table.rows]
            ax.set_xticks(places, names, rotation=90 * (len("".join(names)) > LETTERS_ACROSS))
            ax.set_ylabel(self.measure)
            ax.locator_params(axis="y", integer=self.level != 1)
            if self.level is not None:
                ax.axhline(self.level, color="black", linewidth=0.8)
        _legend(figure)
        return figure


def paths(title: str, _: Sequence[Table], everywhere: Sequence[Evidence]) -> Any:
    """A panel for each algorithm and dimension, with the path of (F, CR) on each problem."""
    shown = [(found, algorithm) for found in everywhere for algorithm in found.labels]
    figure, axes = _panels(title, [f"{found.block.title}, {name}" for found, name in shown])
    for ax, (found, algorithm) in zip(axes, shown, strict=True):
        styles = zip(COLOURS, MARKERS, strict=False)
        for (key, steps), (colour, marker) in zip(
            found.trajectories(algorithm).items(), styles, strict=False
        ):
            ax.plot([], [], color=colour, marker=marker, label=function_label(key))
            _path(ax, steps, color=colour, marker=marker, alpha=0.75)
        ax.plot(0.5, 0.5, "o", color="black", markerfacecolor="white", label="start")
        ax.set(xlabel="F", ylabel="CR", xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    _legend(figure)
    return figure


def _path(ax: Any, steps: Sequence[Stored], **style: Any) -> None:
    for before, after in itertools.pairwise(steps):
        old, new = ([step["parameters"][name] for name in ("F", "CR")] for step in (before, after))
        binomial = after["parameters"]["crossover"] == "bin"
        ax.plot(*zip(old, new, strict=True), linestyle=":" if binomial else "-", **style)
        if binomial:
            ax.plot([], [], "k:", label="binomial crossover")
        slope = np.array([after.get("gradient", {}).get(name, 0) for name in ("F", "CR")])
        if slope.any():
            end = old - GRADIENT_LENGTH * slope / np.hypot(*slope)
            ax.plot(*zip(old, end, strict=True), label="downhill", **GRADIENT)
