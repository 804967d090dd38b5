"""The critical-difference diagram of Demšar (JMLR 7, 2006)."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpa._text import counted
from gpa.study.reporting import statistics
from gpa.study.reporting.blocks import Block
from gpa.study.reporting.canvas import Figure, blank, wrapped


def alike(ranks: Sequence[float], difference: float) -> list[tuple[int, int]]:
    """The longest stretches of the sorted ranks whose ends differ by less than the difference."""
    ends = [max(j for j, far in enumerate(ranks) if far - rank < difference) for rank in ranks]
    return [(i, end) for i, end in enumerate(ends) if end > i and (not i or end > ends[i - 1])]


def critical_differences(block: Block, labels: list[str]) -> Iterator[Figure]:
    count, problems = len(labels), len(block.shared)
    if count < 2 or problems < 2:
        return
    test = statistics.friedman([[block.means[m, key] for m in labels] for key in block.shared])
    order, difference = np.argsort(test.ranks, kind="stable"), statistics.nemenyi(count, problems)
    ranks, names = test.ranks[order].tolist(), [wrapped(labels[i], 30) for i in order]
    bars = alike(ranks, difference) if test.p_value < statistics.LEVEL else [(0, count - 1)]
    # Heights are in inches, downwards from the axis.
    first, left = 0.25 + 0.09 * len(bars), (count + 1) // 2
    step = 0.1 + 0.15 * max(name.count("\n") + 1 for name in names)
    bottom = first + step * (left - 0.4)
    figure = blank(10, total := bottom + 0.85)
    ax = figure.add_axes(
        (0.29, 0, 0.42, bottom / total), xlim=(1, count), ylim=(bottom, 0), yticks=[]
    )
    ax.xaxis.set(ticks=range(1, count + 1), ticks_position="top")
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    ink = {"color": "black", "linewidth": 0.8, "clip_on": False}
    for i, (rank, name) in enumerate(zip(ranks, names, strict=True)):
        side, y = (-1, first + step * i) if i < left else (1, first + step * (count - 1 - i))
        edge, unit = 1 if side < 0 else count, side * (count - 1)
        ax.plot([rank, rank, edge + 0.1 * unit], [0, y, y], **ink)
        ax.text(edge + 0.05 * unit, y - 0.02, f"{rank:.2f}", ha="center", va="bottom", size=8)
        ax.text(edge + 0.11 * unit, y, name, ha="right" if side < 0 else "left", va="center")
    for level, (i, j) in enumerate(bars):
        ax.plot([ranks[i], ranks[j]], [0.12 + 0.09 * level] * 2, **ink | {"linewidth": 3.5})
    ax.plot([1, 1 + min(difference, 1.6 * (count - 1))], [-0.45] * 2, marker="|", **ink)
    ax.text(1, -0.55, f"critical difference {difference:.2f}")
    caption = (
        f"Mean ranks over {counted(problems, 'problem')}; 1 is best. "
        "Methods that a bar joins do not "
        f"differ significantly, by Friedman's test (p = {test.p_value:.2g}) and Nemenyi's at 95%."
    )
    yield Figure("critical-difference", "Critical differences", caption, figure, grows=True)
