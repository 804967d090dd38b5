"""`auto` on dear problems, beside the specialists.

    python -m bench.dear [serial] [batches] [time]

The rivals' runs take an hour, and are kept in bench/rivals.jsonl. Those of `auto` take minutes.
"""

import math
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import NonlinearConstraint
from scipy.stats import qmc

import gpa
from bench.common import Array, headline, machine, publish, show, table
from bench.dear_problems import PROBLEMS, Dear, dear
from bench.dear_rivals import RIVALS
from bench.trials import each
from gpa.study import BudgetSpent

CUT_OFF, WORST = -4, 2  # of a run's score
RUNS = {"Optuna's GP": 2, "Optuna's TPE": 3, "DYCORS": 3}
USUAL_RUNS = 6
NUMERICS = {"`auto`": gpa.NUMERICS, "`auto` of numerics 2": 2}
BUDGETS: dict[str, Callable[[int], int]] = {
    "10·n": lambda dim: 10 * dim,
    "25·n": lambda dim: 25 * dim,
    "100": lambda dim: 100,
}


class Task(NamedTuple):
    solver: str
    problem: str
    run: int
    budgets: tuple[int, ...]  # after which the answer is read
    batch: int = 1


@cache
def _dim(name: str) -> int:
    return len(dear(name, 0).best)


def _yardstick(problem: Dear, run: int) -> float:
    """The regret of the best of 10·n Sobol points, or of the first that is feasible."""
    dim = len(problem.best)
    points = qmc.scale(qmc.Sobol(dim, rng=run).random(4096), *problem.bounds.T)
    regret = min(map(problem.regret, points[: 10 * dim]))
    return regret if regret < np.inf else next(r for r in map(problem.regret, points) if r < np.inf)


def _solve(task: Task, problem: Dear, f: Callable[[Array], float]) -> None:
    budget, seed = max(task.budgets), task.run + 1
    with suppress(BudgetSpent), warnings.catch_warnings(action="ignore"):
        if task.solver in NUMERICS:
            limit = problem.constraint and NonlinearConstraint(problem.constraint, -np.inf, 0)
            options: Any = {"seed": seed, "max_evals": budget, "numerics": NUMERICS[task.solver]}
            gpa.Auto(batch=task.batch).minimize(f, problem.bounds, constraints=limit, **options)
        else:
            batch = [task.batch] if task.batch > 1 else []
            RIVALS[task.solver](f, problem, budget, seed, *batch)


class Judge:
    """The objective of one run. The answer is the feasible point with the lowest value seen, and is
    judged without noise."""

    def __init__(self, name: str, run: int, budget: int) -> None:
        self.problem, self._run, self._budget = dear(name, run), run, budget
        self._rng, self._seen = np.random.default_rng(run), list[tuple[float, float]]()

    def __call__(self, x: Array) -> float:
        if len(self._seen) == self._budget:
            raise BudgetSpent
        problem = self.problem
        value, regret = problem.function(x) + problem.noise * self._rng.normal(), problem.regret(x)
        self._seen.append((value if regret < np.inf else np.inf, regret))
        return float(value)

    def scores(self, counts: Sequence[int]) -> list[float]:
        """After so many evaluations."""
        ratios = np.array([min(self._seen[:count])[1] for count in counts])
        ratios /= _yardstick(self.problem, self._run)
        return [round(score, 3) for score in np.log10(np.clip(ratios, 10.0**CUT_OFF, 10.0**WORST))]


def dear_scores(task: Task) -> list[float]:
    judge = Judge(task.problem, task.run, max(task.budgets))
    _solve(task, judge.problem, judge)
    return judge.scores(task.budgets)


def scores(solver: str, budgets: Sequence[Callable[[int], int]], batch: int = 1) -> Array:
    """Indexed by budget, problem and run. A solver that is told its budget runs once for each."""
    runs, told = RUNS.get(solver, USUAL_RUNS), solver in NUMERICS or solver == "DYCORS"
    found = []
    for group in [[budget] for budget in budgets] if told else [budgets]:
        tasks = [
            Task(solver, name, run, tuple(budget(_dim(name)) for budget in group), batch)
            for name in PROBLEMS
            for run in range(runs)
        ]
        found += [*np.transpose(each(dear_scores, tasks, ours=solver == "`auto`"))]
    return np.reshape(found, (len(budgets), len(PROBLEMS), runs))


def _row(label: str, found: Array, ours: Array) -> list[str]:
    """With the score of `auto` on the same runs, where a rival has fewer."""
    runs = found.shape[-1]
    cells = [
        f"{theirs.mean():.2f}" + (f" ({own[:, :runs].mean():.2f})" if runs < USUAL_RUNS else "")
        for theirs, own in zip(found, ours, strict=True)
    ]
    return [label, str(runs), *(cell.replace("-", "−") for cell in cells)]


def serial() -> str:
    solvers = *NUMERICS, "PyBADS", "COBYQA", "Optuna's GP", "Optuna's TPE"
    found = {solver: scores(solver, [*BUDGETS.values()]) for solver in solvers}
    rows = [_row(solver, found[solver], found["`auto`"]) for solver in solvers]
    ours, theirs = (found[solver][-1].mean(axis=1) for solver in ("`auto`", "COBYQA"))
    nearer = [int((gap > math.log10(2)).sum()) for gap in (theirs - ours, ours - theirs)]
    headline(
        "dear", "at least twice as near the optimum on {}, and twice as far on {}".format(*nearer)
    )
    return table(["evaluations", "runs", *BUDGETS], rows)


def in_rounds(solver: str) -> Array:
    def times(count: int) -> Callable[[int], int]:
        return lambda dim: count

    return np.concatenate([scores(solver, [times(10 * w), times(20 * w)], w) for w in (8, 32)])


def batches() -> str:
    found = {solver: in_rounds(solver) for solver in (*NUMERICS, "DYCORS")}
    rows = [_row(solver, found[solver], found["`auto`"]) for solver in found]
    return table(["workers × rounds", "runs", "8 × 10", "8 × 20", "32 × 10", "32 × 20"], rows)


def _own_milliseconds(solver: str, name: str, budget: int, batch: int) -> float:
    problem, inside = dear(name, 0), 0.0

    def f(x: Array) -> float:
        nonlocal inside
        began = time.process_time()
        value = float(problem.function(x))
        inside += time.process_time() - began
        return value

    began = time.process_time()
    _solve(Task(solver, name, 0, (budget,), batch), problem, f)
    return 1e3 * (time.process_time() - began - inside) / budget


def own_time() -> str:
    rows = []
    for name, budget in (
        ("Branin", 50),
        ("Ackley", 100),
        ("Levy", 400),
        ("BBOB f14", 200),
        ("BBOB f14", 1000),
    ):
        cells = []
        for batch in 1, 8:
            for solver in "`auto`", "DYCORS":  # so that neither pays for its imports
                _own_milliseconds(solver, "Branin", 24, batch)
            own, theirs = (_own_milliseconds(s, name, budget, batch) for s in ("`auto`", "DYCORS"))
            cells.append(f"{own:.2f} ({own / theirs:.2f})")
        rows.append([f"n = {_dim(name)}, {budget:,} evaluations", *cells])
    header = ["ms for an evaluation (share of DYCORS's)", "`batch=1`", "`batch=8`"]
    return f"{table(header, rows)}\n\n{machine('pySOT')}"


TABLES = {"serial": serial, "batches": batches}

if __name__ == "__main__":
    for name in sys.argv[1:] or [*TABLES, "time"]:
        if name == "time":
            show(own_time())
        else:
            publish("results.md", f"dear {name}", TABLES[name]())
