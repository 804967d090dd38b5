"""What evaluating some points gave."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpa._types import Array


class Evaluated(NamedTuple):
    """Every array has a row for each point. Without constraints there are only `values`."""

    values: Array
    violations: Array | None = None  # what infeasible points are ranked by
    parts: tuple[Array, ...] = ()  # each constraint's values
    skipped: Any = None  # flags of the points that were kept from the objective, if any may be

    def rows(self, rows: slice) -> "Evaluated":
        values, violations, parts, skipped = self
        return Evaluated(
            values[rows],
            None if violations is None else violations[rows],
            tuple(part[rows] for part in parts),
            None if skipped is None else skipped[rows],
        )

    @staticmethod
    def joined(pieces: Sequence["Evaluated"]) -> "Evaluated":
        if len(pieces) == 1:
            return pieces[0]
        values, violations, parts, skipped = zip(*pieces, strict=True)
        return Evaluated(
            np.concatenate(values),
            None if violations[0] is None else np.concatenate(violations),
            tuple(map(_stacked, zip(*parts, strict=True))),
            None if skipped[0] is None else np.concatenate(skipped),
        )

    def outputs(self, widths: Sequence[int]) -> Array:
        """The value, and then that many values of each constraint, side by side."""
        blocks = (_fitted(part, width) for part, width in zip(self.parts, widths, strict=True))
        return np.concatenate([self.values[:, None], *blocks], axis=1)


def _fitted(block: Array, width: int) -> Array:
    """A constraint that failed at every point of a block has not shown how many values it has."""
    return block if block.shape[1] == width else np.full((len(block), width), np.nan)


def _stacked(blocks: Sequence[Array]) -> Array:
    width = max(block.shape[1] for block in blocks)
    return np.concatenate([_fitted(block, width) for block in blocks])
