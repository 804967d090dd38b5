"""Variables, lists and points in words, for warnings and reports."""

from collections.abc import Iterable, Sequence
from typing import Any

MOST_NAMED = 8  # items in one sentence


def names_of(names: Iterable[str] | None, dim: int) -> list[str]:
    return [f"x[{j}]" for j in range(dim)] if names is None else list(names)


def listed(items: Sequence[str]) -> str:
    shown = list(items[:MOST_NAMED])
    shown += [f"{len(items) - MOST_NAMED:,} more"] * (len(items) > MOST_NAMED)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def at(names: Sequence[str], x: Any, places: Iterable[int]) -> str:
    return listed([f"{names[j]} = {x[j]:.6g}" for j in places])
