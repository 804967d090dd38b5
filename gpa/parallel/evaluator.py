"""What a worker does with a piece of a generation, wherever it is."""

import gc
import hashlib
import pickle
import random
import sys
import time
from typing import Any, NamedTuple

from gpa._types import Array
from gpa.problems.evaluated import Evaluated
from gpa.problems.faults import Fault
from gpa.problems.objective import Objective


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
