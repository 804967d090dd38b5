"""Calling a user's function on rows of points, and what happens when a call fails."""

import inspect
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from gpa._core import PythonFunction
from gpa._util.types import Array
from gpa.problems.evaluated import Blocks, Fault, is_the_machines, stacked
from gpa.problems.variables.names import Form

Outcome = tuple[Blocks, BaseException | None]  # the rows done, and the exception that ended them


class Reader(Protocol):
    """Turns what a function returned into numbers. It takes a lone NaN for a failure."""

    names: tuple[str, ...]  # of values that may be returned by name
    reads_masks: bool  # otherwise it gets NaN for what is masked

    def in_order(self, returned: Any) -> Any: ...

    def each(self, returned: Sequence[Any]) -> Blocks: ...

    def at_once(self, returned: Any, count: int) -> Blocks: ...


class Caller:
    """A Python function, and the reader of what it returns."""

    def __init__(
        self, function: Callable[..., Any], args: tuple[Any, ...], vectorized: bool, reader: Reader
    ) -> None:
        self._made_of = function, args, vectorized, reader
        self.vectorized, self.reader = vectorized, reader
        copy = partial(_kept, masks=True) if reader.reads_masks else _kept
        keep = (lambda returned: copy(reader.in_order(returned))) if reader.names else copy
        self.native: Any = PythonFunction(function, args, vectorized, keep)

    def __reduce__(self) -> tuple[Any, ...]:
        return Caller, self._made_of

    def attempt(self, points: Array, seconds: float) -> Outcome:
        gathered, error = self.native.gather(points, seconds) if len(points) else ([], None)
        if self.vectorized and gathered:
            return self.reader.at_once(gathered[0], len(points)), None
        return self.reader.each(gathered), error


class ValueCaller(Caller):
    """A function whose one number for each point is read in C."""

    def __init__(self, native: Any, vectorized: bool, reader: Reader) -> None:
        self.native, self.vectorized, self.reader = native, vectorized, reader
        self.attempt = native.attempt  # type: ignore[method-assign]


def _kept(returned: Any, masks: bool = False) -> Any:
    """A copy, since the function may use its array again."""
    if type(returned) is np.ndarray:
        return returned.copy()
    if isinstance(returned, tuple | list):
        return [item if isinstance(item, float) else _kept(item, masks) for item in returned]
    if np.ma.is_masked(returned):
        return returned.copy() if masks else np.ma.filled(returned.astype(float), np.nan)
    is_array = hasattr(returned, "__array__") and not isinstance(returned, np.generic)
    return np.asarray(returned).copy() if is_array else returned


class Called(NamedTuple):
    blocks: Blocks  # for the first of the points
    faults: dict[int, Fault]  # by row
    error: BaseException | None  # to be raised, once those rows are safe


@dataclass
class Calling:
    """How all the functions of one problem are called."""

    forgive: bool = False  # whether a call that raises counts as NaN
    retries: int = 0
    form: Form | None = None  # of a point, for the user's functions
    before_retry: Callable[[], None] | None = None

    @property
    def is_strict(self) -> bool:
        return not (self.forgive or self.retries)

    def forgives(self, error: BaseException) -> bool:
        """Whether it counts as its point's failure, and the run goes on."""
        return self.forgive and isinstance(error, Exception) and not is_the_machines(error)

    def call(self, caller: Caller, points: Array, seconds: float = math.inf) -> Called:
        """Does the first rows: all, or at least one if `seconds` run out."""
        if self.is_strict or not len(points):
            blocks, error = caller.attempt(points, seconds)
            return Called(blocks, {}, error)
        pieces, faults, done = [caller.reader.each([])], dict[int, Fault](), 0
        for blocks, error in self._outcomes(caller, points, time.monotonic() + seconds):
            if error is not None:
                if not self.forgives(error):
                    return Called(stacked(pieces), faults, error)
                faults[done], blocks = Fault.of(error), caller.reader.each([math.nan])
            pieces.append(blocks)
            done += len(blocks[0])
        return Called(stacked(pieces), faults, None)

    def whole(self, caller: Caller, points: Array) -> tuple[Array, dict[int, Fault]]:
        """For a constraint: the values at every point, and the faults."""
        [block], faults, error = self.call(caller, points)
        if error is not None:
            raise error
        return block, faults

    def _outcomes(self, caller: Caller, points: Array, deadline: float) -> Iterator[Outcome]:
        """In order: stretches of rows that returned, and single rows that raised."""
        done, singly = 0, self.retries > 0 and not caller.vectorized
        while done < len(points):
            rows = points[done : done + 1 if singly else None]
            blocks, error = caller.attempt(rows, deadline - time.monotonic())
            if isinstance(error, Exception) and caller.vectorized and len(rows) > 1:
                singly = True  # failing all would make the result depend on how batches are split
                continue
            count = len(blocks[0])
            if self.retries and _has_nan(blocks):
                for i in range(count):
                    row = tuple(block[i : i + 1] for block in blocks)
                    yield self._retried(caller, rows[i : i + 1], row, None)
            elif count:
                yield blocks, None
            if error is not None:
                yield self._retried(caller, rows[count : count + 1], (), error)
            done += count + (error is not None)
            if time.monotonic() >= deadline:
                return

    def _retried(
        self, caller: Caller, point: Array, blocks: Blocks, error: BaseException | None
    ) -> Outcome:
        for _ in range(self.retries):
            if not (_has_nan(blocks) if error is None else isinstance(error, Exception)):
                break
            if self.before_retry is not None:
                self.before_retry()
            blocks, error = caller.attempt(point, math.inf)
        return blocks, error


def _has_nan(blocks: Blocks) -> bool:
    return any(np.isnan(block).any() for block in blocks)


def end_programs(function: Any) -> None:
    """At the end of a run: ends what a `Command` has left running."""
    if hasattr(type(function), "_gpa_close"):
        function._gpa_close()


def further_arguments(function: Any, args: Any, unpack: bool) -> tuple[Any, ...]:
    """SciPy's `minimize` passes an array or a list as one argument, while its constraints and its
    `differential_evolution` pass each item. `unpack` says which to do, unless only the other fits
    the function."""
    if isinstance(args, tuple):
        return args
    if not isinstance(args, Iterable) or getattr(args, "ndim", 1) == 0:
        return (args,)
    if not unpack and (_fits(function, 1) or not hasattr(args, "__array__")):
        return (args,)
    items = tuple(args)
    if _fits(function, len(items)):
        return items
    return items if unpack and not _fits(function, 1) else (args,)


def _fits(function: Any, count: int) -> bool:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(*range(1 + count))
    except TypeError:
        return False
    return True
