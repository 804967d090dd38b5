"""Variables, lists and points in words, for warnings and reports."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gpa.problems.variables.choices import label_of
from gpa.problems.variables.names import element_names

MOST_NAMED = 8  # items in one sentence


def names_of(result: Mapping[str, Any]) -> list[str]:
    """One for each element of its `x`."""
    if (params := result.get("params")) is None:
        return [f"x[{j}]" for j in range(len(result["x"]))]
    choices = set(result.get("choices", ()))
    shapes = {k: () if k in choices else getattr(v, "shape", ()) for k, v in params.items()}
    return [name for item in shapes.items() for name in element_names(*item)]


def labels_of(result: Mapping[str, Any], params: Mapping[str, Any] | None) -> dict[str, str]:
    """Those of the choices' values, at one of a result's points."""
    return {
        name: label_of(params[name])
        for name in result.get("choices", ())
        if params and name in params
    }


def listed(items: Sequence[str]) -> str:
    shown = list(items[:MOST_NAMED])
    shown += [f"{len(items) - MOST_NAMED:,} more"] * (len(items) > MOST_NAMED)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def at(names: Sequence[str], x: Any, places: Iterable[int], labels: Mapping[str, str]) -> str:
    return listed([f"{names[j]} = {labels.get(names[j], f'{x[j]:.6g}')}" for j in places])
