"""What every method can do, and the settings that GPAM and GPALS share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gpa import run
from gpa._util import checks
from gpa._util.types import Stored
from gpa.adaptation.cloning import Schedule
from gpa.adaptation.controller import Controller, FixedController
from gpa.adaptation.domain import Domain
from gpa.engines.custom import Algorithm, AlgorithmEngine
from gpa.engines.protocol import Engine
from gpa.methods.for_scipy import as_scipys_method
from gpa.run.driver import solve
from gpa.run.inputs import RunInputs
from gpa.run.options import Options, with_its_numerics
from gpa.run.outcome import as_result
from gpa.run.session import Session

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

    from gpa.run.result import Result


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """The base class of all methods.

    A method holds only settings, which are checked when it is made. It never changes, so one
    object can serve many runs. It can also be the `method` of `scipy.optimize.minimize`.

    Examples
    --------
    >>> import gpa
    >>> method = gpa.DE(F=0.7)
    >>> isinstance(method, gpa.Method), method.name
    (True, 'de')
    """

    name: ClassVar[str]
    _why_untunable: ClassVar[str] = "it tunes them itself"  # empty if its parameters can be set

    def __new__(cls, *args: Any, **settings: Any) -> "Self":
        for name in settings:
            if name in Options.__annotations__:
                raise TypeError(f"{name} is an option of a run; pass it to minimize or start")
        checks.keywords(cls.__name__, settings, [field.name for field in fields(cls)])
        return super().__new__(cls)

    def __post_init__(self) -> None:
        self.controller.check_size("pop_size", self.controller.first_size(10**6, 10**6))

    @abstractmethod
    def _make_controller(self) -> Controller: ...

    @cached_property
    def controller(self) -> Controller:
        return self._make_controller()

    @cached_property
    def recipe(self) -> Stored:
        """The name, and the settings that rebuild the method unless it holds a user's objects."""
        try:
            settings = {field.name: _plain(getattr(self, field.name)) for field in fields(self)}
        except TypeError:
            settings = None
        return {"name": self.name, "settings": settings}

    def minimize(self, func: Any, bounds: Any = None, **options: "Unpack[Options]") -> "Result":
        """Finds the point within `bounds` at which `func` is lowest, by this method.

        Parameters
        ----------
        **options
            The function, the bounds and the options, as for `gpa.minimize`.

        Returns
        -------
        Result

        Examples
        --------
        >>> import gpa
        >>> gpa.GPALS_DE().minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-12
        True
        """
        return as_result(solve(self.controller, self.recipe, func, bounds, options))

    def start(self, bounds: Any, **options: "Unpack[Options]") -> run.Run:
        """Begins an ask/tell run, in which you evaluate the points yourself.

        Parameters
        ----------
        **options
            The bounds and the options, as for `gpa.minimize`, less those about calling the
            function.

        Returns
        -------
        Run

        Examples
        --------
        >>> import gpa
        >>> gpa.DE(pop_size=10).start([(-5, 5)] * 3, seed=1).ask().shape
        (10, 3)
        """
        options = with_its_numerics(options)
        return run.Run(Session(RunInputs(self.controller, self.recipe, None, bounds, options)))

    def __call__(
        self,
        fun: Any,
        x0: Any,
        args: Any = (),
        *,
        bounds: Any = None,
        callback: Callable[..., Any] | None = None,
        **options: Any,
    ) -> "Result":
        """Lets the method serve as ``method=`` in `scipy.optimize.minimize`."""
        options |= {"args": args, "callback": callback}
        return as_scipys_method(self.minimize, fun, x0, bounds, options)


# A method may also be given by its name, or by a dict of "name" and its settings.
Tunable = Method | Engine | Algorithm | str | Mapping[str, Any]


def as_engine(given: Tunable, initial: Any) -> tuple[Engine, Any]:
    """The engine of what is to be tuned, and the first values that are to replace its own."""
    if isinstance(given, str | Mapping):
        from gpa.methods.registry import get_method

        settings: dict[str, Any] = {"name": given} if isinstance(given, str) else dict(given)
        given = get_method(settings.pop("name", None), **settings)
    if not isinstance(given, Method):
        return given if isinstance(given, Engine) else AlgorithmEngine(given), initial
    if given._why_untunable or not isinstance(controller := given.controller, FixedController):
        raise TypeError(
            f"the parameters of {given.name} cannot be set, since {given._why_untunable}; give "
            "gpa.DE(), gpa.PSO() or your own gpa.Algorithm"
        )
    if isinstance(initial, Mapping | None):  # anything else is reported with the first values
        initial = {**(getattr(given, "initial", None) or {}), **(initial or {})}
    return controller.engine, initial


def _plain(value: Any) -> Any:
    """A setting as JSON values, which the method accepts in its place."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Method) and (settings := value.recipe["settings"]) is not None:
        return {"name": value.name, **settings}
    if isinstance(value, Domain):
        return {"inequalities": value.rows}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, str | int | float | None):
        return value
    raise TypeError(value)


@dataclass(frozen=True, kw_only=True)
class Cloning(Method):
    """The schedule on which a method tries other parameters.

    Parameters
    ----------
    primary_iterations : int or None
        The generations of the main population between two adaptations (t_pri in the thesis).
    primary_factor : float
        If `primary_iterations` is None, there are so many generations for each variable.
    primary_growth : float
        The generations between adaptations grow to this multiple over the budget (Eq. 3.5).
    first_iterations : int or None
        The generations before the first adaptation, if they are to be fewer. They then grow by a
        fifth each cycle until they reach the usual number. The thesis has no such setting.
    secondary_iterations : int
        The generations of each trial run, in which a copy of the population tries other parameters
        (t_sec).
    step : float or None
        How far a trial moves a continuous parameter (λ). None keeps each parameter's own step,
        which is 0.1 for those of DE and PSO.
    inherit : bool
        Whether the best member of each other trial run may replace a worse one in the population
        that is adopted.
    """

    primary_iterations: int | None = None
    primary_factor: float = 10
    primary_growth: float = 1
    secondary_iterations: int = 10
    step: float | None = None
    inherit: bool = True
    first_iterations: int | None = None

    def _schedule(self) -> Schedule:
        return Schedule(
            self.primary_iterations,
            self.primary_factor,
            self.primary_growth,
            self.secondary_iterations,
            self.first_iterations,
        )
