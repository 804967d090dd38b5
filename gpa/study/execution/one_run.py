"""Doing one run of a study, wherever it was sent."""

import json
import math
import time
import traceback
from importlib import import_module
from typing import Any

import numpy as np

from gpa._util.version import VERSION
from gpa.methods import Method
from gpa.run import driver
from gpa.run.outcome import feasible_from
from gpa.run.problem import CheckedProblem
from gpa.study.definition.solvers import run_solver
from gpa.study.definition.study import Study, Unit
from gpa.study.execution.store import StoredRun

Outcome = tuple[StoredRun, bytes]  # a record, and its details as JSON


def head(unit: Unit) -> StoredRun:
    suite, function, dim = unit.case.key
    return {
        "method": unit.entry.label,
        "suite": suite,
        "function": function,
        "dim": dim,
        "run": unit.run,
        "seed": unit.seed,
        "versions": {"gpa": VERSION, "numerics": unit.numerics, "numpy": np.__version__},
    }


def failed(unit: Unit, why: str) -> Outcome:
    return head(unit) | {"failure": why}, b""


def execute(unit: Unit) -> Outcome:
    if unit.entry.method is None:
        import_module("scipy.optimize")  # so that the first run is not charged for it
    try:
        checked = unit.case.checked(unit.numerics, unit.run)
        began = time.perf_counter()
        found = _solve(unit, checked)
    except (Exception, SystemExit):
        return failed(unit, traceback.format_exc())
    seconds = time.perf_counter() - began
    optimum, fun, sign = unit.case.optimum(checked), found["fun"], checked.returns.sign
    feasible = not found.get("constr_violation")
    error = math.nan if optimum is None else sign * fun - sign * optimum
    record: StoredRun = head(unit) | {
        "fun": fun,
        "error": error if feasible else math.inf,
        "feasible": feasible,
        "nfev": found["nfev"],
        "seconds": seconds,
    }
    if "feasible_from" in found:
        record["feasible_from"] = found["feasible_from"]
    if found.get("nfail"):
        record["nfail"] = found["nfail"]
    if unit.case.key[0] == "bbob" and optimum is not None:
        record["instance"], record["optimum"] = unit.run + 1, optimum
    details = {
        "x": found["x"].tolist(),
        "history": found["history"].tolist(),
        "trajectory": found["trajectory"],
    }
    return record, json.dumps(details, separators=(",", ":")).encode()


def _solve(unit: Unit, checked: CheckedProblem) -> Any:
    entry, case, run, seed, numerics = unit
    if entry.method is not None:
        options: Any = case.run_options | {
            "seed": seed,
            "numerics": numerics,
            "max_evals": case.max_evals,
        }
        method, function = entry.method, case.function_for(run)
        if type(method).minimize is not Method.minimize and not case.fits:
            return method.minimize(function, case.bounds, **options)
        recipe = method.controller, method.recipe
        return driver.solve(*recipe, function, case.bounds, options, case.fits)
    tally = run_solver(entry.solve(), entry.settings, case, checked, seed, numerics)
    sign = checked.returns.sign
    return {
        "x": tally.x,
        "fun": sign * tally.value,
        "nfev": tally.evaluations,
        "nfail": tally.failed,
        "constr_violation": tally.violation,
        "feasible_from": feasible_from(tally),
        "history": tally.history[:, ::2] * [1, sign],
        "trajectory": [],
    }


def execute_numbered(study: Study, numbers: tuple[int, int, int, int]) -> Outcome:
    """In a worker, which has the study and is told a unit's method and problem by number."""
    entry, case, run, numerics = numbers
    return execute(study.unit(study.entries[entry], study.cases[case], run, numerics))
