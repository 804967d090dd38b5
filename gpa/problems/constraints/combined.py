"""A problem's constraints together: which points they keep from the objective, and how far each
point violates them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpa._core import row_sums
from gpa._util import checks
from gpa._util.types import Array
from gpa.problems.calling import Calling
from gpa.problems.constraints.kinds import Constraint
from gpa.problems.evaluated import Blocks, Evaluated, Fault
from gpa.problems.returns import Returns

EQUALITY_TOL = 1e-8
NAMED = 5  # violated components in one message, at most


class Screening(NamedTuple):
    """The verdict of the `keep_feasible` constraints on some points."""

    blocks: dict[int, Array]  # their values, by their place in the list
    allowed: Any  # a flag for each point
    faults: dict[int, Fault]

    def until(self, count: int) -> "Screening":
        """For the points before the first allowed one beyond this many."""
        end = np.append(np.flatnonzero(self.allowed), len(self.allowed))[count]
        faults = {row: fault for row, fault in self.faults.items() if row < end}
        return Screening({i: b[:end] for i, b in self.blocks.items()}, self.allowed[:end], faults)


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
        calling: Calling | None = None,
        equality_tol: float = EQUALITY_TOL,
        may_keep: bool = True,
    ) -> None:
        """Without `may_keep`, keep_feasible is ignored."""
        tolerance = checks.real("equality_tol", equality_tol, 0)
        several = isinstance(given, Iterable) and not isinstance(given, Mapping | str)
        listed = [] if given is None else list(given) if several else [given]
        self.calling = calling = calling or Calling()
        self.parts = [
            Constraint(f"constraints[{i}]", part, dim, calling, tolerance, may_keep)
            for i, part in enumerate(listed)
        ]
        self.calls = any(part.function is not None for part in self.parts)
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
        found = {i: self.parts[i].values(points) for i in self.guards}
        blocks = {i: block for i, (block, _) in found.items()}
        faults = {row: f for _, some in reversed(found.values()) for row, f in some.items()}
        return Screening(blocks, self._beyond_kept(blocks) == 0, faults)

    def _beyond_kept(self, blocks: Mapping[int, Array] | Sequence[Array]) -> Array:
        guards = [(self.parts[i], blocks[i]) for i in self.guards]
        return _total([np.where(part.kept, part.excess(block), 0) for part, block in guards])

    def complete(
        self,
        points: Array,
        screening: Screening | None,
        returns: Returns,
        given: Blocks,
        faults: dict[int, Fault],
    ) -> Evaluated:
        """Adds the other constraints to what the objective has `given` at the first of the allowed
        points."""
        values, residuals = given[0] if returns.sign > 0 else -given[0], given[-1:] * returns.fits
        if not self.parts:
            return Evaluated(values, None, residuals, None, faults)
        if screening is None:
            shown = points = points[: len(values)]
        else:
            screening = screening.until(len(values))
            points = points[: len(screening.allowed)]
            shown = points[screening.allowed]
        blocks = []
        for i, part in enumerate(self.parts):
            if screening is not None and i in screening.blocks:
                blocks.append(screening.blocks[i])
            elif part.linear:
                blocks.append(part.linear_values(points))
            else:
                block, more = (given[1], {}) if part.returned else part.values(shown)
                blocks.append(_spread(block, screening))
                faults = more | faults
        if screening is not None:
            rows = np.flatnonzero(screening.allowed).tolist()
            faults = screening.faults | {rows[row]: fault for row, fault in faults.items()}
            values = _spread(values, screening)
            residuals = tuple(_spread(r, screening) for r in residuals)
        return self.judge(values, blocks, residuals, faults)

    def judge(
        self, values: Array, blocks: Sequence[Array], residuals: Blocks, faults: dict[int, Fault]
    ) -> Evaluated:
        """From the values of the objective and of every constraint. It calls no function."""
        parts = (*blocks, *residuals)
        if not self.parts:
            return Evaluated(values, None, parts, None, faults)
        violations = _total([p.excess(v) for p, v in zip(self.parts, blocks, strict=True)])
        if not self.guards:
            return Evaluated(values, violations, parts, None, faults)
        # A skipped point ranks behind the others, by its distance from the kept constraints.
        beyond = self._beyond_kept(blocks)
        with np.errstate(over="ignore"):
            behind = np.maximum(beyond, 2.0**-200) * 2.0**600
        return Evaluated(
            values, np.where(beyond > 0, behind, violations), parts, beyond > 0, faults
        )

    def limits(self, widths: Sequence[int]) -> Limits:
        columns = [np.empty((5, 0))]
        for part, width in zip(self.parts, widths, strict=False):
            rows = *part.band(), part.equal, part.kept, part.linear
            columns += [np.array([np.broadcast_to(row, width) for row in rows])] if width else []
        low, high, *flags = np.concatenate(columns, axis=1)
        return Limits(low, high, *(row != 0 for row in flags))

    def at(self, x: Array) -> list[Array]:
        """Each constraint's values at one point."""
        return [part.values(x[None])[0][0] for part in self.parts]

    def complaints(self, rows: Sequence[Array | None]) -> tuple[float, str]:
        """The largest violation in the constraints' values at a point, and all of them in words.
        A constraint whose row is None was not evaluated."""
        found = []
        for part, row in zip(self.parts, rows, strict=False):
            if row is None:
                continue
            distances = part.distance(row)
            lower, upper = (np.broadcast_to(side, row.shape) for side in (part.lower, part.upper))
            for k in np.flatnonzero(part.excess(row)):
                name = part.name_of(int(k), len(row))
                found.append((distances[k], f"{name} {_complaint(row[k], lower[k], upper[k])}"))
        found.sort(key=lambda item: -item[0])
        words = [text for _, text in found[:NAMED]]
        words += [f"{len(found) - NAMED:,} more are violated by less"] * (len(found) > NAMED)
        return float(found[0][0]) if found else 0.0, "; ".join(words)


def _complaint(value: float, lower: float, upper: float) -> str:
    if np.isnan(value):
        return "is NaN, or failed"
    side, which, limit = ("below", "lower", lower) if value < lower else ("above", "upper", upper)
    kind = "required value" if lower == upper else f"{which} limit"
    return f"is {abs(float(value) - float(limit)):g} {side} its {kind} of {limit:g}"


def _total(blocks: list[Array]) -> Array:
    joined = np.hstack([np.zeros((len(blocks[0]), 1)), *blocks])
    with np.errstate(all="ignore"):
        return row_sums(joined)


def _spread(block: Array, screening: Screening | None) -> Array:
    """The allowed points' rows among all points', with NaN for the others."""
    if screening is None:
        return block
    spread = np.full((len(screening.allowed), *block.shape[1:]), np.nan)
    spread[screening.allowed] = block
    return spread
