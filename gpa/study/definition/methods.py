"""The methods of a study, each under a label."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib.util import find_spec
from typing import Any

from gpa._util import checks
from gpa._util.text import is_one_line
from gpa._util.types import Stored
from gpa.engines import Algorithm
from gpa.methods import METHODS, Method, get_method
from gpa.methods.registry import plain_name, setting_names
from gpa.problems.references import load_reference
from gpa.storage.fingerprint import fingerprint
from gpa.study.definition.problems import as_stored
from gpa.study.definition.solvers import SOLVERS, own_settings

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
        return stored | ({"code": fingerprint(own)} if (own := self._own_code()) else {})

    def _own_code(self) -> list[tuple[Any, tuple[Any, ...]]]:
        if self.method is None:
            parts = [self.solve()]
        else:
            engine: Any = getattr(self.method, "engine", self.method)
            if engine is not self.method:  # it may be given as another method, or by a name
                engine = getattr(self.method.controller, "engine", engine)
            parts = [self.method, getattr(engine, "algorithm", engine)]
        ours = ("gpa.methods.", "gpa.engines.", "gpa.study.")
        return [
            (part, (self.settings,))
            for part in parts
            if not str(getattr(part, "__module__", "")).startswith(ours)
        ]


def _check_label(label: Any) -> None:
    if not isinstance(label, str) or not is_one_line(label):
        raise ValueError(f"the label {label!r} must be one line of text")


@dataclass(frozen=True)
class _Family:
    """A method or solver, to be varied over a grid of its settings."""

    base: Entry
    settings: dict[str, Any] = field(default_factory=dict)
    grid: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def names(self) -> dict[str, str]:
        """Its settings' proper names, by their lower case."""
        if self.base.method is not None:
            return _setting_names(self.base.method)
        given = [*own_settings(self.base.solve()), *self.base.settings, *self.settings, *self.grid]
        return {name.lower(): name for name in given}

    def entries(self, shared: Mapping[str, Any]) -> Iterator[Entry]:
        """Of the `shared` grid it takes the settings that it has, in place of its own values."""
        taken = {self.names[k.lower()]: v for k, v in shared.items() if k.lower() in self.names}
        base, grid = self.base, self.grid | taken
        if (size := math.prod(map(len, grid.values()))) > MAX_ENTRIES:
            raise ValueError(
                f"the grid of {base.label} has {size:,} points, and the limit is "
                f"{MAX_ENTRIES:,}; thin it"
            )
        for point in itertools.product(*grid.values()):
            chosen = dict(zip(grid, point, strict=True))
            label = " ".join([base.label, *(f"{key}={value}" for key, value in chosen.items())])
            if base.method is not None:
                yield Entry(label, get_method(base.method, **self.settings | chosen))
            else:
                yield Entry(label, None, base.solver, base.settings | self.settings | chosen)


def make_entries(methods: Any, grid: Any = None) -> list[Entry]:
    """From names, method objects, solvers and tables of settings, or a dict of them by label.
    `grid` varies all of them."""
    shared = _checked_grid("the study", {} if grid is None else grid)
    if isinstance(methods, str):
        methods = [name for name in methods.split(",") if name.strip()]
    if isinstance(methods, Mapping) and not {"name", "solver"} & methods.keys():
        labelled = list(methods.items())
    else:
        listed = methods if isinstance(methods, list | tuple) else [methods]
        labelled = [(None, item) for item in listed]
    families = [_family(label, item) for label, item in labelled]
    if not families:
        raise ValueError("methods is empty; name at least one, such as gpals-de")
    for name in shared:
        if not any(name.lower() in family.names for family in families):
            known = dict.fromkeys(key for family in families for key in family.names.values())
            hint = checks.suggestion(name, known) if known else "leave it out"
            raise ValueError(f"no method of the study has the setting {name!r}; {hint}")
    entries: dict[str, Entry] = {}
    for family in families:
        for entry in family.entries(shared):
            if entry.label in entries:
                raise ValueError(f"two methods have the label {entry.label!r}; give each its own")
            entries[entry.label] = entry
            if len(entries) > 10 * MAX_ENTRIES:
                raise ValueError(f"the study has over {10 * MAX_ENTRIES:,} methods; thin its grids")
    return list(entries.values())


def _family(label: str | None, item: Any) -> _Family:
    if isinstance(item, Entry):
        return _Family(item)
    if isinstance(item, Method) or (isinstance(item, type) and issubclass(item, Method)):
        return _Family(Entry(label or item.name, item() if isinstance(item, type) else item))
    if isinstance(item, Mapping):
        return _from_table(label, dict(item))
    if isinstance(item, str) or callable(item):
        outside = not isinstance(item, str) or ":" in item
        return _from_table(label, {"solver" if outside else "name": item})
    raise TypeError(f"methods has {checks.brief(item)}; give names, methods or solvers")


def _checked_grid(owner: str, grid: Any) -> dict[str, Any]:
    if not isinstance(grid, Mapping) or not all(
        isinstance(name, str) and isinstance(values, list | tuple | range) and len(values)
        for name, values in grid.items()
    ):
        raise TypeError(f"the grid of {owner} must give a list for each setting: F = [0.2, 0.5]")
    return dict(grid)


def _from_table(label: str | None, settings: dict[str, Any]) -> _Family:
    label, grid = settings.pop("label", label), settings.pop("grid", {})
    name, solver = settings.pop("name", None), settings.pop("solver", None)
    if (name is None) == (solver is None):
        raise ValueError(
            f"a method with the keys {', '.join(settings) or 'none'} needs either a name, "
            'such as name = "gpals-de", or a solver, such as solver = "mine.py:solve"'
        )
    method = None
    if isinstance(reference := solver or name, str) and ":" in reference:
        method, name, solver = _as_method(reference), None, reference
    if name is not None:
        name = checks.choice("method", plain_name(name), [*METHODS, *SOLVERS])
        solver = name if name in SOLVERS else None
        if name == "pycma" and find_spec("cma") is None:
            raise ValueError("the method pycma needs a package; run: pip install cma")
    if label is None:
        label = name or getattr(solver, "__name__", None) or str(solver).rpartition(":")[2]
    _check_label(label)
    grid = _checked_grid(label, grid)
    method = METHODS[name]() if solver is None else method
    if method is None:
        return _Family(Entry(label, None, solver), settings, grid)
    return _Family(Entry(label, method), _spelled(method, settings), _spelled(method, grid))


def _as_method(reference: str) -> Method | None:
    """None if it names an outside solver."""
    found = load_reference(reference)
    kind = found if isinstance(found, type) else type(found)
    if issubclass(kind, Method):
        return get_method(found)
    if issubclass(kind, Algorithm) or not callable(found):
        raise TypeError(
            f"{reference} is neither a method nor a solver; name a method object, such as "
            "gpa.GPALS(MyAlgorithm()), or a function solve(f, bounds, max_evals, seed)"
        )
    return None


def _setting_names(method: Method) -> dict[str, str]:
    return {name.lower(): name for name in setting_names(method) if name[0] != "_"}


def _spelled(method: Method, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings under their proper names, whatever letter case they came in."""
    known = _setting_names(method)
    checks.keywords(
        f"the method {method.name}",
        [k for k in settings if k.lower() not in known],
        [*known.values(), "label", "grid"],
    )
    return {known[key.lower()]: value for key, value in settings.items()}
