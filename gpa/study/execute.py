"""Doing one run of a study, wherever it was sent."""

import json
import math
import pickle
import time
import traceback
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np

from gpa._types import Stored
from gpa._version import NUMERICS, VERSION
from gpa.parallel.signals import interruptibly
from gpa.study.cases import OWN, Case
from gpa.study.entries import Entry
from gpa.study.solvers import run_solver
from gpa.study.spec import Unit

Outcome = tuple[Stored, bytes]  # a record, and its details as JSON


def head(unit: Unit) -> Stored:
    suite, function, dim = unit.case.key
    return {
        "method": unit.entry.label,
        "suite": suite,
        "function": function,
        "dim": dim,
        "run": unit.run,
        "seed": unit.seed,
        "versions": {"gpa": VERSION, "numerics": NUMERICS, "numpy": np.__version__},
    }


def execute(unit: Unit) -> Outcome:
    import_module("scipy.optimize")  # so that the first run is not charged for it
    began = time.perf_counter()
    try:
        found = _solve(unit.entry, unit.case, unit.seed)
    except (Exception, SystemExit):
        return head(unit) | {"failure": traceback.format_exc()}, b""
    seconds, optimum = time.perf_counter() - began, unit.case.optimum
    record = head(unit) | {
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


def _solve(entry: Entry, case: Case, seed: int) -> Any:
    if entry.method is not None:
        return entry.method.minimize(
            case.function, case.bounds, seed=seed, max_evals=case.max_evals, **case.options
        )
    tally = run_solver(
        entry.solve(), entry.settings, case.objective(), case.box(), case.max_evals, seed
    )
    return {
        "x": tally.x,
        "fun": tally.value,
        "nfev": tally.evaluations,
        "constr_violation": tally.violation,
        "history": tally.history[:, ::2],
        "trajectory": [],
    }


_unpickled = lru_cache(maxsize=16)(pickle.loads)


def execute_pickled(entry: bytes, case: bytes, run: int, seed: int) -> Outcome:
    return interruptibly(execute, Unit(_unpickled(entry), _unpickled(case), run, seed))


# A CEC-2013 evaluation's cost in rotations, transformations included.
_CEC_WORK = (
    1,
    2,
    4,
    2,
    1,
    2,
    6,
    8,
    7,
    2,
    4,
    6,
    6,
    3,
    3,
    5,
    2,
    4,
    2,
    5,
    8,
    5,
    7,
    13,
    13,
    16,
    16,
    15,
)


def estimate(entry: Entry, case: Case) -> float:
    """A run's rough seconds: enough to order runs, and to weigh them in the time left."""
    suite, function, dim = case.key
    settings = entry.method.recipe["settings"] or {} if entry.method else {}
    sparse = settings.get("crossover") == "exp"
    engine = 2e-5 if entry.method is None else 2e-7 if sparse else 2e-7 + 4e-9 * dim
    if suite == "cec2013":
        return case.max_evals * (
            engine + _CEC_WORK[int(function) - 1] * dim * (1.5e-9 + 3e-11 * dim)
        )
    return case.max_evals * (engine + (1e-5 if suite == OWN else 0))
