"""Methods without a controller: plain DE and PSO, and the SHADE family, which has its own rule."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from gpa.adaptation.controller import Controller, FixedController, first_values
from gpa.engines import DEEngine, Engine, PSOEngine
from gpa.methods.base import Method, Tunable, as_engine


def _fixed(engine: Engine) -> Controller:
    return FixedController(engine, engine.defaults())


@dataclass(frozen=True, kw_only=True)
class Fixed(Method):
    """Runs any algorithm with its parameters held fixed, as a baseline for `GPAM` and `GPALS`.

    Parameters
    ----------
    engine : Algorithm, DE, PSO, DEEngine or PSOEngine
        The algorithm.
    initial : dict, optional
        Values for its parameters, in place of their start values.

    Examples
    --------
    >>> import gpa
    >>> method = gpa.Fixed(gpa.DEEngine(), initial={"F": 0.7})
    >>> method.minimize(sum, [(0, 1)], seed=1, max_evals=200).trajectory[0]["parameters"]["F"]
    0.7
    """

    name: ClassVar[str] = "fixed"
    _why_untunable: ClassVar[str] = ""
    engine: Tunable = field(kw_only=False)
    initial: Mapping[str, Any] | None = None

    def _make_controller(self) -> Controller:
        engine, initial = as_engine(self.engine, self.initial)
        return FixedController(engine, first_values(engine, initial))


@dataclass(frozen=True, kw_only=True)
class DE(Method):
    """Differential Evolution (DE) with fixed parameters.

    Each member of a population is challenged by a trial point, which is built from the
    differences between other members.

    Examples
    --------
    >>> import gpa
    >>> method = gpa.DE(mutation="best/1", crossover="bin", F=0.7)
    >>> method.minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-12
    True
    """

    name: ClassVar[str] = "de"
    _why_untunable: ClassVar[str] = ""
    F: float = 0.5
    CR: float = 0.9
    pop_size: int = 60
    mutation: str = "rand/1"
    crossover: str = "exp"

    def _make_controller(self) -> Controller:
        return _fixed(
            DEEngine(
                pop_size=self.pop_size,
                F=self.F,
                CR=self.CR,
                mutation=self.mutation,
                crossover=self.crossover,
            )
        )


@dataclass(frozen=True, kw_only=True)
class Swarm:
    """The settings of every PSO method."""

    w: float = 0.5
    c1: float = 1.5
    c2: float = 1.5
    pop_size: int = 100
    radius: int = 1

    def _swarm(self, topology: str = "ring") -> PSOEngine:
        return PSOEngine(
            pop_size=self.pop_size,
            w=self.w,
            c1=self.c1,
            c2=self.c2,
            radius=self.radius,
            topology=topology,
        )


@dataclass(frozen=True, kw_only=True)
class PSO(Swarm, Method):
    """Particle Swarm Optimization (PSO) with fixed parameters.

    Each particle is drawn towards its own best point and that of its neighbours.

    Examples
    --------
    >>> import gpa
    >>> gpa.PSO(topology="star").minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-12
    True
    """

    name: ClassVar[str] = "pso"
    _why_untunable: ClassVar[str] = ""
    topology: str = "ring"

    def _make_controller(self) -> Controller:
        return _fixed(self._swarm(self.topology))


@dataclass(frozen=True, kw_only=True)
class SHADE(Method):
    """DE that draws F and CR from a history of its successes (Tanabe and Fukunaga, 2013).

    Examples
    --------
    >>> import gpa
    >>> gpa.SHADE().minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-12
    True
    """

    name: ClassVar[str] = "shade"
    _why_untunable: ClassVar[str] = "it draws F and CR by a rule of its own"
    _rule: ClassVar[str] = "shade"
    pop_size: int | None = 100
    memory_size: int = 100
    archive_rate: float = 1.0
    p_best: float | None = None
    final_size: int | None = None
    mutation: str = "current-to-pbest/1"
    crossover: str = "bin"

    def _make_controller(self) -> Controller:
        return _fixed(
            DEEngine(
                pop_size=self.pop_size,
                mutation=self.mutation,
                crossover=self.crossover,
                archive_rate=self.archive_rate if self.mutation == "current-to-pbest/1" else 0,
                p_best=self.p_best,
                rule=self._rule,
                memory_size=self.memory_size,
                final_size=self.final_size,
            )
        )


@dataclass(frozen=True, kw_only=True)
class LSHADE(SHADE):
    """SHADE with a population that shrinks over the budget (Tanabe and Fukunaga, 2014).

    Examples
    --------
    >>> import gpa
    >>> gpa.LSHADE().minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-12
    True
    """

    name: ClassVar[str] = "lshade"
    _rule: ClassVar[str] = "lshade"
    pop_size: int | None = None
    memory_size: int = 6
    archive_rate: float = 2.6
    p_best: float | None = 0.11
    final_size: int | None = 4


@dataclass(frozen=True, kw_only=True)
class mSHADE(SHADE):
    """SHADE with the mutation and crossover of GPALS-DE, as the thesis compares them.

    Examples
    --------
    >>> import gpa
    >>> gpa.mSHADE().minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-12
    True
    """

    name: ClassVar[str] = "mshade"
    mutation: str = "rand/1"
    crossover: str = "exp"


@dataclass(frozen=True, kw_only=True)
class mLSHADE(LSHADE):
    """L-SHADE with the mutation and crossover of GPALS-DE, as the thesis compares them.

    Examples
    --------
    >>> import gpa
    >>> gpa.mLSHADE().minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-12
    True
    """

    name: ClassVar[str] = "mlshade"
    mutation: str = "rand/1"
    crossover: str = "exp"
