"""Reading a list of numbers for each point: a constraint's values, or residuals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpa import _checks
from gpa._types import Array
from gpa.problems.evaluated import Blocks


class Rows:
    """`name` says in words who returns them. `limits` is their number, or 1 if any will do."""

    def __init__(self, name: str, limits: int = 1) -> None:
        self._name, self.limits = name, limits

    def check_width(self, width: int) -> None:
        if self.limits not in (1, width):
            raise ValueError(
                f"{self._name} has {self.limits} limits for {width} values; make them match"
            )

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
        return _checks.real_array(f"the {noun} of {self._name}", returned)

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
