"""The result of a run, finished or not."""

import math
from typing import TYPE_CHECKING

import numpy as np

from gpa.run.search import Search

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_REASONS = {
    None: "The run has not finished.",
    "max_evals": "The budget of evaluations is spent.",
    "target": "The target is reached.",
    "patience": "The best value stopped improving, and patience ran out.",
    "max_time": "The time is up.",
    "callback": "The callback stopped the run.",
}


def make_result(search: Search, stop: str | None) -> "OptimizeResult":
    from scipy.optimize import OptimizeResult  # slow to import

    plan, tally = search.plan, search.tally()
    x, fun = tally.x, tally.value
    violation = 0.0
    if x is not None and tally.violation:
        violation = float(plan.constraints.excess(x[None]).max())
    fault = _fault(fun, tally.violation) if x is not None else ""
    history = tally.history[:, ::2]
    if len(history) and history[-1, 0] < tally.evaluations:
        history = np.concatenate([history, [[tally.evaluations, fun]]])
    result = OptimizeResult(
        x=np.full(plan.box.dim, math.nan) if x is None else x,
        fun=fun,
        nfev=tally.evaluations,
        nit=max(tally.generations - 1, 0),
        success=stop is not None and x is not None and not fault,
        message=f"{_REASONS[stop]} {fault}".strip(),
        stop=stop,
        method=plan.method["name"],
        seed=plan.seed,
        numerics=plan.numerics,
        history=history,
        trajectory=Trajectory(search.trajectory),
    )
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


def _fault(fun: float, violation: float) -> str:
    if violation:
        return f"No feasible point was found; the least total violation is {violation:g}."
    if math.isnan(fun):
        return "The objective was NaN, or failed, at every point."
    if fun == math.inf:
        return "The objective was +inf or NaN at every point."
    return "The objective returned -inf." if fun == -math.inf else ""
