"""What every method can do."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gpa import _checks, run
from gpa._types import Stored
from gpa.adaptation.controller import Controller
from gpa.adaptation.domain import Domain
from gpa.engines.custom import Algorithm, AlgorithmEngine
from gpa.engines.protocol import Engine
from gpa.run.callbacks import as_in_scipys_minimize
from gpa.run.checkpoint import with_its_numerics
from gpa.run.options import Options
from gpa.run.plan import Plan
from gpa.run.session import Session

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from gpa.run.result import Result


def as_engine(engine: Engine | Algorithm) -> Engine:
    return engine if isinstance(engine, Engine) else AlgorithmEngine(engine)


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A method holds only settings, checked when it is made, and can be reused."""

    name: ClassVar[str]

    def __new__(cls, *args: Any, **settings: Any) -> Any:
        for name in settings:
            if name in Options.__annotations__:
                raise TypeError(f"{name} is an option of a run; pass it to minimize or start")
        _checks.keywords(cls.__name__, settings, [field.name for field in fields(cls)])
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
        """Minimises `func` within `bounds`.

        Parameters
        ----------
        func : callable or problem
            ``func(x, *args)`` returns one real number. It may also be compiled (a
            `scipy.LowLevelCallable`, a numba ``cfunc`` or a ctypes function), or a problem from
            `gpa.problems`, ioh or cocoex.
        bounds : pairs of (low, high), `scipy.optimize.Bounds`, or a dict of pairs
            With a dict the variables have names, and `func` gets a dict. A problem brings its own.
        seed : int, SeedSequence or Generator
            Drawn if None; the result records the integer that replays the run.
        numerics : int
            The version of seeded results; 1 gives the bits of gpa 0.1.0. The default is that of
            the checkpoint being resumed, or else the latest.
        max_evals : int
            Never exceeded. The default is the problem's budget, or else 10000 per variable.
        max_time, target, patience
            Other stops: seconds; a value that is good enough; evaluations without improvement.
        tol : float
            Stops once independent searches, or the members of a method's one population, agree on
            the best value within ``tol * max(1, abs(fun))``.
        noisy : bool
            The values are random. `x` is then the best estimate, and `fun` the mean of fresh
            evaluations there, with the standard error `fun_se`.
        maximize : bool
            Looks for the greatest value. `fun`, `target` and `history` keep your sign.
        log_scale : bool, or one for each variable
            Searches those variables by ratio. `auto` decides by itself unless this is given.
        args : tuple
            Further arguments of `func`.
        vectorized : bool
            `func` takes many points, one to a row, and returns one value for each.
        x0, init
            A start point; a start population, or "uniform", "lhs" or "sobol".
        init_values : list
            What `func` returns at each row of `init`. Those rows then cost no budget.
        integrality, constraints
            As in `scipy.optimize.differential_evolution`. A constraint may also be a dict as in
            `scipy.optimize.minimize`, a `VectorizedConstraint` or a `ReturnedConstraint`.
        equality_tol : float
            A constraint whose limits are equal is met within this; 1e-8 by default.
        callback : callable
            ``callback(intermediate_result)`` stops the run by returning True or raising
            StopIteration.
        progress : bool
            Shows a progress bar.
        on_error : "raise" or "worst"
            With "worst", an evaluation that raises counts as NaN.
        retries : int
            How often a failed evaluation is tried again before `on_error` applies.
        timeout : float
            Seconds after which one evaluation is ended, and has failed.
        record : path
            A CSV file with a row for each evaluation. Repeating the call takes the values from it.
        workers : int, Executor or map-like callable
            Evaluates in parallel; -1 uses all cores.
        comm : mpi4py communicator
            Runs on its ranks, each of which makes this same call.
        checkpoint, checkpoint_every
            A file that is resumed if it exists, and the seconds between saves (default 60).

        Returns
        -------
        scipy.optimize.OptimizeResult
            With `x`, `fun`, `nfev`, `nit`, `success`, `message`, `stop`, `seed`, `history`,
            `trajectory` and, where the optimum is known, `error`.
        """
        return run.minimize(self.controller, self.recipe, func, bounds, options)

    def start(self, bounds: Any, **options: "Unpack[Options]") -> run.Run:
        """Begins an ask/tell run in `bounds`, or on a problem. The options are `minimize`'s."""
        options = with_its_numerics(options)
        return run.Run(Session(Plan(self.controller, self.recipe, None, bounds, options)))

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
        for unused in ("jac", "hess", "hessp"):
            options.pop(unused, None)
        if callback is not None:
            options["callback"] = as_in_scipys_minimize(callback, options.get("tol"))
        return self.minimize(fun, bounds, x0=x0, args=args, **options)


def _plain(value: Any) -> Any:
    """A setting as JSON values, which the method accepts in its place."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Domain):
        return {"inequalities": value.rows}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, str | int | float | None):
        return value
    raise TypeError(value)
