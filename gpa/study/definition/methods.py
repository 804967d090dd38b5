"""The methods of a study, each under a label."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Any

from gpa import _checks
from gpa._types import Stored
from gpa.methods import METHODS, Method, get_method
from gpa.methods.registry import plain_name
from gpa.problems.references import load_reference
from gpa.study.definition.plain_values import as_stored
from gpa.study.definition.solvers import SOLVERS

MAX_ENTRIES = 10_000


@dataclass(frozen=True)
class Entry:
    """A gpa method, or else an outside solver with its settings."""

    label: str
    method: Method | None = None
    solver: str | Callable[..., Any] = ""
    settings: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_label(self.label)

    def solve(self) -> Callable[..., Any]:
        if not isinstance(self.solver, str):
            return self.solver
        return SOLVERS.get(self.solver) or load_reference(self.solver)

    def describe(self) -> Stored:
        """As stored: `identity` must never change under a label, and `recipe` can rebuild it."""
        if self.method is not None:
            recipe = self.method.recipe
            identity = {"method": recipe["name"], "settings": self.method.controller.describe()}
        else:
            recipe, identity = None, {"method": self.solve(), "settings": self.settings}
        stored: Stored = as_stored({"identity": identity, "recipe": recipe})
        return stored


def _check_label(label: Any) -> None:
    if not isinstance(label, str) or not label.strip() or re.search(r"[\x00-\x1f\x7f]", label):
        raise ValueError(f"the label {label!r} must be one line of text")


def make_entries(methods: Any) -> list[Entry]:
    """From names, method objects, solvers and tables of settings, or a dict of them by label."""
    if isinstance(methods, str):
        methods = [name for name in methods.split(",") if name.strip()]
    if isinstance(methods, Mapping) and not {"name", "solver"} & methods.keys():
        labelled = list(methods.items())
    else:
        listed = methods if isinstance(methods, list | tuple) else [methods]
        labelled = [(None, item) for item in listed]
    entries: dict[str, Entry] = {}
    for label, item in labelled:
        for entry in _expand(label, item):
            if entry.label in entries:
                raise ValueError(f"two methods have the label {entry.label!r}; give each its own")
            entries[entry.label] = entry
    if not entries:
        raise ValueError("methods is empty; name at least one, such as gpals-de")
    return list(entries.values())


def _expand(label: str | None, item: Any) -> Iterator[Entry]:
    if isinstance(item, Entry):
        yield item
    elif isinstance(item, Method):
        yield Entry(label or item.name, item)
    elif isinstance(item, type) and issubclass(item, Method):
        yield Entry(label or item.name, item())
    elif isinstance(item, Mapping):
        yield from _expand_table(label, dict(item))
    elif isinstance(item, str) or callable(item):
        outside = not isinstance(item, str) or ":" in item
        yield from _expand_table(label, {"solver" if outside else "name": item})
    else:
        raise TypeError(f"methods has {_checks.brief(item)}; give names, methods or solvers")


def _expand_table(label: str | None, settings: dict[str, Any]) -> Iterator[Entry]:
    label, grid = settings.pop("label", label), settings.pop("grid", {})
    name, solver = settings.pop("name", None), settings.pop("solver", None)
    if (name is None) == (solver is None):
        raise ValueError(
            f"a method with the keys {', '.join(settings) or 'none'} needs either a name, "
            'such as name = "gpals-de", or a solver, such as solver = "mine.py:solve"'
        )
    if name is not None:
        name = _checks.choice("method", plain_name(name), [*METHODS, *SOLVERS])
        solver = name if name in SOLVERS else None
        if name == "pycma" and find_spec("cma") is None:
            raise ValueError("the method pycma needs a package; run: pip install cma")
    if label is None:
        label = name or getattr(solver, "__name__", None) or str(solver).rpartition(":")[2]
    _check_label(label)
    if not isinstance(grid, Mapping) or not all(
        isinstance(values, list | tuple | range) and len(values) for values in grid.values()
    ):
        raise TypeError(f"the grid of {label} must give a list for each setting: F = [0.2, 0.5]")
    if (size := math.prod(map(len, grid.values()))) > MAX_ENTRIES:
        raise ValueError(
            f"the grid of {label} has {size:,} points, and the limit is {MAX_ENTRIES:,}; thin it"
        )
    if solver is None:
        settings, grid = _spelled(name, settings), _spelled(name, dict(grid))
    for point in itertools.product(*grid.values()):
        chosen = dict(zip(grid, point, strict=True))
        full = " ".join([label, *(f"{key}={value}" for key, value in chosen.items())])
        if solver is None:
            yield Entry(full, get_method(name, **settings | chosen))
        else:
            yield Entry(full, None, solver, settings | chosen)


def _spelled(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings under their proper names, whatever letter case they came in."""
    known = {key.lower(): key for key in METHODS[name].__dataclass_fields__ if key[0] != "_"}
    known.pop("name")
    _checks.keywords(
        f"the method {name}",
        [k for k in settings if k.lower() not in known],
        [*known.values(), "label", "grid"],
    )
    return {known[key.lower()]: value for key, value in settings.items()}
