"""A fit's slopes from evaluations that it made anyway, for a run that was cut short."""

from collections import deque
from typing import Any

import numpy as np

from gpa._util.types import Array
from gpa.analysis.deviations import Centre, Columns
from gpa.analysis.lines import Errors
from gpa.problems.evaluated import Evaluated

MOST_CELLS, ROWS_EACH = 2**21, 200  # numbers in all, and evaluations for each variable
NEARLY = 1.5  # times the best sum of squares, up to which an evaluation is near the answer
NARROWING = 10  # from each choice of evaluations to the next, by how far they move the residuals
SOUND = 0.02  # the largest relative error of a slope that is of use


class Neighbours:
    """The latest evaluations that were nearly as good as the best. They are not stored, and a run
    that is not cut short never reads them."""

    def __init__(self, dim: int) -> None:
        self._most, self._rows, self._best = ROWS_EACH * dim, 0, np.inf
        self._pieces: deque[tuple[Array, Evaluated]] = deque()

    def add(self, points: Array, evaluated: Evaluated) -> None:
        values, violations, parts, *_ = evaluated
        least = np.fmin.reduce(values, initial=np.inf)
        if violations is None or not violations.any():
            self._best = min(self._best, least)
        if least <= NEARLY * self._best:
            self._pieces.append((points[: len(values)].copy(), evaluated))
            self._rows += len(values)
            most = min(self._most, MOST_CELLS // (parts[-1].shape[1] + points.shape[1]))
            while self._rows - len(self._pieces[0][0]) > most:
                self._rows -= len(self._pieces.popleft()[0])

    def columns(self, centre: Centre, free: Any, widths: list[int]) -> Columns | None:
        """By regression on the nearest evaluations; on as many as give the least error."""
        if not self._pieces:
            return None
        points, evaluated = zip(*self._pieces, strict=True)
        rows = centre.changes(np.concatenate(points), Evaluated.joined(evaluated).outputs(widths))
        held = np.delete(rows[:, : len(centre.x)], free, axis=1)
        rows = rows[np.isfinite(rows).all(axis=1) & ~held.any(axis=1)]
        rows = np.unique(rows, axis=0)
        effects = np.linalg.norm(rows[:, -centre.width :], axis=1)
        found, top = [], effects.max(initial=0)
        while top > 1e-14 * effects.max(initial=0):
            found += _regressed(rows[effects <= top], free, centre)
            top /= NARROWING
        return min(found, key=lambda pair: pair[0])[1] if found else None


def _regressed(rows: Array, free: Any, centre: Centre) -> list[tuple[float, Columns]]:
    """Nothing, unless the rows show every slope clearly. The error is the jackknife's, so a slope
    that rests on one row does not pass for exact."""
    if len(rows) < 2 * len(free) + 2 or not (sizes := abs(rows[:, free]).max(axis=0)).all():
        return []
    design = np.column_stack([rows[:, free] / sizes, np.ones(len(rows))])
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    if singular[-1] < 1e-9 * singular[0]:
        return []
    influence = (right.T / singular) @ left.T
    slopes = influence @ rows
    misses = np.linalg.norm((rows - design @ slopes)[:, -centre.width :], axis=1)
    misses /= np.maximum(1 - (left * left).sum(axis=1), 1e-9)
    slopes, noises = (
        slopes[:-1] / sizes[:, None],
        np.linalg.norm(influence * misses, axis=1)[:-1] / sizes,
    )
    error = float((noises / np.linalg.norm(slopes[:, -centre.width :], axis=1)).max())
    slopes[:, : len(centre.x)] = np.eye(len(centre.x))[free]
    columns = Columns(centre, slopes, Errors.of_noise(noises, centre.width), error < SOUND**2)
    return [(error, columns)] if error < SOUND else []
