"""A run's inputs, checked."""

import math
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gpa import _checks
from gpa._blame import ChangedCode
from gpa._types import Stored
from gpa._version import NUMERICS
from gpa.adaptation.confirmation import Confirmation
from gpa.adaptation.controller import Controller, Outline
from gpa.adaptation.covariance import Slopes
from gpa.adaptation.ending import Ending
from gpa.jobs.visited import MOST_POINTS, Visited
from gpa.problems.fingerprint import differ
from gpa.problems.linear import LinearRows
from gpa.problems.variables import Variables, log_flags
from gpa.run import seeds
from gpa.run.callbacks import taking_result
from gpa.run.options import Options, as_path, check_names
from gpa.run.posed import Posed
from gpa.run.start_points import StartPoints


class Plan:
    """Everything that can be refused is refused here. `Posed` explains `function` and `fits`."""

    def __init__(
        self,
        controller: Controller,
        method: Stored,
        function: Any,
        bounds: Any,
        given: Options,
        fits: bool = False,
    ) -> None:
        options: dict[str, Any] = {k: v for k, v in given.items() if v is not None}
        call = "start" if function is None else "least_squares" if fits else "minimize"
        check_names(given, method["settings"] or {}, call)
        self.numerics = _checks.numerics(options.get("numerics", NUMERICS))
        self.method = method
        self.controller = controller = controller.under(self.numerics)
        self.posed = posed = Posed(function, bounds, options, self.numerics, fits)
        self.box, self.constraints, self.objective = posed.box, posed.constraints, posed.objective
        self.problem, self.optimum, self.sign = posed.name, posed.optimum, posed.returns.sign

        def optional(name: str, check: Callable[..., Any], *limits: float) -> Any:
            return check(name, options[name], *limits) if name in options else None

        budget = options.get("max_evals", posed.facts.budget or 10_000 * self.box.dim)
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
        self.callback = (
            taking_result(options["callback"], self.tol) if "callback" in options else None
        )
        isolated = options.get("timeout") == math.inf
        self.timeout: float | None = math.inf if isolated else optional("timeout", _checks.positive)
        self.record: Path | None = optional("record", as_path)
        self.checkpoint: Path | None = optional("checkpoint", as_path)
        if self.record is not None and self.record == self.checkpoint:
            raise ValueError(f"record and checkpoint are both {self.record}; give two files")
        every = options.get("checkpoint_every", 60)
        self.checkpoint_every = (
            every if every == math.inf else _checks.real("checkpoint_every", every, 0)
        )

        size = controller.first_size(self.box.dim, self.max_evals)
        self.start = StartPoints(options.get("init", "uniform"), options.get("x0"), self.box, size)
        named = "pop_size" if isinstance(self.start.init, str) else "the number of rows of init"
        controller.check_size(named, self.start.size)

        # Version 1 searches on, whatever the linear constraints say and however little is free.
        linear = LinearRows(self.constraints, self.box) if self.numerics > 1 else None
        self.log_scale = (
            log_flags(options["log_scale"], self.box) if "log_scale" in options else None
        )
        by_ratio = False if self.log_scale is None else self.log_scale
        equalities = linear.equalities(self.log_scale) if linear else None
        self.variables = Variables(
            self.box, equalities, by_ratio, controller.compact, self.start.x0
        )
        self.impossible = linear.least_violating() if linear else None
        self.points: float = math.inf  # that are worth evaluating
        if linear and (self.impossible is not None or self.variables.is_one_point):
            self.points = int(self.impossible is None)
        if "init_values" in options:
            if not controller.takes_values:
                raise ValueError("init_values needs numerics 2 with this method; leave one out")
            self.start.take_values(options["init_values"], posed.returns, self.variables)
        self.ending: Ending | None = None
        if self.noisy and self.points:
            self.ending = Confirmation(self.variables)
        elif fits and self.points > 1 and Slopes(self.variables).reserve(self.max_evals):
            self.ending = Slopes(self.variables)
        # Last, since it advances a Generator. A drawn seed gives way to a checkpoint's.
        self.seed_is_drawn = "seed" not in options or seeds.is_generator(options["seed"])
        self.seed = seeds.as_integer(options.get("seed"))

    def identity(self) -> Stored:
        """What must not change between the calls that make up one run."""
        # A noisy run has spent its end on confirming its answer, so it cannot be extended.
        more: Stored = {"noisy": True, "max_evals": self.max_evals} if self.noisy else {}
        more |= {} if self.log_scale is None else {"log_scale": self.log_scale}
        more |= {"names": self.box.names.names} if self.box.names else {}
        more |= {"maximize": True} if self.sign < 0 else {}
        more |= {"least_squares": True} if self.posed.returns.fits else {}
        return more | {
            "method": self.method["name"],
            "settings": self.controller.describe(),
            "bounds": np.column_stack([self.box.lower, self.box.upper]),
            "integrality": np.isin(np.arange(self.box.dim), self.box.integers),
            "constraints": [part.describe() for part in self.constraints.parts],
            "init": self.start.init,
            "x0": self.start.x0,
        }

    def check_code(self, file: str, stored: Mapping[str, str] | None) -> None:
        """Only warns, since a function may be wrapped or mended and still give the same values."""
        if differ(stored, self.posed.fingerprint):
            name = self.posed.title
            text = (
                f"{file} was made with another objective: the code or arguments of {name} or of a "
                "constraint have changed. The stored values are wrong unless the change keeps them"
            )
            warnings.warn(text, ChangedCode, stacklevel=2)

    def outline(self) -> Outline:
        given = (
            int(self.start.x0 is not None) if isinstance(self.start.init, str) else self.start.size
        )
        return Outline(
            self.variables, self.constraints, given, self.log_scale is None, self.noisy, self.tol
        )

    def stops(self) -> Stored:
        return {name: getattr(self, name) for name in ("max_evals", "target", "patience", "tol")}

    def visited(self, needed: bool) -> Visited | None:
        """An empty memory of points, where one is of use: for integers, or if it is `needed`."""
        if self.numerics == 1 or self.noisy or not (self.box.integers.size or needed):
            return None
        total = self.variables.count or math.inf
        if self.controller.recalls or total <= min(self.max_evals, MOST_POINTS):
            return Visited(total, self.controller.recalls)
        return None
