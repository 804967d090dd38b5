"""The result of a run, finished or not."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gpa._types import Array
from gpa.run.search import Search

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_REASONS = {
    None: "The run has not finished.",
    "max_evals": "The budget of evaluations is spent.",
    "target": "The target is reached.",
    "patience": "The best value stopped improving, and patience ran out.",
    "max_time": "The time is up.",
    "tol": "The best values agree within tol.",
    "exhausted": "Every point has been tried.",
    "infeasible": "Nothing in the box meets the linear constraints, so nothing was evaluated.",
    "callback": "The callback stopped the run.",
}


def make_result(search: Search, stop: str | None) -> "OptimizeResult":
    from scipy.optimize import OptimizeResult  # slow to import

    plan, tally = search.plan, search.tally()
    x, fun, estimate = tally.x, tally.value, search.estimate()
    rows: Sequence[Array | None] = ()  # the constraints' values at x, if it may be infeasible
    if plan.impossible is not None:
        x = plan.impossible.copy()
        rows = [p.values(x[None], True)[0] if p.linear else None for p in plan.constraints.parts]
    elif estimate is not None:
        x, fun, rows = (
            plan.variables.to_user(estimate.x[None])[0].copy(),
            estimate.value,
            estimate.parts,
        )
    elif x is not None and tally.violation:
        rows = tally.parts or plan.constraints.at(x)  # release 0.1.0 did not store them
    violation, words = plan.constraints.complaints(rows) if rows else (0.0, "")
    if tally.violation and not violation:
        violation, words = math.inf, "a constraint is NaN, or failed"
    fault = "" if x is None else _fault(fun)
    if violation:
        fault = f"No feasible point was found. At the nearest, {words}."
    history = tally.history[:, ::2]
    if len(history) and history[-1, 0] < tally.evaluations:
        history = np.concatenate([history, [[tally.evaluations, tally.value]]])
    result = OptimizeResult(
        x=np.full(plan.box.dim, math.nan) if x is None else x,
        fun=fun,
        nfev=tally.evaluations,
        nskip=tally.skipped,
        nit=max(tally.generations - 1, 0),
        success=stop is not None and x is not None and not fault,
        message=f"{_REASONS[stop]} {fault}".strip(),
        stop=stop,
        method=plan.method["name"],
        seed=plan.seed,
        numerics=plan.numerics,
        history=history,
        trajectory=Trajectory(search.decisions),
    )
    if plan.noisy:
        result.fun_se = math.nan if estimate is None else estimate.error
    if plan.optimum is not None:
        result.error = fun - plan.optimum
    if plan.constraints.parts:
        result.constr_violation = result.maxcv = violation
    return result


class Trajectory(list):  # type: ignore[type-arg]
    """A list of dicts, one for each decision. It prints as one line, to keep a result short."""

    def __repr__(self) -> str:
        return (
            f"[{len(self)} decisions; the last: {self[-1]}]"
            if len(self) > 1
            else super().__repr__()
        )


def _fault(fun: float) -> str:
    if math.isnan(fun):
        return "The objective was NaN, or failed, at every point."
    if fun == math.inf:
        return "The objective was +inf or NaN at every point."
    return "The objective returned -inf." if fun == -math.inf else ""
