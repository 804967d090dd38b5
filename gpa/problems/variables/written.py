"""Bounds and points as they are written on a command line or in a study file."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpa._util import checks
from gpa._util.text import read_number
from gpa.problems.variables.bounds import MAX_DIM
from gpa.problems.variables.choices import Choice

_WORDS = {"True": True, "False": False, "None": None}
_SHAPED = re.compile(r"(.+)\[(\d{1,6}(?:x\d{1,6})+|:\d{1,6})\]")


def _split_names(option: str, text: str) -> tuple[list[str], list[str]]:
    """The names, if any, and the items of a list such as "1,2" or "k=1,m=2"."""
    names, _, items = zip(*(part.rpartition("=") for part in text.split(",")), strict=True)
    stripped = [name.strip() for name in names]
    if not any(stripped):
        return [], list(items)
    for i, name in enumerate(stripped):
        if not name or name in stripped[:i]:
            fault = f"repeats the name {name!r}" if name else "has no name"
            raise ValueError(
                f"{option}[{i}] {fault}; give each variable a name of its own, or none"
            )
    return stripped, list(items)


def _value(text: str) -> Any:
    """Of a choice. What is in quotes is text, whatever it looks like."""
    if len(text := text.strip()) > 1 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1]
    if re.fullmatch(r"[+-]?[0-9]{1,300}", text):
        return int(text)
    return _WORDS.get(text, text) if (number := read_number(text)) is None else number


def _range_or_choice(place: int, text: str) -> Any:
    if "|" in text:
        if not all(map(str.strip, values := text.split("|"))):
            raise ValueError(f"bounds[{place}] is {text.strip()!r}, which has an empty value")
        return Choice(map(_value, values))
    first, colon, second = text.partition(":")
    low = read_number(first) if first.strip() else -math.inf
    high = read_number(second) if second.strip() else math.inf
    if low is None or high is None or not colon:
        raise ValueError(
            f"bounds[{place}] is {text.strip()!r}; write LOW:HIGH, such as -5:5, or the values of "
            "a choice, such as steel|glass"
        )
    return low, high


def _shaped(where: str, sides: Any, shape: Any) -> tuple[Any, ...]:
    listed = shape if isinstance(shape, list | tuple) else [shape]
    shape = [checks.integer(f"the shape of {where}", size, 1, MAX_DIM) for size in listed]
    if math.prod(shape) > MAX_DIM:
        raise ValueError(f"{where} has {math.prod(shape):,} elements; the limit is {MAX_DIM:,}")
    arrays = [checks.real_array(where, side) for side in sides]
    for array in arrays:
        if array.ndim and list(array.shape) != shape:
            raise ValueError(f"{where} has the shape {shape}, but bounds of shape {array.shape}")
    return tuple(np.broadcast_to(array, shape) for array in arrays)


def parse_bounds(text: str, dim: int | None) -> Any:
    """Such as "-5:5,0:1" or "k=0:,w[2x3]=0:1,v[:4]=0:1,material=steel|glass". One item without a
    name serves all variables."""
    names, items = _split_names("bounds", text)
    read = [_range_or_choice(place, item) for place, item in enumerate(items)]
    named = {}
    for name, item in zip(names, read, strict=False):
        if (match := _SHAPED.fullmatch(name)) and not isinstance(item, Choice):
            shape = [int(size) for size in match[2].strip(":").split("x")]
            name, item = match[1], _shaped(f"bounds[{match[1]!r}]", item, shape)
        if name in named:
            raise ValueError(f"bounds repeats the name {name!r}; give each variable its own")
        named[name] = item
    return repeat_bounds(named or read, dim)


def repeat_bounds(pairs: Any, dim: int | None) -> Any:
    if dim is None or len(pairs) == checks.integer("dim", dim, 1, MAX_DIM):
        return pairs
    if len(pairs) > 1 or isinstance(pairs, dict):
        raise ValueError(f"bounds has {len(pairs)} pairs, but dim is {dim}; give one, or {dim}")
    return list(pairs) * int(dim)


def from_table(where: str, given: Any) -> Any:
    """One variable of a study file. What is no table is left as it is."""
    if not isinstance(given, Mapping):
        return given
    table = {str(key).lower(): value for key, value in given.items()}
    if "choice" in table:
        checks.keywords(where, table, ("choice", "ordered"))
        return Choice(table["choice"], table.get("ordered"))
    checks.keywords(where, table, ("choice", "low", "high", "shape"))
    sides = table.get("low", -math.inf), table.get("high", math.inf)
    return _shaped(where, sides, table["shape"]) if "shape" in table else sides


def parse_point(option: str, text: str, bounds: Any) -> Any:
    """Values such as "1,2.5" or "k=1,material=glass"."""
    names, items = _split_names(option, text)
    values = []
    for i, item in enumerate(items):
        own = bounds.get(names[i]) if names and isinstance(bounds, dict) else None
        values.append(_value(item) if isinstance(own, Choice) else read_number(item))
        if values[-1] is None and not isinstance(own, Choice):
            raise ValueError(f"{option}[{i}] is {item.strip()!r}; write numbers, such as 1,2.5")
    return dict(zip(names, values, strict=True)) if names else values
