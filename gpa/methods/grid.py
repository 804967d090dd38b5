"""GPAM, and the named methods built on it (thesis chapter 3)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from gpa._util import checks
from gpa.adaptation.cloning import adapted
from gpa.adaptation.controller import Controller
from gpa.adaptation.gpam import GridController
from gpa.engines import Categorical, Continuous, DEEngine, Engine
from gpa.engines.de import THESIS_MUTATIONS
from gpa.engines.parameters import Parameter
from gpa.methods.base import Cloning, Tunable, as_engine
from gpa.methods.fixed import Swarm


@dataclass(frozen=True, kw_only=True)
class Grid(Cloning):
    """The settings of every GPAM method.

    Parameters
    ----------
    neighborhood : {"full", "axis"}
        Which neighbours on the grid are tried. For k parameters, "full" tries all 3^k (Eq. 3.2),
        and "axis" only the 2k + 1 that move one parameter at most (Eq. 3.12).
    selection : {"aov", "pareto"}
        Which trial run is adopted. "aov" takes the lowest average value (Eq. 3.3). "pareto" also
        favours a wide spread of values (Eq. 3.8).
    pick : {"random", "best", "iqr"}
        How "pareto" chooses among the runs that no other beats on both counts: at random, by the
        best member, or by the largest interquartile range of values.
    min_improvement : float or None
        A trial run is adopted only if it lowers the average value by this much, in the objective's
        own units (ε_min). None always adopts it.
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
    """Tunes any algorithm by trying the neighbouring points on a grid of its parameters.

    This is chapter 3 of Tatsis (2019). Unlike `GPALS`, it can also choose among options that are
    not numbers.

    Parameters
    ----------
    engine : Algorithm, DE, PSO, DEEngine or PSOEngine
        The algorithm to tune.
    adapt : sequence, optional
        The parameters to tune, by name or as a `Continuous`, `Ordered` or `Categorical` with a
        narrower range. The default is every parameter.
    initial : dict, optional
        First values for the parameters, in place of their own.
    random_start : sequence of str
        The categorical parameters whose first value is drawn at random.

    Examples
    --------
    >>> import gpa
    >>> method = gpa.GPAM(gpa.PSOEngine(), adapt=["w", gpa.Ordered("radius", [1, 2, 4])])
    >>> method.minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-8
    True
    """

    name: ClassVar[str] = "gpam"
    engine: Tunable = field(kw_only=False)
    adapt: Sequence[str | Parameter] | None = None
    initial: Mapping[str, Any] | None = None
    random_start: Sequence[str] = ()

    def _make_controller(self) -> Controller:
        engine, initial = as_engine(self.engine, self.initial)
        adapt = engine.parameters if self.adapt is None else self.adapt
        return self._adapting(engine, adapt, initial, self.random_start)


@dataclass(frozen=True, kw_only=True)
class DEGPA(Grid):
    """Differential Evolution whose F and CR move on a grid, by short trial runs.

    Parameters
    ----------
    lowest : float
        Where the grid of F and CR begins. The thesis prints 0.

    Examples
    --------
    >>> import gpa
    >>> gpa.DEGPA().minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-8
    True
    """

    name: ClassVar[str] = "degpa"
    F: float = 0.5
    CR: float = 0.5
    pop_size: int = 60
    mutation: str | None = "rand/1"
    crossover: str = "exp"
    primary_growth: float = 1.4
    min_improvement: float | None = 1e-2
    lowest: float = 0.1

    def _bridges(self) -> list[str | Parameter]:
        return []

    def _make_controller(self) -> Controller:
        engine = DEEngine(
            pop_size=self.pop_size, mutation=self.mutation or "rand/1", crossover=self.crossover
        )
        lowest = checks.real("lowest", self.lowest, 0, 1)
        grid = [
            Continuous("F", lowest, 1, start=self.F, step=0.1),
            Continuous("CR", lowest, 1, start=self.CR, step=0.1),
        ]
        drawn = [] if self.mutation else ["mutation"]
        return self._adapting(engine, [*grid, *self._bridges()], random_start=drawn)


@dataclass(frozen=True, kw_only=True)
class eDEGPA(DEGPA):
    """DEGPA that also chooses the crossover.

    Examples
    --------
    >>> import gpa
    >>> gpa.eDEGPA().minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-8
    True
    """

    name: ClassVar[str] = "edegpa"

    def _bridges(self) -> list[str | Parameter]:
        return ["crossover"]


@dataclass(frozen=True, kw_only=True)
class DEGPOA(DEGPA):
    """DEGPA that also chooses the mutation.

    Parameters
    ----------
    mutation : str or None
        The first mutation. None draws it at random.
    mutations : sequence of str
        The mutations to choose among. `DEEngine` lists them.

    Examples
    --------
    >>> import gpa
    >>> method = gpa.DEGPOA(mutations=["rand/1", "best/2"])
    >>> method.minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-8
    True
    """

    name: ClassVar[str] = "degpoa"
    mutation: str | None = None
    mutations: Sequence[str] = THESIS_MUTATIONS

    def _bridges(self) -> list[str | Parameter]:
        return [Categorical("mutation", self.mutations, start=self.mutation)]


@dataclass(frozen=True, kw_only=True)
class eDEGPOA(DEGPOA):
    """DEGPOA that also favours trial runs whose population stays diverse.

    Examples
    --------
    >>> import gpa
    >>> gpa.eDEGPOA().minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-8
    True
    """

    name: ClassVar[str] = "edegpoa"
    selection: str = "pareto"


@dataclass(frozen=True, kw_only=True)
class PSOPNA(Swarm, Grid):
    """A particle swarm whose w, c1 and c2 move on a grid, and which chooses its radius.

    Parameters
    ----------
    radii : sequence of int
        The radii to choose among. The first in use is `radius`.

    Examples
    --------
    >>> import gpa
    >>> gpa.PSOPNA().minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-6
    True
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
