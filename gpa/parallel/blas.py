"""Limiting the threads of BLAS and OpenMP. Left alone, each process starts one for every core, and
the last digits of a product depend on their number."""

import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from gpa._system.machine import usable_cores

Limits = Mapping[str, str]  # variables of the environment, which a library reads as it is loaded

_GENERAL = "OMP_NUM_THREADS"  # a library follows this one, unless its own is set
_OWN = {  # under threadpoolctl's names
    "openblas": "OPENBLAS_NUM_THREADS",
    "mkl": "MKL_NUM_THREADS",
    "blis": "BLIS_NUM_THREADS",
    "accelerate": "VECLIB_MAXIMUM_THREADS",
}
ONE_THREAD: Limits = dict.fromkeys((_GENERAL, *_OWN.values()), "1")


def each_with(cores: int) -> Limits:
    """For processes that have so many cores each. What the user has set stays as it is."""
    if os.environ.get(_GENERAL):
        return {}
    return {name: str(max(1, cores)) for name in ONE_THREAD if not os.environ.get(name)}


def _loaded() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _variable(library: Any) -> str:
    return _OWN.get(library.internal_api, _GENERAL)


class _Restorer:
    """What there was before the first of the limits that are in force."""

    def __init__(self) -> None:
        self._environment = {name: os.environ.get(name) for name in ONE_THREAD}
        self._counts = {each.filepath: each.num_threads for each in _loaded().lib_controllers}

    def _unlimited(self, library: Any) -> int:
        """For one that was loaded under a limit, what it would have chosen otherwise."""
        text = self._environment[_variable(library)] or self._environment[_GENERAL] or ""
        chosen = int(text) if text.isdecimal() else 0
        return self._counts.get(library.filepath) or chosen or len(usable_cores())

    def apply(self, limits: Limits) -> None:
        """Puts these in force, and all else back."""
        for name, text in (self._environment | dict(limits)).items():
            if text is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = text
        loaded = _loaded()
        for library in loaded.lib_controllers:
            count = int(limits.get(_variable(library), 0)) or self._unlimited(library)
            if count != library.num_threads:
                library.set_num_threads(count)
        with loaded.limit():  # leaving this lets other threads set limits again
            pass


_lock = threading.RLock()
_in_force: list[tuple[Limits, _Restorer]] = []  # several threads may begin and end in any order


@contextmanager
def limited(limits: Limits) -> Iterator[None]:
    """In this process and in what it starts, until the block ends."""
    if not limits:
        yield
        return
    with _lock:
        restorer = _in_force[0][1] if _in_force else _Restorer()
        _in_force.append((limits, restorer))
    try:
        _apply(restorer)
        yield
    finally:
        with _lock:
            _in_force.remove((limits, restorer))
            _apply(restorer)


def _apply(restorer: _Restorer) -> None:
    with _lock:
        restorer.apply({name: text for limits, _ in _in_force for name, text in limits.items()})
