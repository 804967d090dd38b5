"""Asynchronous `auto` beside other solvers, on a simulated clock with log-normal evaluation times.

    python -m bench.clock [dear] [bbob]

The rivals' runs take a quarter of an hour, and are kept in bench/rivals.jsonl.
"""

import heapq
import math
import sys
import warnings
from collections.abc import Callable, Iterator
from itertools import count, islice, takewhile
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import NonlinearConstraint

import gpa
from bench import dear
from bench.common import Array, publish, table
from bench.dear_problems import PROBLEMS
from bench.dear_rivals import made_finite
from bench.suites import SUITES
from bench.trials import FLOOR, each, share_of_targets

MEAN = math.exp(0.5)  # of a log-normal time with the median 1 and sigma 1
EACH, WORKERS, RUNS = 20, (8, 32), 2  # EACH: evaluations for each worker, or as many mean times
OURS, IN_BATCHES = "`asynchronous=True`", "`Auto(batch=workers)`"

Objective = Callable[[Array], Any]
# Asks for up to so many points. Each comes with the function that evaluates it and tells the value.
Solver = Callable[[int], list[Callable[[], Any]]]


def durations(run: int) -> Iterator[float]:
    rng = np.random.default_rng([run, 1])
    return (rng.lognormal() for _ in count())


def simulate(ask: Solver, workers: int, budget: int, run: int) -> list[float]:
    """The times at which the evaluations end, if a free worker asks for a point at once."""
    times, numbers, busy, ends = durations(run), count(), list[Any](), [0.0]
    while True:
        for finish in ask(min(workers, budget + 1 - len(ends)) - len(busy)):
            heapq.heappush(busy, (ends[-1] + next(times), next(numbers), finish))
        if not busy:
            return ends[1:]
        end, _, finish = heapq.heappop(busy)
        ends.append(end)
        finish()


def rounds_within(span: float, workers: int, run: int) -> int:
    times = durations(run)
    ends = np.cumsum([max(islice(times, workers)) for _ in range(int(span) + 1)])
    return max(1, len(list(takewhile(lambda end: end <= span, ends))))


def ours(f: Objective, bounds: Array, workers: int, **options: Any) -> Solver:
    run = gpa.Auto(batch=workers).start(bounds, asynchronous=True, **options)

    def finisher(x: Array) -> Callable[[], None]:
        return lambda: run.tell([f(x)], points=[x])

    return lambda wanted: list(map(finisher, run.ask(wanted)))


def _excess(trial: Any) -> list[float]:
    return [trial.user_attrs["excess"]]


def tpe(judge: dear.Judge, workers: int, seed: int) -> Solver:
    """With the constant liar, which Optuna advises for runs in parallel."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem, f = judge.problem, made_finite(judge)
    limits = _excess if problem.constraint else None
    sampler = optuna.samplers.TPESampler(seed=seed, constant_liar=True, constraints_func=limits)
    study = optuna.create_study(sampler=sampler)

    def one() -> Callable[[], Any]:
        trial = study.ask()
        x = np.array([trial.suggest_float(f"x{j}", *ends) for j, ends in enumerate(problem.bounds)])
        trial.set_user_attr("excess", problem.constraint and float(problem.constraint(x)))
        return lambda: study.tell(trial, f(x))

    return lambda wanted: [one() for _ in range(wanted)]


def ngopt(judge: dear.Judge, workers: int, seed: int) -> Solver:
    import nevergrad

    (low, high), f = judge.problem.bounds.T, made_finite(judge, judge.problem.constraint)
    space = nevergrad.p.Array(shape=low.shape, lower=0, upper=1)
    space.random_state.seed(seed)
    solver = nevergrad.optimizers.NGOpt(space, budget=EACH * workers, num_workers=workers)

    def one() -> Callable[[], Any]:
        candidate = solver.ask()
        return lambda: solver.tell(candidate, f(low + candidate.value * (high - low)))

    return lambda wanted: [one() for _ in range(wanted)]


RIVALS = {"Optuna's TPE": tpe, "nevergrad's NGOpt": ngopt}


class Race(NamedTuple):
    solver: str
    problem: Any
    workers: int
    run: int


def clocked_scores(race: Race) -> list[float]:
    """After EACH mean times, and after EACH evaluations a worker."""
    solver, name, workers, run = race
    budget, span = EACH * workers, EACH * MEAN
    if solver == IN_BATCHES:
        budgets = workers * rounds_within(span, workers, run), budget
        tasks = [dear.Task("`auto`", name, run, (budget,), workers) for budget in budgets]
        return [dear.dear_scores(task)[0] for task in tasks]
    judge = dear.Judge(name, run, budget)
    with warnings.catch_warnings(action="ignore"):
        if solver == OURS:
            limit = judge.problem.constraint
            options = {"constraints": limit and NonlinearConstraint(limit, -np.inf, 0)}
            ask = ours(
                judge, judge.problem.bounds, workers, seed=run + 1, max_evals=budget, **options
            )
        else:
            ask = RIVALS[solver](judge, workers, run + 1)
        ends = simulate(ask, workers, budget, run)
    return judge.scores([sum(end <= span for end in ends), budget])


def on_dear_problems() -> str:
    def row(solver: str) -> list[float]:
        races = [
            Race(solver, name, w, run) for w in WORKERS for name in PROBLEMS for run in range(RUNS)
        ]
        found = np.reshape(each(clocked_scores, races, solver not in RIVALS), (len(WORKERS), -1, 2))
        return [*found.mean(axis=1).T.flat]

    rows = [
        [solver, *(f"{score:.2f}" for score in row(solver))]
        for solver in (*RIVALS, IN_BATCHES, OURS)
    ]
    dycors = dear.in_rounds("DYCORS")[1::2, :, :RUNS].mean(axis=(1, 2))
    rows = [*rows[::-1], ["DYCORS, in batches", "", "", *(f"{score:.2f}" for score in dycors)]]
    header = [f"{w} workers, equal {what}" for what in ("time", "evaluations") for w in WORKERS]
    return table(["score", *header], [[cell.replace("-", "−") for cell in row] for row in rows])


BBOB_DIM, BBOB_EACH = 10, 300


def clocked_error(race: Race) -> float:
    """After BBOB_EACH mean times. A budget for that time is what a user would give."""
    solver, number, workers, run = race
    f, bounds, optimum, _ = SUITES["bbob"][0](number, BBOB_DIM, run)
    options: Any = {"seed": run + 1, "target": optimum + FLOOR / 2}
    budget, span, values = BBOB_EACH * workers, BBOB_EACH * MEAN, list[float]()
    if solver == OURS:

        def noted(x: Array) -> float:
            values.append(f(x[None])[0])
            return values[-1]

        ends = simulate(
            ours(noted, bounds, workers, max_evals=budget, **options), workers, budget, run
        )
        return max(min(values[: sum(end <= span for end in ends)]) - optimum, FLOOR)
    if solver == IN_BATCHES:
        budget = workers * rounds_within(span, workers, run)
    result = gpa.Auto(batch=workers).minimize(
        f, bounds, vectorized=True, max_evals=budget, **options
    )
    return max(result.fun - optimum, FLOOR)


def on_bbob() -> str:
    def cell(solver: str, workers: int) -> str:
        races = [Race(solver, f, workers, run) for f in SUITES["bbob"][1] for run in range(RUNS)]
        return f"{share_of_targets(np.array(each(clocked_error, races, ours=True))):.2f}"

    solvers = OURS, IN_BATCHES, "the same, given as many evaluations"
    rows = [[solver, *(cell(solver, workers) for workers in WORKERS)] for solver in solvers]
    return table(["share of targets", *(f"{workers} workers" for workers in WORKERS)], rows)


TABLES = {"dear": on_dear_problems, "bbob": on_bbob}

if __name__ == "__main__":
    for name in sys.argv[1:] or TABLES:
        publish("results.md", f"clock {name}", TABLES[name]())
