"""The problems of a study: suite functions, and users' own."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gpa._util import checks
from gpa._util.text import is_one_line
from gpa._util.types import Stored
from gpa._util.version import NUMERICS
from gpa.methods import Auto
from gpa.problems.constraints.kinds import ReturnedConstraint, VectorizedConstraint
from gpa.problems.constraints.matrices import SparseMatrix, digest_of
from gpa.problems.programs.command import Command
from gpa.problems.references import load_reference, parse_numbers
from gpa.problems.residuals import FIT_OPTIONS
from gpa.problems.variables.box import Box
from gpa.problems.variables.written import from_table, parse_bounds, repeat_bounds
from gpa.run.inputs import RunInputs
from gpa.run.problem import CheckedProblem
from gpa.run.start_points import StartPoints
from gpa.suites import SUITES, OutsideProblem, Problem, bbob, get_suite, soco
from gpa.suites.facts import facts_of, name_of

OWN = "own"  # the suite of users' own problems
SUITE_KEYS = ("suite", "dims", "functions", "runs", "max_evals", "evals_per_dim", "data_dir")
# Options that change a run's result, and so are stored. Outside solvers get only x0 of them.
_SEARCH_OPTIONS = ("tol", "noisy", "log_scale", "target", "patience", "x0", "init", "init_values")
_SAFEGUARDS = ("timeout", "retries", "retry_failed")  # which may change between two sweeps
_RUN_OPTIONS = (
    *("args", "vectorized", "integrality", "constraints", "equality_tol", "on_error"),
    *("maximize", "least_squares", *FIT_OPTIONS, *_SEARCH_OPTIONS, *_SAFEGUARDS),
)
_COMMAND_KEYS = ("command", "templates", "files", "output", "count", "names", "folder")
_OWN_KEYS = (
    *("objective", "name", "bounds", "dim", "optimum", "runs", "max_evals", "evals_per_dim"),
    *_COMMAND_KEYS,
)
_CONSTRAINT_KEYS = ("fun", "A", "returned", "lb", "ub", "vectorized", "keep_feasible", "names")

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
        return {name: value for name, value in self.options.items() if name != "least_squares"}

    def checked(self, numerics: int = NUMERICS, run: int = 0) -> CheckedProblem:
        return CheckedProblem(
            self.function_for(run), self.bounds, self.run_options, numerics, self.fits
        )

    def start(self, box: Box) -> StartPoints:
        init, x0 = self.options.get("init", "uniform"), self.options.get("x0")
        return StartPoints(init, x0, box, 1, keeps_outside="init_values" in self.options)

    def optimum(self, checked: CheckedProblem) -> float | None:
        return checked.optimum if self.own_optimum is None else self.own_optimum

    def describe(self, numerics: int) -> Stored:
        checked = self.checked(numerics)
        box, objective = checked.box, checked.objective
        assert objective is not None
        shape = np.concatenate([box.lower, box.upper, box.integers])
        identity = {
            "max_evals": self.max_evals,
            "data": self.function.data
            if isinstance(self.function, Problem | OutsideProblem)
            else "own",
            "optimum": self.optimum(checked),
            "bounds (digest)": hashlib.sha256(shape.data).hexdigest()[:16],
        }
        if self.options.keys() - {*_SAFEGUARDS}:
            identity["args"] = as_stored(objective.args)
            identity["on_error"] = "worst" if objective.calling.forgive else "raise"
            identity["constraints"] = as_stored([c.describe() for c in objective.constraints.parts])
            identity |= as_stored(
                {n: self.options[n] for n in _SEARCH_OPTIONS if n in self.options}
            )
        identity |= as_stored(box.describe_kinds())
        identity |= {"maximize": True} if checked.returns.sign < 0 else {}
        identity |= {"least_squares": True} if self.fits else {}
        if residuals := checked.returns.residuals:
            identity |= as_stored(residuals.describe())
        described = {"key": list(self.key), "identity": identity, "data_dir": self.data_dir}
        return described | ({"code": checked.fingerprint} if self.key[0] == OWN else {})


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
        checks.keywords("a problem", item, _OWN_KEYS + _RUN_OPTIONS)
        yield _own_case(_merged(defaults, item))
    else:
        checks.keywords("a problem", item, (*SUITE_KEYS, "objective", "bounds"))
        yield from _suite_cases(_merged(defaults, item))


def _merged(defaults: Mapping[str, Any], item: Mapping[str, Any]) -> dict[str, Any]:
    own_budget = item.get("max_evals") or item.get("evals_per_dim")
    kept = {k: v for k, v in defaults.items() if not (own_budget and "evals" in k)}
    return {key: value for key, value in (kept | dict(item)).items() if value is not None}


def _budget(table: Mapping[str, Any], dim: int, usual: int) -> int:
    if "max_evals" in table and "evals_per_dim" in table:
        raise ValueError("give max_evals or evals_per_dim, not both")
    if "evals_per_dim" in table:
        return checks.integer("evals_per_dim", table["evals_per_dim"], 1, 10**10) * dim
    return checks.integer("max_evals", table.get("max_evals", usual), 1)


def _suite_cases(table: Mapping[str, Any]) -> Iterator[Case]:
    if "suite" not in table:
        raise ValueError('a problem needs a suite, such as suite = "soco", or an objective')
    suite = get_suite(table["suite"])
    runs = checks.integer("runs", table.get("runs", suite.runs), 1)
    functions = parse_numbers("functions", table.get("functions", suite.functions))
    folder = str(Path(table["data_dir"]).expanduser().resolve()) if "data_dir" in table else None
    dims = [*map(suite.check_dim, parse_numbers("dims", table.get("dims", suite.usual_dims)))]
    functions = [*map(suite.check_function, functions)]
    if suite.own_dims:  # the dimensions then choose among the functions
        pairs = [(f, own) for f in functions if (own := suite.own_dims[f - 1]) in dims]
        if not pairs:
            suite.dim_of(functions[0], dims[0])  # says what it has instead
    else:
        pairs = [(function, dim) for dim in dims for function in functions]
    if suite.name not in SUITES:
        suite.make(*pairs[0])  # refused now, if its package is missing
    for function, dim in pairs:
        budget = _budget(table, dim, suite.budget(dim))
        yield Case((suite.name, function, dim), runs, budget, folder)


def _source(table: Mapping[str, Any]) -> Any:
    settings = {key: table[key] for key in _COMMAND_KEYS[1:] if key in table}
    if ("objective" in table) == ("command" in table) or ("objective" in table and settings):
        raise ValueError(
            'a problem of your own needs an objective, such as "model.py:f", or else a command, '
            'such as ["./model", "{0}"], with its templates, files, output, and count or names'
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
        listed = [from_table(f"bounds[{j}]", item) for j, item in enumerate(bounds)]
        bounds = repeat_bounds([bounds] if one_pair else listed, table.get("dim"))
    elif isinstance(bounds, Mapping):
        bounds = {name: from_table(f"bounds[{name!r}]", item) for name, item in bounds.items()}
    if bounds is None and facts.bounds is None:
        raise ValueError(f'the problem {name} needs bounds, such as bounds = "-5:5" and dim = 10')
    dim = Box(facts.bounds if bounds is None else bounds).dim
    options = {option: table[option] for option in _RUN_OPTIONS if option in table}
    if "constraints" in options:
        options["constraints"] = _constraints(options["constraints"])
    if isinstance(options.get("sigma"), str):
        options["sigma"] = load_reference(options["sigma"])
    for option, value in options.items():  # a set has no fixed order to be stored in
        options[option] = sorted(value) if isinstance(value, set | frozenset) else value
    built_in = type(function) is Problem and not table.keys() & {"name", "bounds", *_RUN_OPTIONS}
    case = Case(
        (function.suite, function.function, dim) if built_in else (OWN, str(name), dim),
        checks.integer(
            "runs", table.get("runs", get_suite(function.suite).runs if built_in else 25), 1
        ),
        _budget(table, dim, facts.budget or 10_000 * dim),
        source=source,
        bounds=bounds,
        own_optimum=checks.real("optimum", table["optimum"]) if "optimum" in table else None,
        options=options,
    )
    # Bad options are refused now, not in every run.
    fits, method = checks.flag("least_squares", options.get("least_squares", False)), Auto()
    given: Any = case.run_options
    RunInputs(method.controller, method.recipe, case.function, bounds, given, fits)
    return case


def as_stored(value: Any) -> Any:
    """Settings as JSON values that are the same in every process, to compare with stored ones."""
    return json.loads(json.dumps(value, default=_stand_in))


def _stand_in(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        listed = value.tolist()
        return listed if value.size <= 100 else hashlib.sha256(repr(listed).encode()).hexdigest()
    if isinstance(value, SparseMatrix):
        return digest_of(value)
    # Not its repr, which may hold an address.
    return getattr(value, "__qualname__", type(value).__qualname__)


def _constraints(given: Any) -> Any:
    """From references and tables. Objects that a run takes already are left as they are."""
    if isinstance(given, str):
        return load_reference(given)
    if isinstance(given, list | tuple):
        each = map(_constraints, given)
        return [
            one for item in each for one in (item if isinstance(item, list | tuple) else [item])
        ]
    if not isinstance(given, Mapping):
        return given
    table = {"A" if key == "a" else key: value for key, value in given.items()}
    if isinstance(table.get("fun"), str):
        table["fun"] = load_reference(table["fun"])
    return table if "type" in table else _constraint_from(table)


def _constraint_from(table: dict[str, Any]) -> Any:
    from scipy.optimize import LinearConstraint, NonlinearConstraint

    checks.keywords("a constraint", table, _CONSTRAINT_KEYS)
    kinds = [key for key in ("fun", "A", "returned") if table.get(key, False) is not False]
    if len(kinds) != 1 or not {"lb", "ub"} & table.keys():
        raise ValueError(
            'a constraint needs lb or ub, and one of fun = "model.py:g", A = [[1, 1]] and '
            "returned = true"
        )
    limits = table.get("lb", -math.inf), table.get("ub", math.inf)
    keep = table.get("keep_feasible", False)
    if kinds == ["returned"]:
        return ReturnedConstraint(*limits, table.get("names"))
    if "names" in table:
        raise ValueError("a constraint can have names only with returned = true")
    if kinds == ["A"]:
        return LinearConstraint(checks.real_array("a constraint's A", table["A"]), *limits, keep)
    kind = VectorizedConstraint if table.get("vectorized") else NonlinearConstraint
    return kind(table["fun"], *limits, keep_feasible=keep)
