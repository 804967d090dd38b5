"""The functions that an outside solver is given. They measure it as gpa's own methods are."""

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gpa import _checks
from gpa._core import Tally
from gpa._types import Array
from gpa.problems.box import Box
from gpa.problems.evaluated import Evaluated
from gpa.problems.objective import Objective

REMEMBERED = 20_000  # points
OBJECTIVE = -1  # among the numbers of the constraints


class BudgetSpent(Exception):
    """Raised into an outside solver when it asks for more evaluations than the study allows.

    A solver need not catch it, since the study does.

    Examples
    --------
    >>> from gpa import study
    >>> def centre_for_ever(f, bounds, max_evals, seed):
    ...     try:
    ...         while True:
    ...             f(bounds.mean(axis=1))
    ...     except study.BudgetSpent:
    ...         print("spent")
    >>> plan = study.Study(methods=[centre_for_ever], suite="soco", dims=8, functions=1, runs=1,
    ...                    max_evals=20)
    >>> results = study.sweep(plan, out="results", workers=1)
    spent
    """


def takes(solver: Callable[..., Any], name: str) -> bool:
    try:
        return name in inspect.signature(solver).parameters
    except (TypeError, ValueError):
        return False


class Meter:
    """A point costs one evaluation, for which each of the functions may be asked once."""

    def __init__(self, objective: Objective, box: Box, max_evals: int) -> None:
        self._objective, self._box, self._max_evals = objective, box, max_evals
        self.tally, self.refused = Tally(box.dim), False
        self._shared = False  # whether the solver has the constraints too
        self._paid: dict[bytes, tuple[Evaluated, set[int]]] = {}  # and who has asked

    def _pay(self, given: Array) -> Evaluated:
        box, points = self._box, given[: self._max_evals - self.tally.evaluations]
        if len(points):
            points = box.snap(points)
            evaluated = self._objective.evaluate(points)
            violations = evaluated.violations
            outside = ~((points >= box.lower) & (points <= box.upper)).all(axis=1)
            if outside.any():  # such a point is paid for, but cannot be the best
                violations = np.where(outside, math.inf, 0 if violations is None else violations)
            self.tally.record(points, evaluated.values, violations)
        if len(points) < len(given):
            self.refused = True
            raise BudgetSpent
        return evaluated

    def _at(self, point: Array, asker: int) -> Evaluated:
        key = point.tobytes()
        if key not in self._paid or asker in self._paid[key][1]:
            self._paid[key] = self._pay(point[None]), set()
            if len(self._paid) > REMEMBERED:
                del self._paid[next(iter(self._paid))]
        self._paid[key][1].add(asker)
        return self._paid[key][0]

    def value(self, x: Any) -> Any:
        given = _checks.real_array("the solver's point", x)
        rows = np.atleast_2d(given)
        if self._shared or not len(rows):
            values = np.array([self._at(row, OBJECTIVE).values[0] for row in rows])
        else:
            values = self._pay(rows).values
        return values if given.ndim == 2 else float(values[0])

    def _constraint(self, number: int, x: Any) -> Array:
        part = self._objective.constraints.parts[number]
        values = self._at(_checks.real_array("the solver's point", x), number).parts[number][0]
        return np.where(np.isnan(values), np.where(part.upper < math.inf, 1e100, -1e100), values)

    def constraints(self) -> list[Any]:
        """As SciPy's solvers take them, on one point at a time. An equality is a narrow band."""
        from scipy.optimize import NonlinearConstraint

        self._shared = True
        return [
            NonlinearConstraint(partial(self._constraint, number), *map(np.squeeze, part.band()))
            for number, part in enumerate(self._objective.constraints.parts)
        ]
