"""A problem's constraints together: which points they keep from the objective, and how far each
point violates them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpa import _checks
from gpa._types import Array
from gpa._version import NUMERICS
from gpa.problems.constraint import Constraint
from gpa.problems.evaluated import Evaluated

EQUALITY_TOL = 1e-8
NAMED = 5  # violated components in one message, at most


class Screening(NamedTuple):
    """The verdict of the `keep_feasible` constraints on some points."""

    blocks: dict[int, Array]  # their values, by their place in the list
    violations: Array
    allowed: Any  # a flag for each point


class Limits(NamedTuple):
    """For each component of all constraints, in order."""

    low: Array
    high: Array
    equal: Any
    kept: Any
    linear: Any


class Constraints:
    def __init__(
        self,
        given: Any,
        dim: int,
        forgive: bool,
        equality_tol: float | None = None,
        numerics: int = NUMERICS,
    ) -> None:
        # Version 1 has no tolerance unless one is asked for, and ignores keep_feasible.
        if equality_tol is None:
            equality_tol = EQUALITY_TOL if numerics > 1 else 0
        tolerance = _checks.real("equality_tol", equality_tol, 0)
        several = isinstance(given, Iterable) and not isinstance(given, Mapping | str)
        listed = [] if given is None else list(given) if several else [given]
        self.parts = [
            Constraint(f"constraints[{i}]", part, dim, tolerance, may_keep=numerics > 1)
            for i, part in enumerate(listed)
        ]
        self.forgive = forgive
        self.guards = [i for i, part in enumerate(self.parts) if part.kept.any()]
        returned = [part for part in self.parts if part.returned]
        if len(returned) > 1:
            raise ValueError(
                f"{returned[0].name} and {returned[1].name} are both a ReturnedConstraint; "
                "give one, with a limit for each value that the objective returns"
            )
        self.returned = returned[0] if returned else None

    def screen(self, points: Array) -> Screening | None:
        if not self.guards:
            return None
        blocks = {i: self.parts[i].values(points, self.forgive) for i in self.guards}
        violations = _total(
            [np.where(self.parts[i].kept, self.parts[i].excess(v), 0) for i, v in blocks.items()]
        )
        return Screening(blocks, violations, violations == 0)

    def complete(
        self, points: Array, screening: Screening | None, values: Array, returned: Array | None
    ) -> Evaluated:
        """Adds the other constraints to what the objective gave at the allowed points."""
        if not self.parts:
            return Evaluated(values)
        shown = points if screening is None else points[screening.allowed]
        blocks = []
        for i, part in enumerate(self.parts):
            if screening is not None and i in screening.blocks:
                blocks.append(screening.blocks[i])
            elif part.linear:
                blocks.append(part.values(points, self.forgive))
            else:
                block = returned if part.returned else part.values(shown, self.forgive)
                assert block is not None
                blocks.append(_spread(block, screening))
        violations = _total([p.excess(v) for p, v in zip(self.parts, blocks, strict=True)])
        if screening is None:
            return Evaluated(values, violations, tuple(blocks))
        # A skipped point ranks behind the others, by its distance from the kept constraints.
        with np.errstate(over="ignore"):
            behind = np.maximum(screening.violations, 2.0**-200) * 2.0**600
        violations = np.where(screening.allowed, violations, behind)
        return Evaluated(_spread(values, screening), violations, tuple(blocks), ~screening.allowed)

    def limits(self, widths: Sequence[int]) -> Limits:
        """With equalities as bands that stop just short of their tolerance."""
        columns = [np.empty((5, 0))]
        for part, width in zip(self.parts, widths, strict=True):
            half = 0.9999 * part.tolerance
            rows = part.lower - half, part.upper + half, part.equal, part.kept, part.linear
            columns += [np.array([np.broadcast_to(row, width) for row in rows])] if width else []
        low, high, *flags = np.concatenate(columns, axis=1)
        return Limits(low, high, *(row != 0 for row in flags))

    def at(self, x: Array) -> list[Array]:
        """Each constraint's values at one point."""
        return [part.values(x[None], self.forgive)[0] for part in self.parts]

    def complaints(self, rows: Sequence[Array | None]) -> tuple[float, str]:
        """The largest violation in the constraints' values at a point, and all of them in words.
        A constraint whose row is None was not evaluated."""
        found = []
        for part, row in zip(self.parts, rows, strict=True):
            if row is None:
                continue
            distances = part.distance(row)
            lower, upper = (np.broadcast_to(side, row.shape) for side in (part.lower, part.upper))
            for k in np.flatnonzero(part.excess(row)):
                name = f"{part.name}[{k}]" if len(row) > 1 else part.name
                found.append((distances[k], f"{name} {_complaint(row[k], lower[k], upper[k])}"))
        found.sort(key=lambda item: -item[0])
        words = [text for _, text in found[:NAMED]]
        words += [f"{len(found) - NAMED:,} more are violated by less"] * (len(found) > NAMED)
        return float(found[0][0]) if found else 0.0, "; ".join(words)


def _complaint(value: float, lower: float, upper: float) -> str:
    if np.isnan(value):
        return "is NaN, or failed"
    gap, limit = (
        (float(lower) - float(value), lower)
        if value < lower
        else (float(value) - float(upper), upper)
    )
    side = "below" if value < lower else "above"
    kind = "required value" if lower == upper else "lower limit" if value < lower else "upper limit"
    return f"is {gap:g} {side} its {kind} of {limit:g}"


def _total(blocks: list[Array]) -> Array:
    joined = np.hstack([np.zeros((len(blocks[0]), 1)), *blocks])
    with np.errstate(all="ignore"):
        return np.cumsum(joined, axis=1)[:, -1]  # unlike sum, cumsum has a fixed order


def _spread(block: Array, screening: Screening | None) -> Array:
    """The allowed points' rows among all points', with NaN for the others."""
    if screening is None:
        return block
    spread = np.full((len(screening.allowed), *block.shape[1:]), np.nan)
    spread[screening.allowed] = block
    return spread
