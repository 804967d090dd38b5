"""The local search that reads each constraint's value; its steps are in csrc/frozen/sqp.c."""

from typing import Any, NamedTuple

import numpy as np

from gpa._core import NativePopulation
from gpa._util.types import Array
from gpa.engines.protocol import BasePopulation
from gpa.engines.single import FromOnePoint
from gpa.problems.constraints.combined import Limits
from gpa.problems.variables.box import Box
from gpa.problems.variables.coordinates import Variables

# Variables × (variables + constraints), to which its time for each evaluation is proportional.
MAX_CELLS = 250_000
MAX_SLOPES = 20_000_000  # variables × residuals, which it holds in memory


class Descent(NamedTuple):
    """What one SQP search is given beside its start."""

    variables: Variables
    limits: Limits
    scales: Array  # a typical length for each coordinate; 0 holds it where it is
    step: float  # the length of the first step, in those units; 0 only meets the constraints
    curved: Any  # a flag for each coordinate that is not linear in its variable
    residuals: int = 0  # that follow the constraints' values, if it is to model them
    survey: int = 0  # the evaluations that a survey takes, if it may make one


class SQPEngine(FromOnePoint):
    """Sequential quadratic programming on finite differences. Its jobs need `widths`.

    A job's parameter "rival" is a score: the search ends early once it is heading for no better.
    """

    name = "sqp"
    kind = 6
    encoding = (("rival", None),)

    @staticmethod
    def can_afford(dim: int, constraints: int, residuals: int = 0) -> bool:
        return dim * (dim + constraints) <= MAX_CELLS and dim * residuals <= MAX_SLOPES

    @staticmethod
    def survey_cost(dim: int, integers: int, budget: int) -> int:
        """Of measuring the whole Hessian; 0 without integers, or if the budget is too small."""
        cost = (dim + 1) * (dim + integers + 1)
        return cost if integers and 2 * cost < budget else 0

    def descend(self, start: Array, box: Box, budget: int, descent: Descent) -> BasePopulation:
        variables, limits, scales, step, curved, residuals, survey = descent
        low, high, known = limits.low, limits.high, np.empty((0, box.dim))
        if variables.equalities is not None:
            # Every point is moved onto these, so differences say nothing about them.
            rows = variables.equalities.matrix[:, variables.columns]
            known = rows[~rows[:, curved].any(axis=1)]
            met = limits.equal & limits.linear
            low, high = np.where(met, -np.inf, low), np.where(met, np.inf, high)
        whole = variables.is_integer & ~curved
        held = (variables.is_integer & curved) | (box.lower == box.upper)
        given = np.where(held, 0, scales), whole, low, high, limits.kept, known
        settings = 1 + len(low) + residuals, len(known), budget, step, residuals, survey
        return NativePopulation.make(self, settings, box.snap(start[None]), *box.ends(), given)
