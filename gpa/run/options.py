"""The names and types of a run's options, and reading those that come in several forms."""

import inspect
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from gpa._util import checks
from gpa._util.types import Stored
from gpa.storage import checkpoint
from gpa.storage.record_format import numerics_of

Flags = ArrayLike | Iterable[str] | Mapping[str, bool] | None


class Options(TypedDict, total=False):
    """The options of a run, as a TypedDict for your own annotations. `minimize` describes them.

    Examples
    --------
    >>> import gpa
    >>> options: gpa.Options = {"seed": 1, "max_evals": 50}
    >>> gpa.minimize(sum, [(0, 1)], **options).nfev
    50
    """

    seed: "int | np.random.SeedSequence | np.random.Generator | None"
    numerics: int | None
    max_evals: int | None
    max_time: float | None
    target: float | None
    patience: int | None
    tol: float | None
    noisy: bool
    maximize: bool
    args: Any
    vectorized: bool
    x0: ArrayLike | Mapping[str, float] | None
    init: str | ArrayLike | Iterable[Mapping[str, float]] | Mapping[str, ArrayLike]
    init_values: Any
    integrality: Flags
    log_scale: Flags
    constraints: Any
    equality_tol: float | None
    callback: Callable[..., Any] | None
    progress: bool
    on_error: Literal["raise", "worst"]
    retries: int
    retry_failed: bool
    timeout: float | None
    workers: Any
    asynchronous: bool
    comm: Any
    record: str | os.PathLike[str] | None
    checkpoint: str | os.PathLike[str] | None
    checkpoint_every: float


_FROM_SCIPY = {
    "maxiter": "max_evals",
    "maxfev": "max_evals",
    "maxfun": "max_evals",
    "max_nfev": "max_evals",
    "rng": "seed",
    "atol": "tol or target",
    "disp": "progress",
    "popsize": "the method's pop_size",
    "mutation": "the method's F",
    "recombination": "the method's CR",
    "strategy": "the method's mutation and crossover",
}
NEED_FUNCTION = ("args", "vectorized", "workers", "comm", "timeout", "retries")


def check_names(given: Options, settings: Stored, call: str) -> None:
    for name in given:
        if name in _FROM_SCIPY:
            raise TypeError(f"gpa has no option {name!r}; use {_FROM_SCIPY[name]}")
        if name in settings:
            raise TypeError(f"{name} is a setting of the method; pass it where the method is made")
        if call == "start" and name in NEED_FUNCTION:
            raise TypeError(f"start has no option {name!r}, since you evaluate the points yourself")
    checks.keywords(call, given, Options.__annotations__)


def as_path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise TypeError(f"{name} must be the path of a file, got {value!r}")
    return Path(value).expanduser().resolve()  # the objective may change the working directory


def is_generator(seed: Any) -> bool:
    return not isinstance(seed, int | None) and isinstance(
        seed, np.random.Generator | np.random.RandomState
    )


def as_seed(seed: Any) -> int:
    """The integer seed that replays the run."""
    if seed is None:
        return int.from_bytes(os.urandom(8), "little") >> 11  # 53 bits survive any JSON reader
    if isinstance(seed, numbers.Integral) and not isinstance(seed, bool):
        if seed < 0:
            raise ValueError(f"seed must be at least 0, got {seed}")
        return int(seed)
    if isinstance(seed, np.random.SeedSequence):
        return int(seed.generate_state(1, np.uint64)[0])
    if is_generator(seed):
        return int.from_bytes(seed.bytes(8), "little")
    raise TypeError(f"seed must be an integer, a SeedSequence, a Generator or None, got {seed!r}")


Callback = Callable[[Any], Any]
SCIPYS_TOL = 0.01  # differential_evolution's default


def _parameters(callback: Any) -> Mapping[str, inspect.Parameter]:
    if not callable(callback):
        raise TypeError(f"callback must be callable, got {checks.brief(callback)}")
    try:
        return inspect.signature(callback).parameters
    except (TypeError, ValueError):
        return {"": inspect.Parameter("args", inspect.Parameter.VAR_POSITIONAL)}


def _convergence(result: Any, tol: float | None) -> float:
    """As in differential_evolution, it passes 1 once the population's values agree within tol."""
    values = result.population_energies
    if len(values) < 2 or not np.isfinite(values).all():
        return 0.0
    with np.errstate(all="ignore"):
        spread = values.std() / (abs(values.mean()) + 2.0**-52)
        return float((tol or SCIPYS_TOL) / (spread + 2.0**-52))


def as_callback(callback: Any, tol: float | None, plain_gets_x: bool = False) -> Callback:
    """One that takes a result, from any form in which SciPy's users write one. With `plain_gets_x`,
    as in its `minimize`, a lone parameter gets the point unless it is named intermediate_result.
    """
    given = _parameters(callback).values()
    places = [p for p in given if p.kind <= p.VAR_POSITIONAL]
    needed = [
        p for p in given if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    if places and any(p.name == "convergence" and p.kind == p.KEYWORD_ONLY for p in given):
        return lambda result: callback(result.x, convergence=_convergence(result, tol))
    if len(places) > 1 and (places[1].name == "convergence" or needed == places[:2]):
        return lambda result: callback(result.x, _convergence(result, tol))
    if places and needed in ([], places[:1]):
        gets_x = plain_gets_x and places[0].name != "intermediate_result"
        return (lambda result: callback(result.x)) if gets_x else callback
    if given and not places and len(needed) <= 1:
        [first, *_] = needed or given
        name = first.name if first.kind == first.KEYWORD_ONLY else "intermediate_result"
        return lambda result: callback(**{name: result})
    raise TypeError(
        f"callback has the parameters ({', '.join(map(str, given))}); it must take "
        "(intermediate_result), or (xk, convergence)"
    )


def as_in_scipys_minimize(callback: Any, tol: float | None) -> Callback:
    """There only StopIteration ends a run, and what the callback returns is ignored."""
    adapted = as_callback(callback, tol, plain_gets_x=True)

    def call(result: Any) -> None:
        adapted(result)

    return call


def with_its_numerics(options: Options) -> Options:
    """The options of a call, where `numerics` defaults to that of the file to be resumed."""
    if options.get("numerics") is not None:
        return options
    stored, record = options.get("checkpoint"), options.get("record")
    if stored is not None and (path := as_path("checkpoint", stored)).exists():
        return options | {"numerics": checkpoint.read(path).numerics}
    if record is not None:
        return options | {"numerics": numerics_of(as_path("record", record))}
    return options
