"""Checks of users' arguments, and the words for what is wrong with them.

Each error names the argument and the remedy.
"""

import math
import numbers
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from gpa._util.types import Array
from gpa._util.version import NUMERICS, VERSION

LARGEST_COUNT = 2**53  # counts are stored as doubles


def suggestion(wrong: object, names: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest one, then all of them."""
    import difflib

    by_lower = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(str(wrong).lower(), by_lower, n=1, cutoff=0.5)
    guess = f"did you mean {by_lower[nearest[0]]!r}? " if nearest else ""
    return f"{guess}{'Choose' if guess else 'choose'} from {', '.join(by_lower.values())}"


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"unknown {name} {value!r}; {suggestion(value, choices)}")
    return value


def keywords(owner: str, given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise TypeError(f"{owner} has no argument {name!r}; {suggestion(name, known)}")


def integer(name: str, value: Any, low: int, high: int = LARGEST_COUNT) -> int:
    """A whole number in [low, high]. A float such as 1e5 counts."""
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a whole number, got {value!r}")
        if not math.isfinite(value) or value != math.floor(value):
            raise ValueError(f"{name} must be a whole number, got {value!r}")
        value = math.floor(value)
    if value < low:
        raise ValueError(f"{name} must be at least {low}, got {value}")
    if value > high:
        raise ValueError(f"{name} must be at most {high:,}, got {value:,}")
    return int(value)


def numerics(value: Any) -> int:
    """A version of seeded results that this release can run."""
    if (version := integer("numerics", value, 1)) > NUMERICS:
        raise ValueError(
            f"numerics {version} needs a newer release; gpa {VERSION} has 1 to {NUMERICS}"
        )
    return version


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value!r}")
    if not low <= float(value) <= high:
        limits = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {limits}, got {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if real(name, value) <= 0:
        raise ValueError(f"{name} must be above 0, got {value!r}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def real_array(name: str, value: Any) -> Array:
    """A float copy of anything that holds real numbers in a regular shape."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufO":
            return np.array(array, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise TypeError(f"{name} must hold real numbers in rows of equal length, got {brief(value)}")


def brief(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else f"{text[:57]}..."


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
