"""Runs of a solver on a suite, kept so that a benchmark resumes and shares them.

gpa's runs stay in results/ until its source changes. Those of other libraries take an hour and do
not depend on gpa, so they are committed in bench/rivals.jsonl; delete that to measure them again.
"""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import gpa
from bench.common import ROOT, Array
from bench.rivals import RIVALS
from bench.suites import SUITES
from gpa.parallel import core_count
from gpa.study import BudgetSpent
from gpa.study.reporting.statistics import Standing, rank_sum

FLOOR = 1e-8
RIVALS_NUMERICS = 2  # in the names of other libraries' kept runs, which do not depend on it
OURS, THEIRS = ROOT / "results" / "trials.jsonl", ROOT / "bench" / "rivals.jsonl"


class Trial(NamedTuple):
    solver: str | gpa.Method  # a rival's name, or one of gpa's methods
    suite: str
    function: int
    dim: int
    budget: int
    run: int
    numerics: int = gpa.NUMERICS


@cache
def _source() -> str:
    folders = (
        "csrc",
        *(f"gpa/{name}" for name in ("adaptation", "engines", "jobs", "problems", "run")),
    )
    files = sorted(
        f
        for folder in folders
        for f in (ROOT / folder).rglob("*")
        if f.suffix in (".py", ".c", ".h")
    )
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def each(work: Callable[[Any], Any], tasks: Sequence[Any], ours: bool) -> list[Any]:
    """`work` of each task, on all cores. `ours` says whether the results depend on gpa's source."""
    names = [f"{work.__name__} {task!r} {_source() if ours else ''}" for task in tasks]
    OURS.parent.mkdir(exist_ok=True)
    with (OURS if ours else THEIRS).open("a+") as file:
        file.seek(0)
        known = dict(json.loads(line) for line in file if line.endswith("\n"))
        missing = {name: task for name, task in zip(names, tasks, strict=True) if name not in known}
        with ProcessPoolExecutor(core_count()) as pool:
            for name, outcome in zip(missing, pool.map(work, missing.values()), strict=True):
                known[name] = outcome
                print(json.dumps([name, outcome]), file=file, flush=True)
    return [known[name] for name in names]


def errors_of(trial: Trial) -> list[float]:
    """After a tenth of the budget, and at its end. A run that is below the floor is stopped."""
    solver, suite, number, dim, budget, run, numerics = trial
    function, bounds, optimum, constraints = SUITES[suite][0](number, dim, run)
    seed = 1000 * run + number + 1
    if isinstance(solver, str):
        history = _history(RIVALS[solver], function, bounds, budget, seed, optimum + FLOOR / 2)
    else:
        options: Any = {"seed": seed, "max_evals": budget, "numerics": numerics}
        options |= {"constraints": constraints, "vectorized": True, "target": optimum + FLOOR / 2}
        result = solver.minimize(function, bounds, **options)
        history = result.history if result.success else np.array([[budget, math.inf]])
    early = history[history[:, 0] <= budget / 10, 1]
    return [max(value - optimum, FLOOR) for value in (early.min(initial=math.inf), history[-1, 1])]


def _history(
    solver: Any, function: Any, bounds: Array, budget: int, seed: int, target: float
) -> Array:
    steps, spent = [(0, math.inf)], 0

    def counted(rows: Array) -> Array:
        nonlocal spent
        values = function(np.asarray(rows)[: budget - spent])
        spent += len(values)
        if (least := float(np.fmin.reduce(values))) < steps[-1][1]:
            steps.append((spent, least))
        if spent == budget or least <= target:
            raise BudgetSpent
        return np.asarray(values)

    with suppress(BudgetSpent, RuntimeError):  # minionpy turns any exception into the second
        solver(counted, bounds, budget, seed)
    if spent < budget / 2 and steps[-1][1] > target:
        raise RuntimeError(f"{solver} stopped after {spent} of {budget} evaluations")
    return np.array(steps)


def errors(
    solver: str | gpa.Method,
    suite: str,
    dim: int,
    budget: int,
    runs: int,
    numerics: int = gpa.NUMERICS,
    functions: Iterable[int] | None = None,
) -> Array:
    """Indexed by function, run, and early (0) or final (1)."""
    numerics = RIVALS_NUMERICS if isinstance(solver, str) else numerics
    trials = [
        Trial(solver, suite, function, dim, budget, run, numerics)
        for function in (SUITES[suite][1] if functions is None else functions)
        for run in range(runs)
    ]
    ours = not isinstance(solver, str) and numerics == gpa.NUMERICS
    return np.array(each(errors_of, trials, ours)).reshape(-1, runs, 2)


def share_of_targets(found: Array) -> float:
    """COCO's 51, from 1e2 down to 1e-8."""
    return float((found[..., None] <= np.logspace(2, -8, 51) * (1 + 1e-12)).mean())


def record(ours: Array, theirs: Array) -> Standing:
    """Wins, losses and ties over the functions, by rank-sum tests at 95%. Errors that agree to nine
    digits are the same minimum."""
    rounded = np.vectorize(lambda error: float(f"{error:.8e}"))
    return Standing.of(map(rank_sum, rounded(ours[..., 1]), rounded(theirs[..., 1])))
