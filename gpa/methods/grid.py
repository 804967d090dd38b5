"""GPAM, and the named methods built on it (thesis chapter 3)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from gpa.adaptation.controller import Controller
from gpa.adaptation.gpam import GridController
from gpa.adaptation.space import adapted
from gpa.engines import Algorithm, Categorical, Continuous, DEEngine, Engine
from gpa.engines.de import THESIS_MUTATIONS
from gpa.engines.parameters import Parameter
from gpa.methods.base import as_engine
from gpa.methods.cloning import Cloning
from gpa.methods.fixed import Swarm


@dataclass(frozen=True, kw_only=True)
class Grid(Cloning):
    """
    Attributes
    ----------
    neighborhood
        "full" tries all 3^k points around the current one (Eq. 3.2), "axis" 2k + 1 (Eq. 3.12).
    selection, pick
        "aov" takes the lowest average value. "pareto" also values spread, and picks among the
        non-dominated populations at "random", by "best" member, or by largest "iqr".
    min_improvement
        ε_min, the fall in average value needed for adoption; None always adopts.
    """

    neighborhood: str = "full"
    selection: str = "aov"
    pick: str = "random"
    min_improvement: float | None = 0

    def _adapting(
        self,
        engine: Engine,
        adapt: Sequence[str | Parameter],
        initial: Mapping[str, Any] | None = None,
        random_start: Sequence[str] = (),
    ) -> Controller:
        return GridController(
            engine,
            adapted(engine, adapt, initial, self.step),
            initial,
            self._schedule(),
            self.inherit,
            neighborhood=self.neighborhood,
            selection=self.selection,
            pick=self.pick,
            min_improvement=self.min_improvement,
            random_start=random_start,
        )


@dataclass(frozen=True, kw_only=True)
class GPAM(Grid):
    """Grid-based parameter adaptation (GPAM and GPAM*), on any engine or `Algorithm`.

    `adapt` lists names, or parameters with narrower ranges; the default is every parameter.
    `initial` overrides their first values, and `random_start` names categorical parameters whose
    first value is drawn. docs/gpam.md has the rest.
    """

    name: ClassVar[str] = "gpam"
    engine: Engine | Algorithm = field(kw_only=False)
    adapt: Sequence[str | Parameter] | None = None
    initial: Mapping[str, Any] | None = None
    random_start: Sequence[str] = ()

    def _make_controller(self) -> Controller:
        engine = as_engine(self.engine)
        adapt = engine.parameters if self.adapt is None else self.adapt
        return self._adapting(engine, adapt, self.initial, self.random_start)


@dataclass(frozen=True, kw_only=True)
class DEGPA(Grid):
    """DE whose F and CR walk a grid."""

    name: ClassVar[str] = "degpa"
    F: float = 0.5
    CR: float = 0.5
    pop_size: int = 60
    mutation: str | None = "rand/1"
    crossover: str = "exp"
    primary_growth: float = 1.4
    min_improvement: float | None = 1e-2

    def _bridges(self) -> list[str | Parameter]:
        return []

    def _make_controller(self) -> Controller:
        engine = DEEngine(
            pop_size=self.pop_size, mutation=self.mutation or "rand/1", crossover=self.crossover
        )
        grid = [
            Continuous("F", 0.1, 1, start=self.F, step=0.1),
            Continuous("CR", 0.1, 1, start=self.CR, step=0.1),
        ]
        drawn = [] if self.mutation else ["mutation"]
        return self._adapting(engine, [*grid, *self._bridges()], random_start=drawn)


@dataclass(frozen=True, kw_only=True)
class eDEGPA(DEGPA):
    """DEGPA that also chooses the crossover."""

    name: ClassVar[str] = "edegpa"

    def _bridges(self) -> list[str | Parameter]:
        return ["crossover"]


@dataclass(frozen=True, kw_only=True)
class DEGPOA(DEGPA):
    """DEGPA that also chooses the mutation.

    It chooses among `mutations`. `mutation` is the first; None draws it.
    """

    name: ClassVar[str] = "degpoa"
    mutation: str | None = None
    mutations: Sequence[str] = THESIS_MUTATIONS

    def _bridges(self) -> list[str | Parameter]:
        return [Categorical("mutation", self.mutations, start=self.mutation)]


@dataclass(frozen=True, kw_only=True)
class eDEGPOA(DEGPOA):
    """DEGPOA that values diversity too, by Pareto selection."""

    name: ClassVar[str] = "edegpoa"
    selection: str = "pareto"


@dataclass(frozen=True, kw_only=True)
class PSOPNA(Swarm, Grid):
    """PSO whose w, c1 and c2 walk a grid, and which chooses its ring's radius.

    It chooses among `radii`, starting at `radius`.
    """

    name: ClassVar[str] = "psopna"
    pop_size: int = 60
    radii: Sequence[int] = (1, 3, 5, 7, 9)
    neighborhood: str = "axis"
    selection: str = "pareto"
    pick: str = "iqr"
    min_improvement: float | None = None

    def _make_controller(self) -> Controller:
        radius = Categorical("radius", self.radii, start=self.radius)
        return self._adapting(self._swarm(), ["w", "c1", "c2", radius])
