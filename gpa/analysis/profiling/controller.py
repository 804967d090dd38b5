"""A profile as a run, so that it has a run's workers, record and safeguards."""

import math
from typing import NamedTuple

import numpy as np

from gpa._core import INFEASIBLE
from gpa._util.types import Array, Stored
from gpa.adaptation.controller import Controller, Cycle, State, Steps
from gpa.analysis.profiling.refit import Refit, Refitter
from gpa.analysis.profiling.side import Side
from gpa.analysis.profiling.surface import Asking, Surface, surveyed, together
from gpa.analysis.slopes import free_coordinates
from gpa.engines.sample import Sample
from gpa.jobs.job import Job
from gpa.problems.variables.box import Box

SAME = 0.02  # of the height: how nearly the function must repeat the result's value


class Request(NamedTuple):
    fun: float  # as the run minimises it
    height: float  # the rise of the value at the limit of an interval
    is_fit: bool
    wanted: list[int]  # the variables
    undetermined: list[int]


class ProfileController(Controller):
    """Its cycles evaluate the answer, follow all sides at once, and stop. What they find is in the
    trajectory: a note for each refit, and one for each limit."""

    judges_tol = None

    def __init__(self, request: Request) -> None:
        self._request = request

    def first_size(self, dim: int, budget: int) -> int:
        return 1

    def describe(self) -> Stored:
        """The points depend on the request, but their values do not. So a record serves any."""
        return {}

    def begin(self, points: Array, box: Box, budget: int) -> State:
        return State({}, {"x": points[0], "done": False})

    def cycle(self, state: State, cycle: Cycle) -> Steps[State]:
        x, request = state.memory["x"], self._request
        cycle.stop = "exhausted" if state.memory["done"] else None
        [sample] = yield [Job(Sample(x[None]), {}, 1, 0, widths=cycle.widths)]
        score = sample.scores[0]
        if not abs(score - request.fun) <= SAME * request.height + 1e-9 * abs(request.fun):
            found = (
                f"gives {abs(score):.9g} in size"
                if score < INFEASIBLE
                else "fails, or is infeasible,"
            )
            raise ValueError(
                f"func {found} at the result's x, where the result has {abs(request.fun):.9g}; "
                "give profile the function, args and constraints that the result was found with"
            )
        if cycle.index == 0 and cycle.widths:  # which has shown how many outputs there are
            return state
        row = np.append(score, sample.outputs[0])
        count, free = (
            cycle.widths[-1] if request.is_fit else 0,
            free_coordinates(cycle.prior.variables),
        )
        asking = self._all_variables(
            Surface(cycle.box, free, x, row, request.height, count, np.ones(len(x))), cycle
        )
        try:
            points = next(asking)
            while True:
                [sample] = yield [Job(Sample(points), {}, 1, 0, widths=cycle.widths)]
                points = asking.send(np.column_stack([sample.scores, sample.outputs]))
        except StopIteration:
            return State({}, {"x": x, "done": True})

    def _all_variables(self, surface: Surface, cycle: Cycle) -> Asking[None]:
        if wanted := [j for j in self._request.wanted if j in surface.free]:
            surface, hessian = yield from surveyed(surface)
            yield from together([self._interval(surface, hessian, j, cycle) for j in wanted])

    def _interval(self, surface: Surface, hessian: Array, j: int, cycle: Cycle) -> Asking[None]:
        variables, refit = cycle.prior.variables, Refitter(surface, cycle, j, cycle.key(j))

        def note(found: Refit) -> None:
            if found.rise < math.inf:
                x = variables.to_user(found.x[None])[0].tolist()
                value = float(surface.row[1] + found.rise * surface.height)
                cycle.note({}, "refit", variable=j, x=x, value=value)

        sides = [Side(surface, hessian, j, sign) for sign in (-1, 1)]
        limits = yield from together([side.follow(refit, note) for side in sides])
        unhindered = math.inf if j in self._request.undetermined else 0
        if not unhindered and any(limit.doubt == "held" for limit in limits):
            unhindered = max((yield from together([s.unhindered(refit, note) for s in sides])))
        for i, side in enumerate(sides):
            place, doubt = side.judged(limits[i], unhindered)
            if math.isfinite(place) and variables.is_curved[j]:
                place = variables.to_user(np.full((1, len(surface.x)), place))[0, j]
            cycle.note({}, "limit", variable=j, side=i, place=float(place), doubt=doubt)
