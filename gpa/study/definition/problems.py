"""The problems of a study: suite functions, and users' own."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gpa import _checks
from gpa._types import Stored
from gpa._version import NUMERICS
from gpa.problems.box import Box
from gpa.problems.objective import Objective
from gpa.problems.references import load_reference, parse_bounds, parse_numbers, repeat_bounds
from gpa.problems.variables import log_flags
from gpa.run.posed import Posed
from gpa.study.definition.plain_values import as_stored
from gpa.suites import Problem, get_suite, soco
from gpa.suites.facts import facts_of, name_of

OWN = "own"  # the suite of users' own problems
SUITE_KEYS = ("suite", "dims", "functions", "runs", "max_evals", "evals_per_dim", "data_dir")
_SEARCH_OPTIONS = ("tol", "noisy", "log_scale")  # which only gpa's own methods are given
_RUN_OPTIONS = (
    "args",
    "vectorized",
    "integrality",
    "constraints",
    "equality_tol",
    "on_error",
    *_SEARCH_OPTIONS,
)
_OWN_KEYS = ("objective", "name", "bounds", "dim", "optimum", "runs", "max_evals", "evals_per_dim")

Key = tuple[str, int | str, int]  # suite, function, dim


@dataclass(frozen=True)
class Case:
    """One problem with its budget and number of runs. It is made only where it is needed."""

    key: Key
    runs: int
    max_evals: int
    data_dir: str | None = None
    source: Any = None  # a callable, or a reference to one
    bounds: Any = None
    own_optimum: float | None = None
    options: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def function(self) -> Any:
        suite, number, dim = self.key
        if self.source is not None:
            return load_reference(self.source) if isinstance(self.source, str) else self.source
        make = get_suite(suite).make
        return soco(int(number), dim, self.data_dir) if make is soco else make(int(number), dim)

    def __getstate__(self) -> Stored:
        return {name: value for name, value in vars(self).items() if name != "function"}

    @property
    def optimum(self) -> float | None:
        return facts_of(self.function).optimum if self.own_optimum is None else self.own_optimum

    def box(self) -> Box:
        facts = facts_of(self.function)
        bounds = facts.bounds if self.bounds is None else self.bounds
        return Box(bounds, self.options.get("integrality", facts.integrality))

    def objective(self, numerics: int = NUMERICS) -> Objective:
        objective = Posed(self.function, self.bounds, self.options, numerics, False).objective
        assert objective is not None
        return objective

    def describe(self, numerics: int) -> Stored:
        box = self.box()
        shape = np.concatenate([box.lower, box.upper, box.integers])
        identity = {
            "max_evals": self.max_evals,
            "data": self.function.data if isinstance(self.function, Problem) else "own",
            "optimum": self.optimum,
            "bounds (digest)": hashlib.sha256(shape.data).hexdigest()[:16],
        }
        if self.options:
            objective = self.objective(numerics)
            identity["args"] = as_stored(objective.args)
            identity["on_error"] = "worst" if objective.calling.forgive else "raise"
            identity["constraints"] = as_stored([c.describe() for c in objective.constraints.parts])
            identity |= as_stored(
                {n: self.options[n] for n in _SEARCH_OPTIONS if n in self.options}
            )
        return {"key": list(self.key), "identity": identity, "data_dir": self.data_dir}


def case_name(key: Key) -> str:
    suite, function, dim = key
    return f"{function if suite == OWN else f'{suite}:{function}'} at dim {dim}"


def make_cases(item: Any, defaults: Mapping[str, Any]) -> Iterator[Case]:
    """From a problem object, a table that picks from a suite, or one that describes a problem."""
    if not isinstance(item, Mapping):
        item = {"objective": item}
    if "objective" in item or "bounds" in item:
        _checks.keywords("a problem", item, _OWN_KEYS + _RUN_OPTIONS)
        yield _own_case(_merged(defaults, item))
    else:
        _checks.keywords("a problem", item, (*SUITE_KEYS, "objective", "bounds"))
        yield from _suite_cases(_merged(defaults, item))


def _merged(defaults: Mapping[str, Any], item: Mapping[str, Any]) -> dict[str, Any]:
    own_budget = item.get("max_evals") or item.get("evals_per_dim")
    kept = {k: v for k, v in defaults.items() if not (own_budget and "evals" in k)}
    return {key: value for key, value in (kept | dict(item)).items() if value is not None}


def _budget(table: Mapping[str, Any], dim: int, usual: int) -> int:
    if "max_evals" in table and "evals_per_dim" in table:
        raise ValueError("give max_evals or evals_per_dim, not both")
    if "evals_per_dim" in table:
        return _checks.integer("evals_per_dim", table["evals_per_dim"], 1, 10**10) * dim
    return _checks.integer("max_evals", table.get("max_evals", usual), 1)


def _suite_cases(table: Mapping[str, Any]) -> Iterator[Case]:
    if "suite" not in table:
        raise ValueError('a problem needs a suite, such as suite = "soco", or an objective')
    suite = get_suite(table["suite"])
    runs = _checks.integer("runs", table.get("runs", suite.runs), 1)
    functions = parse_numbers("functions", table.get("functions", suite.functions))
    folder = str(Path(table["data_dir"]).expanduser().resolve()) if "data_dir" in table else None
    for dim in parse_numbers("dims", table.get("dims", suite.usual_dims)):
        budget = _budget(table, suite.check_dim(dim), suite.budget_per_dim * dim)
        for function in functions:
            yield Case((suite.name, suite.check_function(function), dim), runs, budget, folder)


def _own_case(table: Mapping[str, Any]) -> Case:
    if "objective" not in table:
        raise ValueError('a problem with bounds needs an objective, such as "model.py:f"')
    source, bounds = table["objective"], table.get("bounds")
    function = load_reference(source) if isinstance(source, str) else source
    facts = facts_of(function)
    name = table.get("name") or name_of(function)
    if isinstance(bounds, str):
        bounds = parse_bounds(bounds, table.get("dim"))
    elif isinstance(bounds, list | tuple):
        one_pair = len(bounds) == 2 and np.isscalar(bounds[0]) and "dim" in table
        bounds = repeat_bounds([bounds] if one_pair else bounds, table.get("dim"))
    if bounds is None and facts.bounds is None:
        raise ValueError(f'the problem {name} needs bounds, such as bounds = "-5:5" and dim = 10')
    dim = Box(facts.bounds if bounds is None else bounds).dim
    built_in = type(function) is Problem and not table.keys() & {"name", "bounds", *_RUN_OPTIONS}
    case = Case(
        (function.suite, function.function, dim) if built_in else (OWN, str(name), dim),
        _checks.integer(
            "runs", table.get("runs", get_suite(function.suite).runs if built_in else 25), 1
        ),
        _budget(table, dim, facts.budget or 10_000 * dim),
        source=source,
        bounds=bounds,
        own_optimum=_checks.real("optimum", table["optimum"]) if "optimum" in table else None,
        options={option: table[option] for option in _RUN_OPTIONS if option in table},
    )
    # Bad options are refused now, not in every run.
    case.objective()
    _checks.real("tol", table.get("tol", 0), 0)
    _checks.flag("noisy", table.get("noisy", False))
    log_flags(table.get("log_scale", False), case.box())
    return case
