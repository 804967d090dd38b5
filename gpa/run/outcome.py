"""The fields of a run's result, finished or not. `Result` describes them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gpa._core import INFEASIBLE, Tally, score
from gpa._text import counted
from gpa._types import Array, Stored
from gpa.adaptation.confirmation import Confirmation
from gpa.adaptation.covariance import Slopes
from gpa.run.population import shown_population
from gpa.run.search import Search

if TYPE_CHECKING:
    from gpa.run.result import Result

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


def as_result(fields: Stored) -> "Result":
    from gpa.run.result import Result  # slow to import

    return Result(fields)


def result_fields(search: Search, stop: str | None) -> Stored:
    plan, tally = search.plan, search.tally()
    x, fun, parts, sign, last = tally.x, tally.value, tally.parts, plan.sign, search.last_sample()
    estimate = Confirmation.estimate(last[1], last[2].widths) if last and plan.noisy else None
    rows: Sequence[Array | None] = ()  # the constraints' values at x, if it may be infeasible
    if plan.impossible is not None:
        x = plan.impossible.copy()
        rows = [p.linear_values(x[None])[0] if p.linear else None for p in plan.constraints.parts]
    elif estimate is not None:
        x, fun = plan.variables.to_user(estimate.x[None])[0].copy(), estimate.value
        rows = parts = estimate.parts
    elif x is not None and tally.violation:
        rows = tally.parts or plan.constraints.at(x)  # release 0.1.0 did not store them
    violation, words = plan.constraints.complaints(rows) if rows else (0.0, "")
    if tally.violation and not violation:
        violation, words = math.inf, "a constraint is NaN, or failed"
    fault = "" if x is None else _fault(fun, sign)
    if violation:
        fault = f"No feasible point was found. At the nearest, {words}."
    history = tally.history[:, ::2]
    if len(history) and history[-1, 0] < tally.evaluations:
        history = np.concatenate([history, [[tally.evaluations, tally.value]]])
    population, energies = np.empty((0, plan.box.dim)), np.empty(0)
    if x is not None:
        rank = math.inf if violation else score(fun)
        population, energies = shown_population(search.members(), plan.variables, x, fun, rank)
    result: Stored = {
        "x": np.full(plan.box.dim, math.nan) if x is None else x,
        "fun": sign * fun,
        "nfev": tally.evaluations,
        "nfail": tally.failed,
        "nskip": tally.skipped,
        "nit": max(tally.generations - 1, 0),
        "success": stop is not None and x is not None and not fault,
        "message": " ".join(filter(None, [_REASONS[stop], fault, _failures(tally)])),
        "stop": stop,
        "method": plan.method["name"],
        "seed": plan.seed,
        "numerics": plan.numerics,
        "history": history * [1, sign],
        "trajectory": Trajectory(search.decisions),
        "population": population,
        "population_energies": sign * energies,
    }
    if form := plan.box.form():
        result["params"] = dict.fromkeys(form.names, math.nan) if x is None else form(x)
    if sign < 0:
        result["maximize"] = True
    if plan.posed.returns.fits:
        residuals = parts[-1] if parts else None
        result["residuals"] = (
            None if residuals is None or np.isnan(residuals).all() else residuals.copy()
        )
        result["covariance"] = None
        if last and isinstance(plan.ending, Slopes) and not fault:
            with np.errstate(all="ignore"):
                result["covariance"] = plan.ending.covariance(*last)
    if plan.noisy:
        result["fun_se"] = math.nan if estimate is None else estimate.error
    if plan.optimum is not None:
        result["error"] = fun - sign * plan.optimum
    if plan.constraints.parts:
        result["constr_violation"] = result["maxcv"] = violation
        result["feasible_from"] = feasible_from(tally)
    return result


def feasible_from(tally: Tally) -> int | None:
    """The evaluation from which the history's values are those of feasible points."""
    evaluations, scores, _ = tally.history.T
    return next(map(int, evaluations[scores < INFEASIBLE]), None)


class Trajectory(list):  # type: ignore[type-arg]
    """A list of dicts, one for each decision. It prints as one line, to keep a result short."""

    def __repr__(self) -> str:
        return (
            f"[{len(self)} decisions; the last: {self[-1]}]"
            if len(self) > 1
            else super().__repr__()
        )


def _fault(fun: float, sign: float) -> str:
    worst, best = ("+inf", "-inf") if sign > 0 else ("-inf", "+inf")
    if math.isnan(fun):
        return "The objective was NaN, or failed, at every point."
    if fun == math.inf:
        return f"The objective was {worst} or NaN at every point."
    return f"The objective returned {best}." if fun == -math.inf else ""


def _failures(tally: Tally) -> str:
    if not tally.failed:
        return ""
    count = counted(tally.failed, "evaluation")
    if tally.fault is None:
        return f"{count} gave NaN."
    return f"{count} failed. The first error was at {tally.fault[1]}: {tally.fault[0]}"
