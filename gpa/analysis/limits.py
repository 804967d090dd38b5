"""The bounds and constraints that an answer lies on."""

from collections.abc import Sequence

import numpy as np

from gpa._util.types import Array
from gpa.problems.constraints.combined import Constraints
from gpa.problems.variables.box import Box

CLOSE = 1e-6  # of a limit's size, or of the range if that is less
WITHIN_ERROR = 1e-3  # of a parameter's standard deviation


def active_bounds(
    box: Box, x: Array, names: Sequence[str], stderr: Array | None, is_exact: bool
) -> list[str]:
    """In words. If the search `is_exact`, it lands on a bound and does not only approach it. An
    integer with two values is always on one, which says nothing."""
    first, last = box.ends()
    widths, sides = last - first, np.array([first, last])
    reach = CLOSE * np.where(is_exact | box.spans_decades(), np.minimum(abs(sides), widths), widths)
    if stderr is not None:
        by_error = WITHIN_ERROR * np.minimum(stderr, widths)
        reach = np.where((stderr > 0) & (stderr < np.inf), by_error, reach)
    is_on = (abs(x - sides) <= reach) & (widths > 0)
    is_on[:, box.integers] = (x == sides)[:, box.integers] & (widths[box.integers] > 1)
    return [
        f"{names[j]} is on its {('lower', 'upper')[side]} bound of {sides[side, j]:g}"
        for j, side in np.argwhere(is_on.T)
    ]


def active_constraints(constraints: Constraints, rows: Sequence[Array | None]) -> list[str]:
    """The inequalities, from each constraint's values. A limit of 0 has the size 1."""
    found = []
    for part, row in zip(constraints.parts, rows, strict=False):
        if row is None:
            continue
        sides = np.array([np.broadcast_to(side, row.shape) for side in (part.lower, part.upper)])
        sizes = np.where(sides != 0, abs(sides), 1)
        is_on = np.isfinite(sides) & (abs(row - sides) <= CLOSE * sizes) & ~part.equal
        found += [
            f"{part.name_of(int(k), len(row))} is at its {('lower', 'upper')[side]} limit of "
            f"{sides[side, k]:g}"
            for k, side in np.argwhere(is_on.T)
        ]
    return found
