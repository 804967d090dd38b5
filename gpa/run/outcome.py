"""The fields of a run's result, finished or not. `Result` describes them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gpa._core import INFEASIBLE, Tally, score
from gpa._util.text import counted
from gpa._util.types import Array, Stored
from gpa.analysis.confirmation import Confirmation
from gpa.analysis.limits import endless_fall
from gpa.problems.variables.coordinates import Variables
from gpa.run.examination import PLAIN, Examination, unexamined
from gpa.run.state import RunState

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


def result_fields(state: RunState, stop: str | None, briefly: bool = False) -> Stored:
    """`briefly` leaves the answer unexamined."""
    inputs, tally = state.inputs, state.tally()
    x, fun, parts, sign, last = tally.x, tally.value, tally.parts, inputs.sign, state.last_sample()
    estimate = Confirmation.estimate(last[1], last[2].widths) if last and inputs.noisy else None
    rows: Sequence[Array | None] = ()  # the constraints' values at x, if it may be infeasible
    if inputs.impossible is not None:
        x = inputs.impossible.copy()
        rows = [p.linear_values(x[None])[0] if p.linear else None for p in inputs.constraints.parts]
    elif estimate is not None:
        x, fun = inputs.variables.to_user(estimate.x[None])[0].copy(), estimate.value
        rows = parts = estimate.parts
    elif x is not None and tally.violation:
        rows = tally.parts or inputs.constraints.at(x)  # release 0.1.0 did not store them
    violation, words = inputs.constraints.complaints(rows) if rows else (0.0, "")
    if tally.violation and not violation:
        violation, words = math.inf, "a constraint is NaN, or failed"
    fault = "" if x is None else _fault(fun, sign)
    if sign > 0 and fun == math.inf and inputs.problem.facts.why_infinite:
        fault += f" {inputs.problem.facts.why_infinite}"
    if violation:
        fault = f"No feasible point was found. At the nearest, {words}."
    box, converged = inputs.box, _converged(state, stop, bool(x is None or fault))
    endless = "" if x is None or violation else endless_fall(box, x, fun, converged, sign)
    history = tally.history[:, ::2]
    if len(history) and history[-1, 0] < tally.evaluations:
        history = np.concatenate([history, [[tally.evaluations, tally.value]]])
    population, energies = np.empty((0, inputs.box.dim)), np.empty(0)
    if x is not None:
        rank = math.inf if violation else score(fun)
        population, energies = shown_population(state.members(), inputs.variables, x, fun, rank)
    result: Stored = {
        "x": np.full(inputs.box.dim, math.nan) if x is None else x,
        "fun": sign * fun,
        "nfev": tally.evaluations,
        "nfail": tally.failed,
        "nskip": tally.skipped,
        "nit": max(tally.generations - 1, 0),
        "success": stop is not None and x is not None and not fault,
        "converged": converged and not endless,
        "message": " ".join(filter(None, [_REASONS[stop], fault, endless, _failures(tally)])),
        "stop": stop,
        "method": inputs.method["name"],
        "seed": inputs.seed,
        "numerics": inputs.numerics,
        "history": history * [1, sign],
        "trajectory": Trajectory(state.decisions),
        "population": population,
        "population_energies": sign * energies,
    }
    if box.names and (form := box.form()):
        result["params"] = dict.fromkeys(form.names, math.nan) if x is None else form(x)
        if box.choices:
            result["choices"] = [box.names.names[j] for j in box.choices]
    if sign < 0:
        result["maximize"] = True
    if inputs.problem.returns.fits:
        residuals = parts[-1] if parts else None
        result["residuals"], returns = None, inputs.problem.returns
        if residuals is not None and not np.isnan(residuals).all():
            result["residuals"] = (
                returns.loss.restored(residuals) if returns.loss else residuals.copy()
            )
        if returns.residuals and returns.residuals.given:
            result["weighting"] = dict(returns.residuals.given)
    if inputs.noisy:
        result["fun_se"] = math.nan if estimate is None else estimate.error
    if inputs.problem.optimum is not None:
        result["error"] = fun - sign * inputs.problem.optimum
    if inputs.constraints.parts:
        result["constr_violation"] = result["maxcv"] = violation
        result["feasible_from"] = feasible_from(tally)
    result |= unexamined(state)
    if x is not None and not (fault or briefly):
        with np.errstate(all="ignore"):
            result |= Examination(state, result, parts or ()).fields()
        if endless:
            result["warnings"] = [endless]
    if box.choices and x is not None:
        result |= {"x": box.shown(x), "population": box.shown(population)}
    return result


def _converged(state: RunState, stop: str | None, has_failed: bool) -> bool | None:
    """A search that has tried every point needs no other evidence."""
    if stop == "exhausted" and not state.inputs.noisy:
        return not has_failed
    verdict = state.has_converged(state.tally().score)
    return verdict and not has_failed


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
    values = np.where(abs(scores) < PLAIN, scores, np.copysign(np.inf, scores))
    first = value if score < INFEASIBLE else np.inf
    return np.concatenate([best[None], points]), np.concatenate([[first], values])
