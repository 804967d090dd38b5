"""The population that a result shows."""

import numpy as np

from gpa._core import INFEASIBLE
from gpa._types import Array
from gpa.problems.variables import Variables

_PLAIN = 2.0**990  # up to here a score is the value itself; see csrc/score.h


def shown_population(
    members: tuple[Array, Array], variables: Variables, best: Array, value: float, score: float
) -> tuple[Array, Array]:
    """The points and their values, best first. As in SciPy, an infeasible one has the value inf.

    The run's best point is the first. If it is no member, it takes the place of the worst.
    """
    points, scores = members
    order = scores.argsort(kind="stable")
    points, scores = variables.to_user(points[order]), scores[order]
    if len(points) and (scores[0] > score or not np.array_equal(points[0], best)):
        twin = np.flatnonzero((points == best).all(axis=1))[:1]
        dropped = twin if twin.size else [-1] if len(points) > 1 or scores[0] <= score else []
        points, scores = np.delete(points, dropped, axis=0), np.delete(scores, dropped)
    else:
        points, scores = points[1:], scores[1:]
    values = np.where(abs(scores) < _PLAIN, scores, np.copysign(np.inf, scores))
    first = value if score < INFEASIBLE else np.inf
    return np.concatenate([best[None], points]), np.concatenate([[first], values])
