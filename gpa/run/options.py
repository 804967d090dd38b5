"""The names and types of a run's options."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from gpa import _checks
from gpa._types import Stored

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
    timeout: float | None
    workers: Any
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
    _checks.keywords(call, given, Options.__annotations__)


def as_path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise TypeError(f"{name} must be the path of a file, got {value!r}")
    return Path(value).expanduser().resolve()  # the objective may change the working directory
