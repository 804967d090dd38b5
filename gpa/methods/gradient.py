"""GPALS, and the named methods built on it (thesis chapter 4)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from gpa._util import checks
from gpa.adaptation.cloning import adapted
from gpa.adaptation.controller import Controller
from gpa.adaptation.domain import Domain
from gpa.adaptation.gpals import GradientController
from gpa.engines import Continuous, DEEngine, Engine
from gpa.methods.base import Cloning, Tunable, as_engine
from gpa.methods.fixed import Swarm


@dataclass(frozen=True, kw_only=True)
class Gradient(Cloning):
    """The settings of every GPALS method.

    Parameters
    ----------
    domain : {"printed", "stable"} or Domain
        Where the parameters may go. "printed" allows their whole ranges, as in the thesis.
        "stable" is a narrower region, which each named method has, where the population does not
        collapse.
    gradient_tolerance : float
        The line search is skipped unless a partial derivative exceeds this (δ).
    min_improvement : float
        A trial run is adopted only if it lowers the average value by more than this (θ_min).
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
            domain = named[checks.choice("domain", domain, named)]
        elif isinstance(domain, Mapping):  # as a TOML file gives it
            checks.keywords("domain", domain, ("bounds", "inequalities"))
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
    """Tunes any algorithm by a gradient and a line search in its parameters.

    Short trial runs estimate how the algorithm's progress depends on each parameter. This is
    chapter 4 of Tatsis (2019).

    Parameters
    ----------
    engine : Algorithm, DE, PSO, DEEngine or PSOEngine
        The algorithm to tune.
    adapt : sequence of str or Continuous, optional
        The parameters to tune, by name or as a `Continuous` with a narrower range. The default is
        every continuous parameter.
    initial : dict, optional
        First values for the parameters, in place of their own.

    Examples
    --------
    >>> import gpa
    >>> method = gpa.GPALS(gpa.PSOEngine(), adapt=["w"], initial={"w": 0.9})
    >>> result = method.minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1)
    >>> result.trajectory[-1]["parameters"]["w"] < 0.9
    True
    """

    name: ClassVar[str] = "gpals"
    engine: Tunable = field(kw_only=False)
    adapt: Sequence[str | Continuous] | None = None
    initial: Mapping[str, Any] | None = None

    def _make_controller(self) -> Controller:
        engine, initial = as_engine(self.engine, self.initial)
        continuous = [p.name for p in engine.parameters if isinstance(p, Continuous)]
        return self._adapting(engine, continuous if self.adapt is None else self.adapt, initial)


@dataclass(frozen=True, kw_only=True)
class GPALS_DE(Gradient):
    """Differential Evolution whose F and CR follow the gradient of its own progress.

    It suits problems with many variables that interact little. Its "stable" domain is CR <= 0.9
    and F >= 0.15 + 0.25 CR.

    Examples
    --------
    >>> import gpa
    >>> gpa.GPALS_DE().minimize(gpa.problems.soco(4, dim=50), seed=1).error < 1e-8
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
            F=checks.real("F", self.F, 0, 1),
            CR=self.CR,
            mutation=self.mutation,
            crossover=self.crossover,
            **archive,
        )

    def _make_controller(self) -> Controller:
        return self._adapting(self._engine(), ["F", "CR"])


@dataclass(frozen=True, kw_only=True)
class mGPALS_DE(GPALS_DE):
    """GPALS-DE with the mutation, crossover and archive of SHADE.

    Its "stable" domain is CR <= 0.95 and F >= 0.3 + 0.4 CR.

    Examples
    --------
    >>> import gpa
    >>> gpa.mGPALS_DE().minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-12
    True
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
    """A particle swarm whose w, c1 and c2 follow the gradient of its own progress.

    Its "stable" domain is w >= 0.5, c1 >= 1.5 and c2 >= 1.5.

    Examples
    --------
    >>> import gpa
    >>> gpa.GPALS_PSO().minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-8
    True
    """

    name: ClassVar[str] = "gpals-pso"
    _stable: ClassVar[Domain] = Domain({"w": (0.5, 1), "c1": (1.5, 3), "c2": (1.5, 3)})
    topology: str = "ring"

    def _make_controller(self) -> Controller:
        return self._adapting(self._swarm(self.topology), ["w", "c1", "c2"])
