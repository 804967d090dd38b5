"""Reading all that an objective returns: its value or residuals, and any constraint values."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpa._types import Array
from gpa.problems.evaluated import Blocks, row_sums
from gpa.problems.rows import Rows
from gpa.problems.values import as_pair, as_value, as_values


class Returns:
    """Its blocks are the values; those of a `ReturnedConstraint`, if any; and a fit's residuals.

    `sign` is -1 for an objective that is maximised. A run then sees its values negated.
    """

    def __init__(self, constraint: Rows | None, fits: bool = False, maximize: bool = False) -> None:
        self.constraint, self.fits, self.sign = constraint, fits, -1.0 if maximize else 1.0
        self._residuals, self._width = Rows("the function of residuals"), 0

    @property
    def is_one_number(self) -> bool:
        return self.constraint is None and not self.fits

    def each(self, returned: Sequence[Any]) -> Blocks:
        more: Blocks = ()
        if self.constraint is not None:
            pairs = [as_pair(item) for item in returned]
            returned = [pair[0] for pair in pairs]
            more = self.constraint.each([p[1] for p in pairs])
        if not self.fits:
            return np.array([as_value(item) for item in returned]), *more
        failed = [isinstance(item, float) and math.isinf(item) for item in returned]
        listed = [math.nan if bad else item for bad, item in zip(failed, returned, strict=True)]
        return self._summed(self._residuals.each(listed)[0], more)

    def at_once(self, returned: Any, count: int, source: str | None = None) -> Blocks:
        """From what was computed for `count` points at once. `source` says who gave it."""
        more: Blocks = ()
        if self.constraint is not None:
            returned, rows = as_pair(returned)
            more = _either_way(self.constraint, rows, count, source is not None)
        if self.fits:
            return self._summed(
                _either_way(self._residuals, returned, count, bool(source))[0], more
            )
        return as_values(returned, count, source or "the vectorized objective returned"), *more

    def _summed(self, residuals: Array, more: Blocks) -> Blocks:
        width = residuals.shape[1]
        if not width or (width != self._width and not np.isnan(residuals).all()):
            if self._width or not width:
                earlier = f"{self._width} at one point and " if self._width else ""
                raise ValueError(
                    f"the function of residuals returned {earlier}{width} values; return the same "
                    "number each time, at least one, and NaN for a point that fails"
                )
            self._width = width
        with np.errstate(all="ignore"):
            return row_sums(residuals * residuals), *more, residuals


def _either_way(reader: Rows, rows: Any, count: int, by_hand: bool) -> Blocks:
    """A list that was put together by hand may hold a lone NaN for a point that failed."""
    one_each = by_hand and isinstance(rows, list | tuple) and len(rows) == count
    return reader.each(rows) if one_each else reader.at_once(rows, count)
