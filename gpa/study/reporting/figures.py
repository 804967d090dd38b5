"""The figures of a report."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gpa._util.text import counted
from gpa.analysis.plots import draw_trajectory, real_parameters
from gpa.study.definition.problems import Key
from gpa.study.reporting import statistics
from gpa.study.reporting.blocks import MOST_COMPARED, SHARES, TARGETS, Block, function_label
from gpa.study.reporting.canvas import Figure, blank, line_style, panels, round_ticks, wrapped
from gpa.suites import ALL_SUITES, FLOOR

MOST_PANELS = 40
MOST_BANDS = 8  # methods; the bands of more would hide the curves


def figures(block: Block) -> Iterator[Figure]:
    """To be made and saved under `canvas.our_look`."""
    labels = block.leading(MOST_COMPARED)
    for kind in (critical_differences, _convergence, _ecdf, _trajectories):
        yield from kind(block, labels)
    yield from _performance_maps(block)


def _panel_title(key: Key) -> str:
    suite = ALL_SUITES.get(key[0])
    title = suite.titles[int(key[1]) - 1].partition(",")[0] if suite else ""
    return f"{function_label(key)} {title}".strip()


def _convergence(block: Block, labels: list[str]) -> Iterator[Figure]:
    keys, banded = block.keys[:MOST_PANELS], len(labels) <= MOST_BANDS
    figure, axes = panels([*map(_panel_title, keys)], labels)
    for ax, key in zip(axes, keys, strict=True):
        known, sign, empty = block.has_optimum(key), block.results.shown_sign(key), True
        for place, label in enumerate(labels):
            style = line_style(place, len(SHARES))
            if (label, key) in block.courses:
                curves = block.courses[label, key].curves
                bands = np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="higher")
                bands = np.where(abs(bands) < 1e300, bands, np.nan)
                low, middle, high = np.log10(bands) if known else sign * bands
                if banded:
                    ax.fill_between(
                        SHARES, low, high, color=style["color"], alpha=0.18, linewidth=0
                    )
                ax.plot(SHARES, middle, **style)
                empty &= bool(np.isnan(middle).all())
        budget = block.results.problem(key)["max_evals"]
        ax.set(xlim=(0, 1), xticks=[0, 1], xticklabels=["0", f"{budget:,}"])
        ax.set_xlabel("evaluations", labelpad=-8 if budget < 10**7 else 0)
        ax.locator_params(axis="y", nbins=4)
        if empty:
            ax.set_yticks([])
            ax.text(
                0.5, 0.5, "most runs found\nno feasible value", ha="center", transform=ax.transAxes
            )
        elif known:
            ticks = round_ticks(*ax.get_ylim())
            ax.set_yticks(list(ticks), list(ticks.values()))
        if ax.get_subplotspec().is_first_col() or " or " in block.measure:
            ax.set_ylabel("error" if known else "value")
    caption = (
        f"The median {block.measure} of the best feasible point so far"
        f"{'; a band holds the middle half of the runs' * banded}."
    )
    if len(block.keys) > MOST_PANELS:
        caption += f" The first {MOST_PANELS} problems are shown."
    yield Figure("convergence", "Convergence", caption, figure)


def _ecdf(block: Block, labels: list[str]) -> Iterator[Figure]:
    keys = [key for key in block.shared if block.has_optimum(key)]
    if not keys:
        return
    figure, (by_evaluations, by_error) = panels(["", ""], labels)
    finals = np.concatenate([block.outcomes[label, key] for label in labels for key in keys])
    widest = 2 * finals[finals < 1e100].max(initial=1)
    for place, label in enumerate(labels):
        reached = np.mean([block.courses[label, key].reached for key in keys], axis=0)
        by_evaluations.plot(block.axis, reached, **line_style(place, len(reached)))
        errors = np.sort(np.concatenate([block.outcomes[label, key] for key in keys]))
        picked = np.unique(np.linspace(0, len(errors) - 1, 400).astype(int))
        picked = picked[errors[picked] < 1e100]
        xs, ys = errors[picked], (picked + 1) / len(errors)
        style = line_style(place, len(xs))
        by_error.step([*xs, widest], [*ys, ys.max(initial=0)], where="post", **style)
    by_evaluations.set(xlabel="evaluations", ylabel="share of targets reached", ylim=(0, 1.02))
    by_error.set(xlabel="final error", ylabel="share of runs", ylim=(0, 1.02))
    for ax, ends in (
        (by_evaluations, (1, max(block.axis[-1], 10))),
        (by_error, (FLOOR / 2, widest)),
    ):
        ax.set_xlim(ends)
        ax.set_xscale("log")
        ticks = round_ticks(*np.log10(ends))
        ax.set_xticks([10.0**tick for tick in ticks], list(ticks.values()))
        ax.minorticks_off()
    caption = (
        "Empirical cumulative distributions over all problems and runs; higher is better. "
        f"The targets are {len(TARGETS)} errors from 1e2 down to 1e-8."
    )
    yield Figure("ecdf", "ECDFs", caption, figure)


def _trajectories(block: Block, labels: list[str]) -> Iterator[Figure]:
    adaptive = [label for label in labels if "adapt" in block.settings(label)]
    if not adaptive:
        return
    keys = block.keys[:: math.ceil(len(block.keys) / 6)]
    figure, axes = panels(adaptive, [*map(_panel_title, keys)], columns=4, height=2.4)
    for ax, label in zip(axes, adaptive, strict=True):
        for place, key in enumerate(keys):
            first = block.results.groups.get((label, key), [])[:1]
            if first and (trajectory := block.results.details(first[0])["trajectory"]):
                adapted = block.settings(label)["adapt"]
                moving = [name for name in real_parameters(trajectory) if name in adapted]
                draw_trajectory(ax, trajectory, *moving[:2], alpha=0.8, **line_style(place, 1))
    caption = "The first run on a few problems, from the open circle to the large square."
    yield Figure("trajectories", "Parameter trajectories", caption, figure)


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
    for number, grid in enumerate(parameter_grids(block)[:4], 1):
        fs, crs = (sorted(set(values)) for values in zip(*grid, strict=True))
        figure, axes = panels([*map(_panel_title, keys)], columns=4, height=2.3)
        for ax, key in zip(axes, keys, strict=True):
            means = np.array(
                [[block.means.get((grid.get((f, cr), ""), key), np.nan) for f in fs] for cr in crs]
            )
            sign = block.results.shown_sign(key)
            shades = np.ma.masked_invalid(
                np.log10(means) if block.has_optimum(key) else sign * means
            )
            colours = "magma" if sign > 0 else "magma_r"
            figure.colorbar(ax.pcolormesh(fs, crs, shades, cmap=colours, shading="nearest"), ax=ax)
            ax.set(
                xlabel="F",
                ylabel="CR",
                xticks=fs[:: len(fs) // 4 + 1],
                yticks=crs[:: len(crs) // 5 + 1],
            )
        method = block.settings(next(iter(grid.values())))["method"]
        caption = (
            "The decimal logarithm of the mean error, or the mean value where no optimum is known; "
            "darker is better (the thesis's Fig. 1.2)."
        )
        yield Figure(f"map-{number}", f"F × CR performance map of {method}", caption, figure)


def alike(ranks: Sequence[float], difference: float) -> list[tuple[int, int]]:
    """The longest stretches of the sorted ranks whose ends differ by less than the difference."""
    ends = [max(j for j, far in enumerate(ranks) if far - rank < difference) for rank in ranks]
    return [(i, end) for i, end in enumerate(ends) if end > i and (not i or end > ends[i - 1])]


def critical_differences(block: Block, labels: list[str]) -> Iterator[Figure]:
    """The diagram of Demšar (JMLR 7, 2006)."""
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
