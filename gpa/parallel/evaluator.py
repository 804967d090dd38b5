"""What a worker does with a piece of a generation, and pickling that for another process."""

import io
import os
import time
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any, NamedTuple

from gpa._system.machine import CAN_FORK
from gpa._util.types import Array
from gpa.parallel.draws import Draw, Watch
from gpa.problems.evaluated import Evaluated, Fault
from gpa.problems.objective import Objective
from gpa.suites.ioh_copies import ioh_recipe


class Piece(NamedTuple):
    evaluated: Evaluated
    seconds: float
    draws: frozenset[Draw] = frozenset()


class Lost(NamedTuple):
    """An order to evaluate only the constraints, at a point whose objective killed a worker."""

    point: Array
    fault: Fault


class Evaluator:
    """With `watch`, its first piece tells which random generators it drew from."""

    def __init__(self, objective: Objective, watch: bool) -> None:
        self.objective, self._watch = objective, watch

    @cached_property
    def _name(self) -> str:
        return os.urandom(8).hex()  # made only once the evaluator has been sent

    def __call__(self, order: Array | Lost) -> Piece:
        watch, self._watch = self._watch, False
        return self.piece(order, watch)

    def own_work(self) -> AbstractContextManager[None]:
        """Surrounds the search for generators, which is slow in a process with many modules."""
        return nullcontext()

    def piece(self, order: Array | Lost, watch: bool) -> Piece:
        objective, watching = self.objective, None
        if watch and not objective.needs_no_gil:
            with self.own_work():
                watching = Watch(objective, self._name)
        began = time.perf_counter()
        evaluated = (
            objective.as_failed(*order) if isinstance(order, Lost) else objective.evaluate(order)
        )
        seconds = time.perf_counter() - began
        return Piece(evaluated, seconds, watching.draws() if watching else frozenset())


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


def pickled_if_portable(value: Any, what: str) -> bytes | None:
    """None if it cannot be pickled, or refers to this process's MPI. A worker must then fork."""
    try:
        if b"mpi4py" not in (data := pickled(value, what)):
            return data
        cause = "it refers to MPI"
    except TypeError as error:
        cause = str(error.__cause__)
    if not CAN_FORK:
        raise TypeError(
            f"{what} must run in a process of its own here, but cannot be sent to one ({cause}); "
            "create what cannot be pickled inside the function"
        )
    return None
