"""A run's inputs, checked."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gpa._util import checks
from gpa._util.types import Stored
from gpa._util.version import NUMERICS
from gpa.adaptation.auto import AutoController
from gpa.adaptation.controller import BaseController, Controller, PriorKnowledge
from gpa.adaptation.ending import Ending
from gpa.analysis.confirmation import Confirmation
from gpa.analysis.neighbours import Neighbours
from gpa.analysis.profiling.controller import ProfileController
from gpa.engines.protocol import BaseEngine
from gpa.jobs.archive import Archive
from gpa.jobs.visited import MOST_POINTS, Visited
from gpa.problems.constraints.linear import LinearRows
from gpa.problems.residuals import FIT_OPTIONS
from gpa.problems.variables.coordinates import Variables, log_flags
from gpa.run.asynchrony import given_batch
from gpa.run.numerics import VERSIONS
from gpa.run.options import Options, as_callback, as_path, as_seed, check_names, is_generator
from gpa.run.problem import CheckedProblem
from gpa.run.start_points import StartPoints
from gpa.storage.provenance import Provenance
from gpa.storage.retrying import Retrying


class RunInputs:
    """All that can be refused is refused here. `CheckedProblem` explains `function` and `fits`."""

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
        settings = method["settings"] or {}
        misplaced = () if fits else settings.keys() & options.keys()  # CMA-ES has a sigma too
        others: Any = {k: v for k, v in given.items() if k not in FIT_OPTIONS or k in misplaced}
        check_names(others, settings, call)
        self.numerics = checks.numerics(options.get("numerics", NUMERICS))
        self.method, self._version = method, VERSIONS[self.numerics]
        self.controller = controller = self._version.controller(controller)
        self.asynchronous = checks.flag("asynchronous", options.get("asynchronous", False))
        self.batch: int | None = None  # that of an asynchronous run, once it is known
        if self.asynchronous:
            self.batch = given_batch(method["name"], controller, self.numerics)
        self.problem = problem = CheckedProblem(function, bounds, options, self.numerics, fits)
        self.box, self.constraints = problem.box, problem.constraints
        self.objective, self.sign = problem.objective, problem.returns.sign

        def optional(name: str, check: Callable[..., Any], *limits: float) -> Any:
            return check(name, options[name], *limits) if name in options else None

        budget = options.get("max_evals", problem.facts.budget or 10_000 * self.box.dim)
        self.max_evals = checks.integer("max_evals", budget, 1)
        self.earlier_budgets: list[tuple[int, int]] = []  # as a record lists them
        unlimited = options.get("max_time") == math.inf
        self.max_time: float | None = None if unlimited else optional("max_time", checks.positive)
        self.target: float | None = optional("target", checks.real)
        self.patience: int | None = optional("patience", checks.integer, 1)
        self.tol: float | None = optional("tol", checks.real, 0)
        self.noisy = bool(optional("noisy", checks.flag))
        if self.noisy and self.target is not None:
            raise ValueError(
                "target cannot be used with noisy=True, since one lucky value would meet it; "
                "stop by max_evals or max_time"
            )
        if self.tol is not None and not controller.judges_tol:
            raise ValueError("tol needs numerics 2 with this method; use patience or target")
        self.progress = bool(optional("progress", checks.flag))
        self.callback = (
            as_callback(options["callback"], self.tol) if "callback" in options else None
        )
        isolated = options.get("timeout") == math.inf
        self.timeout: float | None = math.inf if isolated else optional("timeout", checks.positive)
        self.retrying = Retrying(
            bool(optional("retry_failed", checks.flag)),
            0 if function is None else self.timeout or math.inf,
        )
        self.record: Path | None = optional("record", as_path)
        self.checkpoint: Path | None = optional("checkpoint", as_path)
        if self.record is not None and self.record == self.checkpoint:
            raise ValueError(f"record and checkpoint are both {self.record}; give two files")
        every = options.get("checkpoint_every", 60)
        self.checkpoint_every = (
            every if every == math.inf else checks.real("checkpoint_every", every, 0)
        )
        self.saves_eagerly = self.asynchronous and "checkpoint_every" not in options

        size = controller.first_size(self.box.dim, self.max_evals)
        keeps_outside = "init_values" in options and self._version.learns_outside
        init, x0 = options.get("init", "uniform"), options.get("x0")
        self.start = StartPoints(init, x0, self.box, size, keeps_outside)
        named = "pop_size" if isinstance(self.start.init, str) else "the number of rows of init"
        controller.check_size(named, self.start.size)

        rules_out = self._version.rules_out_points
        is_limited = rules_out and self.constraints.parts
        linear = LinearRows(self.constraints, self.box) if is_limited else None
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
        if rules_out and (self.impossible is not None or self.variables.is_one_point):
            self.points = int(self.impossible is None)
        if "init_values" in options:
            if not controller.takes_values:
                raise ValueError("init_values needs numerics 2 with this method; leave one out")
            self.start.take_values(options["init_values"], problem.returns, self.variables)
        self.ending: Ending | None = None
        if self.noisy and self.points:
            self.ending = Confirmation(self.variables, self._version.confirms_briefly)
        elif fits and self.points > 1 and not isinstance(controller, ProfileController):
            ending = self._version.fit_ending(self.variables, problem.returns.loss)
            self.ending = ending if ending.reserve(self.max_evals) else None
        is_watched = problem.returns.residuals and self.ending and not self.noisy
        self.neighbours = Neighbours(self.box.dim) if is_watched else None
        # Last, since it advances a Generator. A drawn seed gives way to a checkpoint's.
        self.seed_is_drawn = "seed" not in options or is_generator(options["seed"])
        self.seed = as_seed(options.get("seed"))

    def plan_for(self, batch: int) -> None:
        """Settles the batch of an asynchronous run, before its first point."""
        assert isinstance(self.controller, AutoController)
        self.batch, self.controller = batch, AutoController(self.controller.without, batch)
        if isinstance(self.start.init, str):
            self.start.size = batch

    def identity(self) -> Stored:
        """What must not change between the calls that make up one run."""
        # A noisy run has spent its end on confirming its answer, so it cannot be extended.
        more: Stored = {"noisy": True, "max_evals": self.max_evals} if self.noisy else {}
        more |= {} if self.log_scale is None else {"log_scale": self.log_scale}
        more |= self.box.describe_kinds()
        more |= {"outside": self.start.outside} if len(self.start.outside) else {}
        more |= {"maximize": True} if self.sign < 0 else {}
        more |= {"least_squares": True} if self.problem.returns.fits else {}
        if residuals := self.problem.returns.residuals:
            more |= residuals.describe()
        settings = self.controller.describe()
        if self.asynchronous:  # its batch is stored apart, since a later call need not know it
            settings = {"without": settings["without"], "asynchronous": True}
        return more | {
            "method": self.method["name"],
            "settings": settings,
            "bounds": self.box.given,
            "integrality": self.box.is_integer,
            "constraints": [part.describe() for part in self.constraints.parts],
            "init": init if isinstance(init := self.start.init, str) else self.box.shown(init),
            "x0": None if self.start.x0 is None else self.box.shown(self.start.x0),
        }

    def provenance(self) -> Provenance:
        seeded, problem = (self.numerics, self.seed, self.seed_is_drawn), self.problem
        return Provenance(
            self.identity(), *seeded, problem.name, problem.title, problem.fingerprint
        )

    def engines(self, controller: BaseController) -> dict[str, BaseEngine]:
        """Those that load the populations of this run's controller, or of its ending."""
        return {engine.name: engine for engine in (*self._version.engines, *controller.engines)}

    def prior(self) -> PriorKnowledge:
        given = (
            int(self.start.x0 is not None) if isinstance(self.start.init, str) else self.start.size
        )
        typical = math.inf if self._version.scales_tol else None
        known = self.variables, self.constraints, given, self.log_scale is None
        return PriorKnowledge(*known, self.noisy, self.tol, typical)

    def planned(self, nfev: int) -> int:
        """The budget by which the search plans at this point. While it repeats the calls that wrote
        its record, that is theirs, so that it asks for the same points."""
        held = [budget for first, budget in self.earlier_budgets if first <= nfev][-1:]
        later = [budget for first, budget in self.earlier_budgets if first > nfev]
        budgets = map(self.for_search, [*held, *later, self.max_evals])
        return next((budget for budget in budgets if budget > nfev), 1)

    def for_search(self, budget: int) -> int:
        return budget - (self.ending.reserve(budget) if self.ending else 0)

    def stops(self) -> Stored:
        return {name: getattr(self, name) for name in ("max_evals", "target", "patience", "tol")}

    def visited(self, needed: bool) -> Visited | None:
        """An empty memory of points, where one is of use: for integers, or if it is `needed`."""
        total = self.variables.count or math.inf
        if self.controller.archives:
            return Archive(math.inf if self.noisy else total, not self.noisy, self.variables)
        is_of_use = not self.noisy and (self.box.integers.size or needed)
        if not (is_of_use and self._version.rules_out_points):
            return None
        if self.controller.recalls or total <= min(self.max_evals, MOST_POINTS):
            return Visited(total, self.controller.recalls)
        return None
