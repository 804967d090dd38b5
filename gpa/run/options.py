"""The options of a run, and their checking."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from gpa import _checks
from gpa._types import Stored
from gpa._version import NUMERICS
from gpa.adaptation.controller import Controller, Outline
from gpa.jobs.visited import MOST_POINTS, Visited
from gpa.problems.box import Box
from gpa.problems.constraints import Constraints
from gpa.problems.linear import LinearRows
from gpa.problems.objective import Objective
from gpa.problems.variables import Variables, log_flags
from gpa.run import seeds
from gpa.run.start_points import StartPoints
from gpa.suites.builtin import Problem
from gpa.suites.facts import facts_of


class Options(TypedDict, total=False):
    """The keyword arguments of `minimize`; `Method.minimize` describes them."""

    seed: "int | np.random.SeedSequence | np.random.Generator | None"
    numerics: int | None
    max_evals: int | None
    max_time: float | None
    target: float | None
    patience: int | None
    tol: float | None
    noisy: bool
    args: Any
    vectorized: bool
    x0: ArrayLike | None
    init: str | ArrayLike
    integrality: ArrayLike | None
    log_scale: ArrayLike | None
    constraints: Any
    equality_tol: float | None
    callback: Callable[[Any], Any] | None
    progress: bool
    on_error: str
    workers: Any
    comm: Any
    checkpoint: str | os.PathLike[str] | None
    checkpoint_every: float


_FROM_SCIPY = {
    "maxiter": "max_evals",
    "maxfev": "max_evals",
    "maxfun": "max_evals",
    "rng": "seed",
    "atol": "tol or target",
    "disp": "progress",
    "popsize": "the method's pop_size",
    "mutation": "the method's F",
    "recombination": "the method's CR",
    "strategy": "the method's mutation and crossover",
}
_NEED_FUNCTION = ("args", "vectorized", "workers", "comm")


class Plan:
    """A run's checked inputs. Everything that can be refused is refused here.

    `function` is None for ask/tell, where `bounds` may be a problem instead.
    """

    def __init__(
        self, controller: Controller, method: Stored, function: Any, bounds: Any, given: Options
    ) -> None:
        options: dict[str, Any] = {k: v for k, v in given.items() if v is not None}
        _check_names(given, method["settings"] or {}, asking=function is None)
        self.numerics = _checks.numerics(options.get("numerics", NUMERICS))
        self.method = method
        self.controller = controller = controller.under(self.numerics)

        problem = function
        if function is None and callable(bounds):
            problem, bounds = bounds, None
        facts = facts_of(problem)
        if bounds is None and facts.bounds is None:
            raise TypeError("bounds are missing; give (low, high) pairs, such as [(-5, 5)] * 3")
        self.box = Box(
            facts.bounds if bounds is None else bounds,
            options.get("integrality", facts.integrality),
            np.size(options["x0"]) if "x0" in options else None,
        )
        self.optimum = facts.optimum
        self.problem = f"{problem.name} ({problem.data})" if type(problem) is Problem else None
        if self.problem and problem.dim != self.box.dim:
            raise ValueError(
                f"bounds has {self.box.dim} variables, but {problem.name} has {problem.dim}; "
                "leave bounds out"
            )

        def optional(name: str, check: Callable[..., Any], *limits: float) -> Any:
            return check(name, options[name], *limits) if name in options else None

        budget = options.get("max_evals", facts.budget or 10_000 * self.box.dim)
        self.max_evals = _checks.integer("max_evals", budget, 1)
        unlimited = options.get("max_time") == math.inf
        self.max_time: float | None = None if unlimited else optional("max_time", _checks.positive)
        self.target: float | None = optional("target", _checks.real)
        self.patience: int | None = optional("patience", _checks.integer, 1)
        self.tol: float | None = optional("tol", _checks.real, 0)
        self.noisy = bool(optional("noisy", _checks.flag))
        if self.noisy and self.target is not None:
            raise ValueError(
                "target cannot be used with noisy=True, since one lucky value would meet it; "
                "stop by max_evals or max_time"
            )
        if self.tol is not None and not controller.judges_tol:
            raise ValueError("tol needs numerics 2 with this method; use patience or target")
        self.progress = bool(optional("progress", _checks.flag))
        self.callback = options.get("callback")
        if not (self.callback is None or callable(self.callback)):
            raise TypeError(f"callback must be callable, got {_checks.brief(self.callback)}")
        self.checkpoint: Path | None = optional("checkpoint", as_path)
        every = options.get("checkpoint_every", 60)
        self.checkpoint_every = (
            every if every == math.inf else _checks.real("checkpoint_every", every, 0)
        )

        size = controller.first_size(self.box.dim, self.max_evals)
        self.start = StartPoints(options.get("init", "uniform"), options.get("x0"), self.box, size)
        named = "pop_size" if isinstance(self.start.init, str) else "the number of rows of init"
        controller.check_size(named, self.start.size)

        on_error = _checks.choice("on_error", options.get("on_error", "raise"), ("raise", "worst"))
        self.constraints = Constraints(
            options.get("constraints", facts.constraints),
            self.box.dim,
            on_error == "worst",
            options.get("equality_tol"),
            self.numerics,
        )
        # Version 1 searches on, whatever the linear constraints say and however little is free.
        linear = LinearRows(self.constraints, self.box) if self.numerics > 1 else None
        equalities = linear.equalities() if linear else None
        self.log_scale = (
            log_flags(options["log_scale"], self.box) if "log_scale" in options else None
        )
        by_ratio = False if self.log_scale is None else self.log_scale
        self.variables = Variables(
            self.box, equalities, by_ratio, controller.compact, self.start.x0
        )
        self.impossible = linear.least_violating() if linear else None
        self.points: float = math.inf  # that are worth evaluating
        if linear and (self.impossible is not None or self.variables.is_one_point):
            self.points = int(self.impossible is None)
        self.objective = None
        if function is not None:
            vectorized = bool(optional("vectorized", _checks.flag))
            self.objective = Objective(
                function, options.get("args", ()), vectorized, on_error == "worst", self.constraints
            )
        # Last, since it advances a Generator. A drawn seed gives way to a checkpoint's.
        self.seed_is_drawn = "seed" not in options or seeds.is_generator(options["seed"])
        self.seed = seeds.as_integer(options.get("seed"))

    def identity(self) -> Stored:
        """What must not change between the calls that make up one run."""
        # A noisy run has spent its end on confirming its answer, so it cannot be extended.
        more = {"noisy": True, "max_evals": self.max_evals} if self.noisy else {}
        more |= {} if self.log_scale is None else {"log_scale": self.log_scale}
        return more | {
            "method": self.method["name"],
            "settings": self.controller.describe(),
            "bounds": np.column_stack([self.box.lower, self.box.upper]),
            "integrality": np.isin(np.arange(self.box.dim), self.box.integers),
            "constraints": [part.describe() for part in self.constraints.parts],
            "init": self.start.init,
            "x0": self.start.x0,
        }

    def outline(self) -> Outline:
        given = (
            int(self.start.x0 is not None) if isinstance(self.start.init, str) else self.start.size
        )
        return Outline(
            self.variables, self.constraints, given, self.log_scale is None, self.noisy, self.tol
        )

    def stops(self) -> Stored:
        return {name: getattr(self, name) for name in ("max_evals", "target", "patience", "tol")}

    def visited(self) -> Visited | None:
        """An empty memory of the points of an integer problem, where one is of use."""
        if self.numerics == 1 or self.noisy or not self.box.integers.size:
            return None
        total = self.variables.count or math.inf
        if self.controller.recalls or total <= min(self.max_evals, MOST_POINTS):
            return Visited(total, self.controller.recalls)
        return None


def _check_names(given: Options, settings: Stored, asking: bool) -> None:
    for name in given:
        if name in _FROM_SCIPY:
            raise TypeError(f"gpa has no option {name!r}; use {_FROM_SCIPY[name]}")
        if name in settings:
            raise TypeError(f"{name} is a setting of the method; pass it where the method is made")
        if asking and name in _NEED_FUNCTION:
            raise TypeError(f"start has no option {name!r}, since you evaluate the points yourself")
    _checks.keywords("start" if asking else "minimize", given, Options.__annotations__)


def as_path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise TypeError(f"{name} must be the path of a file, got {value!r}")
    return Path(value).expanduser().resolve()  # the objective may change the working directory
