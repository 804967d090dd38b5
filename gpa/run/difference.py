"""Naming the first difference between two descriptions of a run."""

from typing import Any

import numpy as np

from gpa._checks import brief


def difference(old: Any, new: Any, name: str = "") -> tuple[str, str, str] | None:
    """The name of the first item that differs, and its two values in brief."""
    if isinstance(old, dict) and isinstance(new, dict):
        prefix = "" if name in ("", "settings") else f"{name}."
        parts = [(old.get(key), new.get(key), f"{prefix}{key}") for key in old | new]
    elif isinstance(old, np.ndarray) and isinstance(new, np.ndarray):
        if old.shape != new.shape:
            return f"the shape of {name}", str(old.shape), str(new.shape)
        for i in np.argwhere(old != new)[:1, 0]:
            return f"{name}[{i}]", brief(old[i].tolist()), brief(new[i].tolist())
        return None
    elif isinstance(old, list | tuple) and isinstance(new, list | tuple):
        if len(old) != len(new):
            return f"the length of {name}", str(len(old)), str(len(new))
        parts = [(a, b, f"{name}[{i}]") for i, (a, b) in enumerate(zip(old, new, strict=True))]
    else:
        arrays = isinstance(old, np.ndarray) or isinstance(new, np.ndarray)
        same = not arrays and (old == new or (old != old and new != new))
        return None if same else (name, brief(old), brief(new))
    return next(filter(None, (difference(*part) for part in parts)), None)


def check_same_on_all_ranks(calls: list[Any]) -> None:
    for rank, call in enumerate(calls[1:], 1):
        if found := difference(calls[0], call):
            name, first, other = found
            raise ValueError(
                f"every rank must make the same call, but {name} is {first} on rank 0 "
                f"and {other} on rank {rank}"
            )
