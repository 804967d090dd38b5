"""The objective as a profile sees it, and its curvature at the answer.

Values are *rises*: 0 at the answer, and 1 at the limit of the interval.
"""

import math
from collections.abc import Generator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gpa._core import multiply
from gpa._util.types import Array
from gpa.problems.residuals import cholesky, solved_below
from gpa.problems.variables.box import Box

T = TypeVar("T")
# A procedure that yields points, and is sent a row for each: its score, and then its outputs.
Asking = Generator[Array, Array, T]

FIRST_STEP = 0.01  # of a variable's size
LOW, AIM, HIGH = 1e-4, 0.01, 0.2  # the rises between which a step shows the curvature
SIZINGS, REMEASURINGS = 8, 2  # the most rounds for the steps, and again for the curvature
SKEWED = 0.02  # a pivot below which the curvature is measured again, along its own axes
REACH = 100  # units: how far a variable near 0 may have to go, where its size says nothing


def together(procedures: Sequence[Asking[T]]) -> Asking[list[T]]:
    """Runs them in step, so that their points make one batch."""
    results: dict[int, T] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(procedures)))
    while True:
        asked = {}
        for i, answer in answers.items():
            try:
                asked[i] = procedures[i].send(answer)
            except StopIteration as end:
                results[i] = end.value
        if not asked:
            return [results[i] for i in range(len(procedures))]
        rows = yield np.concatenate(list(asked.values()))
        ends = np.cumsum([len(points) for points in asked.values()])
        answers = dict(zip(asked, np.split(rows, ends[:-1]), strict=True))


def dot(a: Array, b: Array) -> Any:
    return np.cumsum(a * b)[-1]


def times(matrix: Array, vector: Array) -> Array:
    return multiply(matrix, vector[:, None])[:, 0]


def inverse_factor(matrix: Array, damping: float = 1e-13) -> Array:
    """L⁻¹ for the matrix's Cholesky factor, with as much added to the diagonal as that takes."""
    sizes = np.where(matrix.diagonal() > 0, matrix.diagonal(), 1)
    while (lower := cholesky(matrix + np.diag(damping * sizes))) is None:
        if (damping := damping * 10) > 1e6:
            return np.diag(1 / np.sqrt(sizes))
    return solved_below(lower, np.eye(len(lower)))


class Surface(NamedTuple):
    """Points are in the search's coordinates. A Hessian is that of the rise, over all of them."""

    box: Box
    free: Any  # the coordinates that may move
    x: Array
    row: Array  # at x
    height: float  # of the value, for a rise of 1
    width: int  # the number of residuals; 0 for a likelihood
    units: Array  # the moves that alone give a rise of about 1

    def rises(self, rows: Array) -> Any:
        return (rows[..., 1] - self.row[1]) / self.height

    def residuals(self, rows: Array) -> Array:
        """Scaled so that their squares add up to the rise, but for a constant."""
        return np.asarray(rows[..., -self.width :] / math.sqrt(self.height))

    def sizes(self, x: Array) -> Array:
        return np.minimum(np.maximum(abs(x), REACH * self.units), self.box.upper - self.box.lower)

    def axes(self, x: Array, moving: Any, hessian: Array, length: float) -> Array:
        """Moves of the `moving` coordinates, one to a row of a lower triangle, along which the
        curvature is alike and independent. A variable near a bound moves alone, and inwards."""
        below, above = (x - self.box.lower)[moving], (self.box.upper - x)[moving]
        sizes = self.sizes(x)[moving]
        metric = hessian[np.ix_(moving, moving)] + np.diag(1 / sizes / sizes)
        is_near = np.zeros(len(moving), bool)
        while True:
            is_coupled = ~(is_near | is_near[:, None]) | np.eye(len(moving), dtype=bool)
            axes = length * inverse_factor(metric * is_coupled)
            now = is_near | (2 * abs(axes).max(axis=0) > np.minimum(below, above))
            if (now == is_near).all():
                return axes * np.where(is_near & (above < below), -1, 1)[:, None]
            is_near = now

    def moved(self, x: Array, moving: Any, moves: Array) -> Array:
        points = x[None].repeat(len(moves), axis=0)
        points[:, moving] += moves
        return np.clip(points, self.box.lower, self.box.upper)


class _Axis(NamedTuple):
    """Two probes along one direction."""

    step: float
    other: float  # as a multiple of that: -1, or 1/2 beside a bound
    rows: Array

    def derivatives(self, changes: Array) -> tuple[Any, Any]:
        """The first and the second, with the step as the unit."""
        half = (changes[0] - changes[1] / self.other) / (1 - self.other)
        return changes[0] - half, 2 * half


def _sized(surface: Surface, j: int) -> Asking[_Axis]:
    """Probes along one coordinate, whose rise is neither lost in noise nor beyond the parabola."""
    x, box = surface.x, surface.box
    below, above = x[j] - box.lower[j], box.upper[j] - x[j]
    step, short, long = FIRST_STEP * min(abs(x[j]) or 1, below + above), 0.0, max(below, above)
    for _ in range(SIZINGS):
        signed, other = step if above >= below else -step, -1 if step < min(below, above) else 0.5
        rows = yield surface.moved(x, [j], np.array([[signed], [signed * other]]))
        axis, rise = _Axis(signed, other, rows), abs(surface.rises(rows)).max()
        if LOW <= rise <= HIGH:
            break
        short, long = (step, long) if rise < LOW else (short, step)
        step *= np.clip(np.sqrt(AIM / rise), 1e-4, 1e4) if rise < np.inf else 0.03
        if not short < step < long:
            step = math.sqrt(short) * math.sqrt(long)
        if long < 2 * short or not step:
            break
    return axis


def _curvature(surface: Surface, moves: Array, axes: list[_Axis]) -> Asking[Array]:
    """The Hessian of a likelihood, with these moves as the units."""
    along = [axis.derivatives(surface.rises(axis.rows)) for axis in axes]
    # A slope holds a variable on its bound as a curvature would.
    hessian = np.diag([max(second, 2 * first * first) for first, second in along])
    inner = [i for i, axis in enumerate(axes) if axis.other < 0]
    if pairs := [(i, k) for i in inner for k in inner if k < i]:
        both = np.array([moves[i] + moves[k] for i, k in pairs])
        rows = yield surface.moved(surface.x, surface.free, np.concatenate([both, -both]))
        for (i, k), total in zip(
            pairs, surface.rises(rows).reshape(2, -1).sum(axis=0), strict=True
        ):
            hessian[i, k] = hessian[k, i] = (total - along[i][1] - along[k][1]) / 2
    return np.where(np.isfinite(hessian), hessian, 0)


def surveyed(surface: Surface) -> Asking[tuple[Surface, Array]]:
    """The surface with its units, and the Hessian at the answer."""
    free, x = surface.free, surface.x
    axes = yield from together([_sized(surface, j) for j in free])
    moves, units = np.diag([axis.step for axis in axes]), np.ones(len(x))
    rises = np.array([abs(surface.rises(axis.rows)).max() for axis in axes])
    units[free] = abs(moves.diagonal()) / np.sqrt(
        np.where(rises < np.inf, np.maximum(rises, LOW), 1)
    )
    surface, hessian = surface._replace(units=units), np.zeros((len(x), len(x)))
    if surface.width:
        changes = [surface.residuals(axis.rows) - surface.residuals(surface.row) for axis in axes]
        slopes = np.array(
            [a.derivatives(c)[0] / a.step for a, c in zip(axes, changes, strict=True)]
        )
        slopes = np.where(np.isfinite(slopes), slopes, 0)
        hessian[np.ix_(free, free)] = 2 * multiply(slopes, slopes.T)
        return surface, hessian
    for left in range(REMEASURINGS, -1, -1):
        found = yield from _curvature(surface, moves, axes)
        back = solved_below(moves, np.eye(len(free)))
        hessian[np.ix_(free, free)] = multiply(multiply(back, found), back.T)
        pivots = 1 / inverse_factor(found).diagonal()
        if not left or (
            cholesky(found) is not None and (pivots * pivots > SKEWED * found.diagonal()).all()
        ):
            break
        moves = surface.axes(x, free, hessian, math.sqrt(AIM))
        backs = [
            -1 if (surface.moved(x, free, -2 * m[None])[0, free] == x[free] - 2 * m).all() else 0.5
            for m in moves
        ]
        rows = yield surface.moved(
            x, free, np.array([m * k for m, b in zip(moves, backs, strict=True) for k in (1, b)])
        )
        axes = [_Axis(1, b, rows[2 * i : 2 * i + 2]) for i, b in enumerate(backs)]
    return surface, hessian
