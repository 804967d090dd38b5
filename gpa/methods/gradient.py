"""GPALS, and the named methods built on it (thesis chapter 4)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from gpa import _checks
from gpa.adaptation.controller import Controller
from gpa.adaptation.domain import Domain
from gpa.adaptation.gpals import GradientController
from gpa.adaptation.space import adapted
from gpa.engines import Algorithm, Continuous, DEEngine, Engine
from gpa.methods.base import as_engine
from gpa.methods.cloning import Cloning
from gpa.methods.fixed import Swarm


@dataclass(frozen=True, kw_only=True)
class Gradient(Cloning):
    """
    Attributes
    ----------
    domain
        Where the parameters may go: "printed" for their whole ranges as in the thesis, a named
        method's "stable" region, or a `Domain`.
    gradient_tolerance
        δ. The line search is skipped unless some partial derivative exceeds it.
    min_improvement
        θ_min, the fall in average value that a new population must exceed to be adopted.
    """

    _stable: ClassVar[Domain | None] = None
    domain: str | Domain | Mapping[str, Any] = "printed"
    gradient_tolerance: float = 1e-8
    min_improvement: float = 0

    def _adapting(
        self,
        engine: Engine,
        adapt: Sequence[str | Continuous],
        initial: Mapping[str, Any] | None = None,
    ) -> Controller:
        domain = self.domain
        if isinstance(domain, str):
            named = {"printed": Domain()} | ({"stable": self._stable} if self._stable else {})
            domain = named[_checks.choice("domain", domain, named)]
        elif isinstance(domain, Mapping):  # as a TOML file gives it
            _checks.keywords("domain", domain, ("bounds", "inequalities"))
            domain = Domain(**domain)
        return GradientController(
            engine,
            adapted(engine, adapt, initial, self.step),
            initial,
            self._schedule(),
            self.inherit,
            domain=domain,
            gradient_tolerance=self.gradient_tolerance,
            min_improvement=self.min_improvement,
        )


@dataclass(frozen=True, kw_only=True)
class GPALS(Gradient):
    """Gradient-based parameter adaptation with line search, on any engine or `Algorithm`.

    `adapt` lists names, or `Continuous` with narrower ranges; the default is every continuous
    parameter. `initial` overrides the parameters' first values. docs/gpals.md has the rest.
    """

    name: ClassVar[str] = "gpals"
    engine: Engine | Algorithm = field(kw_only=False)
    adapt: Sequence[str | Continuous] | None = None
    initial: Mapping[str, Any] | None = None

    def _make_controller(self) -> Controller:
        engine = as_engine(self.engine)
        continuous = [p.name for p in engine.parameters if isinstance(p, Continuous)]
        return self._adapting(
            engine, continuous if self.adapt is None else self.adapt, self.initial
        )


@dataclass(frozen=True, kw_only=True)
class GPALS_DE(Gradient):
    """DE whose F and CR follow the gradient of its own performance.

    `F` and `CR` are the first values. The "stable" domain is CR <= 0.9 and F >= 0.15 + 0.25 CR,
    which keeps the population from collapsing. docs/gpals.md has the other settings.

    >>> from gpa.suites import soco
    >>> GPALS_DE().minimize(soco(4, dim=50), seed=1).error < 1e-8
    True
    """

    name: ClassVar[str] = "gpals-de"
    _stable: ClassVar[Domain] = Domain({"CR": (0, 0.9)}, [({"CR": 0.25, "F": -1}, -0.15)])
    domain: str | Domain | Mapping[str, Any] = "stable"
    F: float = 0.5
    CR: float = 0.5
    pop_size: int = 60
    mutation: str = "rand/1"
    crossover: str = "exp"

    def _engine(self, **archive: Any) -> DEEngine:
        return DEEngine(
            pop_size=self.pop_size,
            F=_checks.real("F", self.F, 0, 1),
            CR=self.CR,
            mutation=self.mutation,
            crossover=self.crossover,
            **archive,
        )

    def _make_controller(self) -> Controller:
        return self._adapting(self._engine(), ["F", "CR"])


@dataclass(frozen=True, kw_only=True)
class mGPALS_DE(GPALS_DE):
    """GPALS-DE with SHADE's current-to-pbest/1/bin and its archive.

    Its "stable" domain is CR <= 0.95 and F >= 0.3 + 0.4 CR.
    """

    name: ClassVar[str] = "mgpals-de"
    _stable: ClassVar[Domain] = Domain({"CR": (0, 0.95)}, [({"CR": 0.4, "F": -1}, -0.3)])
    mutation: str = "current-to-pbest/1"
    crossover: str = "bin"
    archive_rate: float = 1.0
    p_best: float | None = None

    def _make_controller(self) -> Controller:
        engine = self._engine(archive_rate=self.archive_rate, p_best=self.p_best)
        return self._adapting(engine, ["F", "CR"])


@dataclass(frozen=True, kw_only=True)
class GPALS_PSO(Swarm, Gradient):
    """PSO whose w, c1 and c2 follow the gradient of its own performance."""

    name: ClassVar[str] = "gpals-pso"
    _stable: ClassVar[Domain] = Domain({"w": (0.5, 1), "c1": (1.5, 3), "c2": (1.5, 3)})
    topology: str = "ring"

    def _make_controller(self) -> Controller:
        return self._adapting(self._swarm(self.topology), ["w", "c1", "c2"])
