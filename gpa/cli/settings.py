"""Reading the flag --set."""

import json
from collections.abc import Iterable, Iterator
from typing import Any


def read_setting(text: str) -> tuple[str, Any]:
    name, value = _parted(text)
    return name, _value(value)


def settings_grid(texts: Iterable[str]) -> dict[str, list[Any]]:
    """For each setting its values, which commas outside brackets separate."""
    grid: dict[str, list[Any]] = {}
    for name, values in map(_parted, texts):
        items = [item.strip() for item in _items(values)]
        if name.lower() in map(str.lower, grid):
            raise ValueError(f"--set has {name} twice; give its values together, as in F=0.3,0.5")
        if "" in items:
            raise ValueError(f"--set {name} has an empty value in {values!r}; write F=0.3,0.5")
        grid[name] = [*map(_value, items)]
    return grid


def _parted(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"--set takes NAME=VALUE, such as F=0.8; got {text!r}")
    return name.strip().replace("-", "_"), value


def _value(text: str) -> Any:
    words = {"true": True, "false": False, "none": None}
    for read in (int, float, json.loads, lambda word: words[word.lower()]):
        try:
            return read(text)
        except (ValueError, KeyError):
            continue
    return text


def _items(text: str) -> Iterator[str]:
    depth = start = 0
    for place, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            yield text[start:place]
            start = place + 1
    if depth:
        raise ValueError(f"--set has brackets that do not match in {text!r}")
    yield text[start:]
