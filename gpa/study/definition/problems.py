"""The problems of a study: suite functions, and users' own."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gpa import _checks
from gpa._text import is_one_line
from gpa._types import Stored
from gpa._version import NUMERICS
from gpa.methods import Auto
from gpa.problems.box import Box
from gpa.problems.command import Command
from gpa.problems.references import load_reference, parse_bounds, parse_numbers, repeat_bounds
from gpa.run.plan import Plan
from gpa.run.posed import Posed
from gpa.run.start_points import StartPoints
from gpa.study.definition.constraints import resolved
from gpa.study.definition.plain_values import as_stored
from gpa.suites import SUITES, OutsideProblem, Problem, bbob, get_suite, soco
from gpa.suites.facts import facts_of, name_of

OWN = "own"  # the suite of users' own problems
SUITE_KEYS = ("suite", "dims", "functions", "runs", "max_evals", "evals_per_dim", "data_dir")
# Options that change a run's result, and so are stored. Outside solvers get only x0 of them.
_SEARCH_OPTIONS = ("tol", "noisy", "log_scale", "target", "patience", "x0", "init", "init_values")
_SAFEGUARDS = ("timeout", "retries")  # which may change between two sweeps into one folder
_RUN_OPTIONS = (
    *("args", "vectorized", "integrality", "constraints", "equality_tol", "on_error"),
    *("maximize", "least_squares", *_SEARCH_OPTIONS, *_SAFEGUARDS),
)
_COMMAND_KEYS = ("command", "templates", "files", "output", "count", "folder")
_OWN_KEYS = (
    *("objective", "name", "bounds", "dim", "optimum", "runs", "max_evals", "evals_per_dim"),
    *_COMMAND_KEYS,
)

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

    def function_for(self, run: int) -> Any:
        """Under BBOB's protocol, each run has another instance of the function."""
        suite, number, dim = self.key
        return (
            bbob(int(number), dim, run + 1)
            if suite == "bbob" and not self.source
            else self.function
        )

    def __getstate__(self) -> Stored:
        return {name: value for name, value in vars(self).items() if name != "function"}

    @property
    def fits(self) -> bool:
        return bool(self.options.get("least_squares"))

    @property
    def run_options(self) -> dict[str, Any]:
        options = {name: value for name, value in self.options.items() if name != "least_squares"}
        return ({"vectorized": True} if type(self.function) is OutsideProblem else {}) | options

    def posed(self, numerics: int = NUMERICS, run: int = 0) -> Posed:
        return Posed(self.function_for(run), self.bounds, self.run_options, numerics, self.fits)

    def start(self, box: Box) -> StartPoints:
        return StartPoints(self.options.get("init", "uniform"), self.options.get("x0"), box, 1)

    def optimum(self, posed: Posed) -> float | None:
        return posed.optimum if self.own_optimum is None else self.own_optimum

    def describe(self, numerics: int) -> Stored:
        posed = self.posed(numerics)
        box, objective = posed.box, posed.objective
        assert objective is not None
        shape = np.concatenate([box.lower, box.upper, box.integers])
        identity = {
            "max_evals": self.max_evals,
            "data": self.function.data
            if isinstance(self.function, Problem | OutsideProblem)
            else "own",
            "optimum": self.optimum(posed),
            "bounds (digest)": hashlib.sha256(shape.data).hexdigest()[:16],
        }
        if self.options.keys() - {*_SAFEGUARDS}:
            identity["args"] = as_stored(objective.args)
            identity["on_error"] = "worst" if objective.calling.forgive else "raise"
            identity["constraints"] = as_stored([c.describe() for c in objective.constraints.parts])
            identity |= as_stored(
                {n: self.options[n] for n in _SEARCH_OPTIONS if n in self.options}
            )
        identity |= {"names": list(box.names.names)} if box.names else {}
        identity |= {"maximize": True} if posed.returns.sign < 0 else {}
        identity |= {"least_squares": True} if self.fits else {}
        described = {"key": list(self.key), "identity": identity, "data_dir": self.data_dir}
        return described | ({"code": posed.fingerprint} if self.key[0] == OWN else {})


def case_name(key: Key) -> str:
    suite, function, dim = key
    return f"{function if suite == OWN else f'{suite}:{function}'} at dim {dim}"


def make_cases(item: Any, defaults: Mapping[str, Any]) -> Iterator[Case]:
    """From a problem object, a table that picks from a suite, or one that describes a problem."""
    if not isinstance(item, Mapping):
        item = {"objective": item}
    if item.keys() & {"objective", "bounds", "command"}:
        for option in sorted(item.keys() & {"record", "checkpoint", "max_time"}):
            raise ValueError(
                f"a study cannot use {option}: its folder keeps every run, "
                "and each must be repeatable"
            )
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
        if suite.name not in SUITES:
            suite.make(suite.functions[0], dim)  # refused now, if its package is missing
        for function in functions:
            yield Case((suite.name, suite.check_function(function), dim), runs, budget, folder)


def _source(table: Mapping[str, Any]) -> Any:
    settings = {key: table[key] for key in _COMMAND_KEYS[1:] if key in table}
    if ("objective" in table) == ("command" in table) or ("objective" in table and settings):
        raise ValueError(
            'a problem of your own needs an objective, such as "model.py:f", or else a command, '
            'such as ["./model", "{0}"], with its templates, files, output and count'
        )
    return table["objective"] if "objective" in table else Command(table["command"], **settings)


def _own_case(table: Mapping[str, Any]) -> Case:
    source, bounds = _source(table), table.get("bounds")
    function = load_reference(source) if isinstance(source, str) else source
    facts = facts_of(function)
    name = table.get("name") or name_of(function)
    if not is_one_line(str(name)):
        raise ValueError(f"the problem's name {name!r} must be one line of text")
    if isinstance(bounds, str):
        bounds = parse_bounds(bounds, table.get("dim"))
    elif isinstance(bounds, list | tuple):
        one_pair = len(bounds) == 2 and np.isscalar(bounds[0]) and "dim" in table
        bounds = repeat_bounds([bounds] if one_pair else bounds, table.get("dim"))
    if bounds is None and facts.bounds is None:
        raise ValueError(f'the problem {name} needs bounds, such as bounds = "-5:5" and dim = 10')
    dim = Box(facts.bounds if bounds is None else bounds).dim
    options = {option: table[option] for option in _RUN_OPTIONS if option in table}
    if "constraints" in options:
        options["constraints"] = resolved(options["constraints"])
    for option, value in options.items():  # a set has no fixed order to be stored in
        options[option] = sorted(value) if isinstance(value, set | frozenset) else value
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
        options=options,
    )
    # Bad options are refused now, not in every run.
    fits, method = _checks.flag("least_squares", options.get("least_squares", False)), Auto()
    checked: Any = case.run_options
    Plan(method.controller, method.recipe, case.function, bounds, checked, fits)
    return case
