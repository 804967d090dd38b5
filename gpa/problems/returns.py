"""Reading what users' functions return: a value or residuals, and any constraint values."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from gpa._core import row_sums
from gpa._util import checks
from gpa._util.checks import brief
from gpa._util.text import counted, is_one_line
from gpa._util.types import Array
from gpa.problems.evaluated import Blocks
from gpa.problems.residuals import Residuals


def as_value(value: Any) -> float:
    """One real number of any kind; an array of size 1 counts."""
    if isinstance(value, numbers.Real):
        try:
            return float(value)
        except OverflowError:
            return math.inf if value > 0 else -math.inf  # type: ignore[operator]
    if hasattr(value, "__array__"):
        array = np.ma.filled(value.astype(float), np.nan) if np.ma.is_masked(value) else value
        array = np.asarray(array)
        if array.size == 1 and array.dtype.kind in "biufO":
            return as_value(array.item())
    elif hasattr(value, "__float__") and not isinstance(value, numbers.Complex):
        return float(value)
    if value is None:
        remedy = "is a return statement missing?"
    elif isinstance(value, numbers.Complex):
        remedy = "return its real part or its absolute value"
    elif isinstance(value, tuple) and len(value) == 2:
        remedy = (
            "return only the value to minimise, or give constraints=gpa.ReturnedConstraint(...)"
        )
    else:
        remedy = "return only the value to minimise"
    raise TypeError(f"the objective returned {brief(value)}, not one real number; {remedy}")


def as_pair(returned: Any) -> tuple[Any, Any]:
    """The value and the constraint values. A lone NaN, for a failure, stands for both."""
    if isinstance(returned, tuple | list) and len(returned) == 2:
        return returned[0], returned[1]
    if isinstance(returned, float | np.floating) and not returned < math.inf:
        return returned, math.nan
    raise TypeError(
        f"the objective returned {brief(returned)}; with a ReturnedConstraint it must return "
        "(value, constraint_values)"
    )


def as_values(values: Any, count: int, source: str = "the vectorized objective returned") -> Array:
    """One real number for each of `count` points. `source` says in words who gave them."""
    if isinstance(values, list | tuple):
        array = np.array([as_value(value) for value in values])
    elif np.ma.is_masked(values):
        array = np.ma.filled(values.astype(float), np.nan)
    else:
        array = np.asarray(values)
    if array.dtype.kind == "O" and array.ndim:
        array = np.array([as_value(value) for value in array])
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{source} {brief(values)}, not real numbers; give one for each point")
    if array.size != count or (count > 1 and (array.ndim > 2 or count not in array.shape)):
        raise ValueError(
            f"{source} values of shape {array.shape} for {count} points; points come one to a "
            f"row, so the shape must be ({count},)"
        )
    with np.errstate(all="ignore"):
        return array.astype(float).reshape(count)


def as_names(option: str, given: Any) -> tuple[str, ...]:
    """The names of several values. There are none for None."""
    if given is None:
        return ()
    if not isinstance(given, Iterable) or isinstance(given, Set):
        raise TypeError(f"{option} must be a list such as ['mass', 'stress'], got {brief(given)}")
    names: dict[str, None] = {}
    for i, name in enumerate([given] if isinstance(given, str) else given):
        if not (isinstance(name, str) and is_one_line(name)):
            raise (ValueError if isinstance(name, str) else TypeError)(
                f"{option}[{i}] is {name!r}; a name must be one line of text"
            )
        if name in names:
            raise ValueError(f"{option}[{i}] repeats {name!r}; give each value a name of its own")
        names[str(name)] = None
    if not names:
        raise ValueError(f"{option} is empty; give a name for each value, or leave it out")
    return tuple(names)


class Rows:
    """`name` says in words who returns them. `limits` is their number, or 1 if any will do. With
    `names`, there is one for each."""

    reads_masks = False

    def __init__(self, name: str, limits: int = 1, names: tuple[str, ...] = ()) -> None:
        self._name, self.limits, self.names = name, len(names) or limits, names

    def check_width(self, width: int) -> None:
        if width != self.limits and (self.names or self.limits != 1):
            had = counted(self.limits, "name" if self.names else "limit")
            raise ValueError(f"{self._name} has {had} for {width} values; make them match")

    def in_order(self, returned: Any) -> Any:
        """Values that come by name, for one point or as columns, in the order of `names`."""
        if not self.names:
            return returned
        if isinstance(returned, list | tuple):
            return [self.in_order(item) for item in returned]
        keys = list(returned.keys()) if hasattr(returned, "keys") else []
        if not (isinstance(returned, Mapping) or any(key in self.names for key in keys)):
            return returned
        if missing := [name for name in self.names if name not in keys]:
            raise ValueError(
                f"{self._name} got no value for {missing[0]!r}, only for {brief(keys)}"
            )
        return self._numbers([returned[name] for name in self.names], "values").T

    def at_once(self, returned: Any, count: int) -> Blocks:
        """From what was computed for `count` points at once."""
        block = self._numbers(returned, "values")
        if block.ndim < 2 and (count == 1 or block.size == count):
            block = block.reshape(count, -1)
        if block.ndim < 2 or len(block) != count:
            raise ValueError(
                f"{self._name} has values of shape {block.shape} for {count} points; points come "
                f"one to a row, so the shape must be ({count},) or ({count}, the number of values)"
            )
        return self.each(block.reshape(count, block.size // count))

    def each(self, returned: Sequence[Any] | Array) -> Blocks:
        """From what was computed for each point. A lone NaN stands for a row of them."""
        try:
            block = np.array(returned)
        except ValueError:
            block = np.array(None)
        if block.dtype.kind in "biuf" and len(block):
            block = block.astype(float, copy=False).reshape(len(block), block.size // len(block))
        else:
            block = self._from_uneven(returned)
        if block.shape[1] == 1 and self.limits != 1 and np.isnan(block).all():
            return (np.full((len(block), self.limits), np.nan),)
        self.check_width(block.shape[1])
        return (block,)

    def _numbers(self, returned: Any, noun: str) -> Array:
        if returned is None:
            raise TypeError(f"{self._name} returned None; is a return statement missing?")
        return checks.real_array(f"the {noun} of {self._name}", returned)

    def _from_uneven(self, returned: Sequence[Any] | Array) -> Array:
        rows = {}
        for i, value in enumerate(returned):
            row = self._numbers(value, "value").ravel()
            if not (row.size and np.isnan(row).all()):
                rows[i] = row
        widths = {len(row) for row in rows.values()} or {1}
        if len(widths) > 1:
            raise ValueError(f"{self._name} returned {sorted(widths)} values; keep to one length")
        block = np.full((len(returned), widths.pop()), np.nan)
        for i, row in rows.items():
            block[i] = row
        return block


class Returns:
    """Its blocks are the values; those of a `ReturnedConstraint`, if any; and a fit's residuals.

    `sign` is -1 for an objective that is maximised. A run then sees its values negated.
    A fit without `residuals` is one of an older numerics, and takes only real numbers.
    """

    def __init__(
        self,
        constraint: Rows | None,
        fits: bool = False,
        maximize: bool = False,
        residuals: Residuals | None = None,
    ) -> None:
        self.residuals, self.reads_masks = residuals, residuals is not None
        self.loss = residuals.loss if residuals else None
        self.constraint, self.fits, self.sign = constraint, fits, -1.0 if maximize else 1.0
        self._residuals, self._width = Rows("the function of residuals"), 0
        self.names = constraint.names if constraint else ()

    def in_order(self, returned: Any) -> Any:
        if self.constraint and isinstance(returned, tuple | list) and len(returned) == 2:
            return returned[0], self.constraint.in_order(returned[1])
        return returned

    @property
    def is_one_number(self) -> bool:
        return self.constraint is None and not self.fits

    def each(self, returned: Sequence[Any]) -> Blocks:
        more: Blocks = ()
        if self.constraint is not None:
            pairs = [as_pair(self.in_order(item)) for item in returned]
            returned = [pair[0] for pair in pairs]
            more = self.constraint.each([_unmasked(p[1]) for p in pairs])
        if not self.fits:
            return np.array([as_value(item) for item in returned]), *more
        failed = [isinstance(item, float) and math.isinf(item) for item in returned]
        listed = [math.nan if bad else item for bad, item in zip(failed, returned, strict=True)]
        return self._summed(self._block(listed), more)

    def _block(self, returned: Iterable[Any]) -> Array:
        rows = map(self.residuals.row, returned) if self.residuals else returned
        return self._residuals.each(list(rows))[0]

    def at_once(self, returned: Any, count: int, source: str | None = None) -> Blocks:
        """From what was computed for `count` points at once. `source` says who gave it."""
        more: Blocks = ()
        if self.constraint is not None:
            returned, rows = as_pair(self.in_order(returned))
            rows = _unmasked(rows) if self.reads_masks else rows
            more = _either_way(self.constraint, rows, count, source is not None)
        if self.residuals and not self.residuals.is_ready(returned):
            return self._summed(self._block(self._by_point(returned, count)), more)
        if self.fits:
            return self._summed(
                _either_way(self._residuals, returned, count, bool(source))[0], more
            )
        return as_values(returned, count, source or "the vectorized objective returned"), *more

    def _by_point(self, returned: Any, count: int) -> Any:
        if not isinstance(returned, list | tuple):
            returned = returned if returned is None else np.asanyarray(returned)
        has_length = isinstance(returned, list | tuple) or np.ndim(returned) > 0
        if has_length and len(returned) == count:
            return returned
        return [returned] if count == 1 else self._residuals.at_once(returned, count)[0]

    def _summed(self, residuals: Array, more: Blocks) -> Blocks:
        width = residuals.shape[1]
        if not width or (width != self._width and not np.isnan(residuals).all()):
            if self._width or not width:
                earlier = f"{self._width} at one point and " if self._width else ""
                raise ValueError(
                    f"the function of residuals returned {earlier}{width} values; return the same "
                    "number each time, at least one, with the same ones masked or complex, and "
                    "NaN for a point that fails"
                )
            self._width = width
        residuals = self.loss.softened(residuals) if self.loss else residuals
        with np.errstate(all="ignore"):
            return row_sums(residuals * residuals), *more, residuals


def _unmasked(values: Any) -> Any:
    """With NaN for what is masked."""
    if isinstance(values, list | tuple):
        return [item if isinstance(item, float) else _unmasked(item) for item in values]
    is_masked = hasattr(values, "mask") and np.ma.is_masked(values)
    return np.ma.filled(values.astype(float), np.nan) if is_masked else values


def _either_way(reader: Rows, rows: Any, count: int, by_hand: bool) -> Blocks:
    """A list that was put together by hand may hold a lone NaN for a point that failed."""
    one_each = by_hand and isinstance(rows, list | tuple) and len(rows) == count
    return reader.each(rows) if one_each else reader.at_once(rows, count)
