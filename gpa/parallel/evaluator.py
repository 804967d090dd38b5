"""What a worker does with a piece of a generation, and pickling that for another process."""

import gc
import hashlib
import io
import pickle
import random
import sys
import time
from typing import Any, NamedTuple

from gpa._util.types import Array
from gpa.problems.evaluated import Evaluated, Fault
from gpa.problems.objective import Objective
from gpa.suites.outside import ioh_recipe


class Piece(NamedTuple):
    evaluated: Evaluated
    seconds: float
    draws: frozenset[bytes] = frozenset()  # the first states of the random generators that it used


class Lost(NamedTuple):
    """An order to evaluate only the constraints, at a point whose objective killed a worker."""

    point: Array
    fault: Fault


def _generators() -> list[Any]:
    kinds: tuple[type, ...] = (random.Random,)
    if "numpy.random" in sys.modules:
        kinds += (sys.modules["numpy.random"].BitGenerator,)
    found = [thing for thing in gc.get_objects() if issubclass(type(thing), kinds)]
    return [thing for thing in found if not isinstance(thing, random.SystemRandom)]


def _state(generator: Any) -> bytes:
    state = generator.getstate() if isinstance(generator, random.Random) else generator.state
    return hashlib.sha256(pickle.dumps(state)).digest()


class Evaluator:
    """With `watch`, its first piece tells which generators it drew from. Two workers that report
    the same state have repeated each other's draws."""

    def __init__(self, objective: Objective, watch: bool) -> None:
        self.objective, self._watch = objective, watch and not objective.needs_no_gil

    def __call__(self, order: Array | Lost) -> Piece:
        before = [(each, _state(each)) for each in _generators()] if self._watch else []
        self._watch, began = False, time.perf_counter()
        if isinstance(order, Lost):
            evaluated = self.objective.as_failed(*order)
        else:
            evaluated = self.objective.evaluate(order)
        seconds = time.perf_counter() - began
        return Piece(evaluated, seconds, frozenset(s for each, s in before if _state(each) != s))


def pickled(value: Any, what: str) -> bytes:
    """With cloudpickle, so that lambdas and closures travel too."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            return ioh_recipe(thing) or super().reducer_override(thing)

    try:
        Pickler(data := io.BytesIO()).dump(value)
        return data.getvalue()
    except Exception as error:
        raise TypeError(
            f"{what} cannot be sent to another process ({error}); create what cannot be pickled "
            "inside the function, or use one worker, a ThreadPoolExecutor or MPI"
        ) from error


def pickled_if_portable(value: Any) -> bytes | None:
    """None if it cannot be pickled, or refers to this process's MPI. A worker must then fork."""
    try:
        data = pickled(value, "it")
    except TypeError:
        return None
    return None if b"mpi4py" in data else data
