"""Doing one run of a study, wherever it was sent."""

import json
import math
import time
import traceback
from importlib import import_module
from typing import Any

import numpy as np

from gpa._version import VERSION
from gpa.study.definition.solvers import run_solver
from gpa.study.definition.study import Study, Unit
from gpa.study.execution.records import Record

Outcome = tuple[Record, bytes]  # a record, and its details as JSON


def head(unit: Unit) -> Record:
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
    import_module("scipy.optimize")  # so that the first run is not charged for it
    began = time.perf_counter()
    try:
        found = _solve(unit)
    except (Exception, SystemExit):
        return failed(unit, traceback.format_exc())
    seconds, optimum = time.perf_counter() - began, unit.case.optimum
    record: Record = head(unit) | {
        "fun": found["fun"],
        "error": math.nan if optimum is None else found["fun"] - optimum,
        "feasible": not found.get("constr_violation"),
        "nfev": found["nfev"],
        "seconds": seconds,
    }
    details = {
        "x": found["x"].tolist(),
        "history": found["history"].tolist(),
        "trajectory": found["trajectory"],
    }
    return record, json.dumps(details, separators=(",", ":")).encode()


def _solve(unit: Unit) -> Any:
    entry, case, _, seed, numerics = unit
    if entry.method is not None:
        return entry.method.minimize(
            case.function,
            case.bounds,
            seed=seed,
            numerics=numerics,
            max_evals=case.max_evals,
            **case.options,
        )
    tally = run_solver(
        entry.solve(), entry.settings, case.objective(numerics), case.box(), case.max_evals, seed
    )
    return {
        "x": tally.x,
        "fun": tally.value,
        "nfev": tally.evaluations,
        "constr_violation": tally.violation,
        "history": tally.history[:, ::2],
        "trajectory": [],
    }


def execute_numbered(study: Study, numbers: tuple[int, int, int, int]) -> Outcome:
    """In a worker, which has the study and is told a unit's method and problem by number."""
    entry, case, run, numerics = numbers
    return execute(study.unit(study.entries[entry], study.cases[case], run, numerics))
