"""The bounds and constraints that an answer lies on."""

from collections.abc import Sequence

import numpy as np

from gpa._util.types import Array
from gpa.problems.constraints.combined import Constraints
from gpa.problems.variables.box import Box

CLOSE = 1e-6  # of a limit's size, or of the range if that is less
WITHIN_ERROR = 1e-3  # of a parameter's standard deviation
ASTRAY = 1e15  # times the size of its start: a variable that seems to have no end
ABYSMAL = -1e150  # a value beyond which no descent can follow


def active_bounds(
    box: Box, x: Array, names: Sequence[str], stderr: Array | None, is_exact: bool
) -> list[str]:
    """In words. If the search `is_exact`, it lands on a bound and does not only approach it. An
    integer with two values is always on one, which says nothing."""
    first, last = box.ends()
    widths, sides = np.where(box.is_open, box.widths, last - first), np.array([first, last])
    gaps = abs(x - sides)
    if not (gaps <= max(CLOSE, WITHIN_ERROR) * widths).any():  # as in most runs
        return []
    reach = CLOSE * np.where(is_exact | box.spans_decades(), np.minimum(abs(sides), widths), widths)
    if stderr is not None:
        by_error = WITHIN_ERROR * np.minimum(stderr, widths)
        reach = np.where((stderr > 0) & (stderr < np.inf), by_error, reach)
    is_on = (gaps <= reach) & (widths > 0)
    is_on[:, box.integers] = (x == sides)[:, box.integers] & (widths[box.integers] > 1)
    is_on &= np.isfinite(box.given.T) & ~box.is_choice
    return [
        f"{names[j]} is on its {('lower', 'upper')[side]} bound of {sides[side, j]:g}"
        for j, side in np.argwhere(is_on.T)
    ]


def endless_fall(box: Box, x: Array, value: float, converged: bool | None, sign: float) -> str:
    """A sentence, if the answer has run off along an open range."""
    if box.home is None:
        return ""
    distances = np.where(box.is_open, abs(x) / ASTRAY / box.sizes, 0)
    is_at_end = (x == np.array(box.ends())) & np.isinf(box.given.T)
    if not (is_at_end.any() or value <= ABYSMAL or (distances.max() > 1 and not converged)):
        return ""
    j = int(np.where(is_at_end.any(axis=0), np.inf, distances).argmax())
    name, kind = (
        box.names.names[j] if box.names else f"x[{j}]",
        "minimum" if sign > 0 else "maximum",
    )
    return (
        f"The objective seems to {'fall' if sign > 0 else 'rise'} for ever, and so to be unbounded "
        f"or to have no {kind}: it got no worse as {name} went to {x[j]:.3g}; give that variable "
        "a bound, or check the objective's sign."
    )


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
