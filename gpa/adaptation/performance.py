"""Comparing populations: by failed members, then by violation, and only then by AOV."""

from collections.abc import Sequence

from gpa._core import word
from gpa._util.types import Array, Measures
from gpa.engines.protocol import Population

PICKS = ("random", "best", "iqr")


def gain(old: Measures, new: Measures) -> float:
    """The fall in AOV; infinite where feasibility decides."""
    if old[:2] != new[:2]:
        return float("inf") if new[:2] < old[:2] else float("-inf")
    return old[2] - new[2]


def comparable(measures: Sequence[Measures]) -> list[float]:
    """One number for each population: the first measure in which they differ."""
    first = measures[0]
    for tier in (0, 1):
        for other in measures:
            if other[tier] != first[tier]:
                return [m[tier] for m in measures]
    return [m[2] for m in measures]


def lowest(measures: Sequence[Measures]) -> int:
    """The first population with the best AOV."""
    costs = [m[:3] for m in measures]
    return costs.index(min(costs))


def non_dominated(measures: Sequence[Measures]) -> list[int]:
    """The Pareto front of low AOV and high OVSD, among the most feasible populations."""
    feasibility = min(m[:2] for m in measures)
    pairs = {i: m[2:] for i, m in enumerate(measures) if m[:2] == feasibility}
    return [
        i
        for i, mine in pairs.items()
        if not any(
            other[0] <= mine[0] and other[1] >= mine[1] and other != mine
            for other in pairs.values()
        )
    ]


def interquartile_range(scores: Array) -> float:
    ordered: list[float] = sorted(scores.tolist())

    def quartile(which: int) -> float:
        below, quarters = divmod(which * (len(ordered) - 1), 4)
        above = min(below + 1, len(ordered) - 1)
        return ordered[below] + (ordered[above] - ordered[below]) * (quarters / 4)

    return quartile(3) - quartile(1)


def pareto_choice(
    populations: Sequence[Population], measures: Sequence[Measures], pick: str, key: int
) -> int:
    front = non_dominated(measures)
    if pick == "best":
        return min(front, key=lambda i: populations[i].scores.min())
    if pick == "iqr":
        return max(front, key=lambda i: interquartile_range(populations[i].scores))
    return front[word(key, 0) % len(front)]
