"""From the residuals' slopes to the parameters' deviations, and to which the data determine."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpa._core import length, multiply, row_sums
from gpa._util.types import Array
from gpa.analysis.lines import Errors
from gpa.problems.constraints.combined import Limits
from gpa.problems.losses import Loss
from gpa.problems.variables.coordinates import Variables
from gpa.problems.variables.equalities import orthonormal

CLEAR = 3  # times its error, from which a difference between effects is taken to be real
FINEST = 1e-10  # the least relative error that slopes are trusted to have
COARSE = 0.03  # and one from which two effects that look alike may well differ
FAINT = 1e-3  # of the data's noise: an effect over a variable's whole range that counts as none


class Centre(NamedTuple):
    """The point at which slopes are measured."""

    x: Array
    row: Array  # x, the value, the constraints' values, and the residuals as `changes` has them
    width: int  # the number of residuals
    loss: Loss | None
    weights: Array

    @staticmethod
    def of(x: Array, outputs: Array, count: int, loss: Loss | None) -> "Centre":
        weights = loss.weights(loss.restored(outputs[-count:])) if loss else np.ones(count)
        centre = Centre(x, np.zeros(len(x) + len(outputs)), count, loss, weights)
        return centre._replace(row=centre.changes(x[None], outputs[None])[0])

    def changes(self, points: Array, outputs: Array) -> Array:
        """From the centre's. Under a loss, the residuals are weighted as SciPy weights them."""
        rows = np.hstack([points, outputs])
        if self.loss:
            rows[:, -self.width :] = self.weights * self.loss.restored(outputs[:, -self.width :])
        return rows - self.row


class Columns(NamedTuple):
    """The Jacobian. Each array has a row for each direction that was probed."""

    centre: Centre
    slopes: Array  # of all that `Centre.row` has
    errors: Errors
    is_checked: bool = True  # whether those were measured, and not only presumed

    def taken(self, rows: Sequence[int]) -> "Columns":
        errors = Errors(*(array[list(rows)] for array in self.errors))
        return self._replace(slopes=self.slopes[list(rows)], errors=errors)

    def holding(self, output: int) -> "Columns":
        """Combinations of the directions, one fewer, along which that output does not change."""
        along = self.slopes[:, output]
        if not along.any():
            return self
        pivot = int(abs(along).argmax())
        shares, (noise, rough, bias, blur) = along / along[pivot], self.errors
        slopes, rough, bias = (a - shares[:, None] * a[pivot] for a in (self.slopes, rough, bias))
        errors = Errors(noise + abs(shares) * noise[pivot], rough, bias, blur)
        others = [i for i in range(len(along)) if i != pivot]
        return self._replace(slopes=slopes, errors=errors).taken(others)

    def within(self, variables: Variables, limits: Limits) -> "Columns":
        """Along the directions in which the equalities let the point move."""
        found, dim = self, variables.box.dim
        if variables.equalities is not None:  # every probe has been moved onto these
            moves = self.slopes[:, :dim] / np.maximum(abs(self.slopes[:, :dim]).max(axis=0), 1e-300)
            found = self.taken(
                orthonormal(moves, 1e-5)[0][: len(moves) - variables.equalities.rank]
            )
        for k in np.flatnonzero(limits.equal & ~limits.linear):
            found = found.holding(dim + 1 + int(k))
        return found


class Deviations(NamedTuple):
    stderr: Array  # inf for what is undetermined, and NaN for what could not be measured
    covariance: Array | None  # right wherever both parameters have a finite `stderr`
    dof: int  # the residuals, less the directions that the data determine
    alike: Sequence[Sequence[int]] = ()  # undetermined parameters, in groups that mimic each other
    shortfall: float = 0  # what a Gauss-Newton step would still take off the sum of squares

    @staticmethod
    def unknown(is_free: Any, dof: int) -> "Deviations":
        return Deviations(np.where(is_free, np.nan, 0), None, dof)


def _times(matrix: Array, vector: Array) -> Array:
    return multiply(matrix, vector[:, None])[:, 0] if matrix.size else np.zeros(len(matrix))


def _lengths(rows: Array) -> Array:
    return np.sqrt(row_sums(rows * rows))


class _Span:
    """Gram-Schmidt on unit effects that have errors. `basis` is `inverse` times the kept ones."""

    def __init__(self, columns: Columns, units: Array) -> None:
        self._effects = effects = columns.slopes[:, -columns.centre.width :] / units[:, None]
        noise, rough, bias, blur = columns.errors
        self._noises, self._blurs = noise / units + FINEST, blur / units
        self._rough, self._biases = rough / units[:, None], bias / units[:, None]
        self.errors = np.maximum(self._noises, _lengths(self._rough)) + _lengths(self._biases)
        self.kept: list[int] = []
        self.basis, self.inverse = effects[:0], np.zeros((0, 0))

    def split(self, i: int) -> tuple[Array, Array]:
        """An effect as so much of each kept one, and what is left."""
        rest, along = self._effects[i], np.zeros(len(self.kept))
        for _ in range(2 if self.kept else 0):  # twice, since once loses orthogonality
            more = _times(self.basis, rest)
            along, rest = along + more, rest - multiply([more], self.basis)[0]
        return _times(self.inverse.T, along), rest

    def offer(self, i: int) -> None:
        """Keeps an effect if more is left of it than the errors explain. Their rows count only
        with the part that the kept effects cannot mimic, so they hold no more than that."""
        shares, rest = self.split(i)
        weights, rows = abs(np.append(shares, 1)), [*self.kept, i]
        squares, blurs = row_sums(self._biases[rows] * self._biases[rows]), self._blurs[rows]
        biases = np.sqrt(np.maximum(squares - blurs * blurs, squares / len(rest)))
        noises = np.maximum(self._noises[rows], _lengths(self._rough[rows]))
        error = length(np.append(weights * noises, np.cumsum(weights * biases)[-1]))
        if not (size := length(rest)) > CLEAR * error:
            return
        self.kept.append(i)
        self.basis = np.vstack([self.basis, rest / size])
        self.inverse = np.pad(self.inverse, (0, 1))
        self.inverse[-1] = np.append(-shares, 1) / size
        for errors in (self._rough, self._biases):
            errors -= _times(errors, self.basis[-1])[:, None] * self.basis[-1]

    def mimics(self, i: int) -> tuple[Array, float]:
        """The shares of the kept effects in one that was not kept, less those that may be errors;
        and the error of their sum."""
        shares, rest = self.split(i)
        error = length(abs(np.append(shares, 1)) * self.errors[[*self.kept, i]])
        doubts = max(error, length(rest)) * _lengths(self.inverse.T) if self.kept else shares
        # A share that is large and yet doubtful may be real, and is not dismissed.
        return np.where(abs(shares) > np.minimum(CLEAR * doubts, COARSE), shares, 0), error


def deviations(columns: Columns, ranges: Array, is_absolute: bool) -> Deviations:
    """s² (JᵀJ)⁻¹, for the parameters that no undetermined direction moves."""
    centre, dim = columns.centre, len(ranges)
    count, total = centre.width, float(centre.row[dim])
    moves, effects = columns.slopes[:, :dim], columns.slopes[:, -count:]
    sizes = np.array([length(effect) for effect in effects])
    is_clear = (columns.errors.noise <= np.where(sizes > 0, sizes / CLEAR, np.inf)).all()
    if not (is_clear and np.isfinite([*sizes, total]).all()):
        return Deviations.unknown(np.ones(dim), count - len(moves))
    noise = 1 if is_absolute else math.sqrt(total / count)
    reach = np.where(moves != 0, np.maximum(ranges, abs(centre.x)) / abs(moves), np.inf).min(axis=1)
    acts = sizes * reach > FAINT * noise
    span = _Span(columns, np.where(acts, sizes, np.inf))
    order = span.errors.argsort(kind="stable")
    for i in order[acts[order]].tolist():
        span.offer(i)

    dof, moves = count - len(span.kept), moves / np.where(acts, sizes, 1)[:, None]
    spread = multiply(span.inverse, moves[span.kept]) if span.kept else np.zeros((1, dim))
    variance = 1 if is_absolute else total / dof if dof > 0 else math.inf
    stderr = np.array([length(row) for row in spread.T])
    stderr = np.where(stderr > 0, stderr * math.sqrt(variance), 0)
    alike: list[set[int]] = []
    for i in sorted({*range(len(moves))} - {*span.kept}):
        shares, error = span.mimics(i) if acts[i] else (np.zeros(len(span.kept)), 0)
        terms = np.vstack([moves[i], -shares[:, None] * moves[span.kept]])
        moved = abs(terms.sum(axis=0)) > (1e-6 + CLEAR * min(error, COARSE)) * abs(terms).max(
            axis=0
        )
        if error > COARSE or not columns.is_checked:
            stderr[moved] = np.nan
            continue
        stderr[moved], group = np.inf, set(np.flatnonzero(moved).tolist())
        joined = group.union(*(other for other in alike if other & group))
        alike = [*(other for other in alike if not other & group), joined]
    covariance = multiply(spread.T * math.sqrt(variance), spread * math.sqrt(variance))
    gain = length(_times(span.basis, centre.row[-count:])) if centre.loss is None else 0
    return Deviations(
        stderr, covariance, dof, sorted(map(sorted, filter(None, alike))), gain * gain
    )
