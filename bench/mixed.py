"""`auto` on problems with unordered choices, beside Optuna's TPE and nevergrad's NGOpt.

    python -m bench.mixed

The rivals' runs take half an hour, and are kept in bench/rivals.jsonl.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import gpa
from bench.common import Array, publish, table
from bench.mixed_problems import PROBLEMS, MixedProblem
from bench.trials import each

BUDGETS = {100: 5, 1000: 2}  # each with its runs
RANDOM_POINTS = 200  # whose median is the yardstick

Function = Callable[[list[str], Any], float]


def _values(count: int) -> list[str]:
    return [f"v{i}" for i in range(count)]


def ours(f: Function, problem: MixedProblem, budget: int, seed: int) -> None:
    choices = {f"c{j}": gpa.Choice(_values(count)) for j, count in enumerate(problem.choices)}
    ranges = {"x": (0, np.ones(problem.ranges))} if problem.ranges else {}
    gpa.minimize(
        lambda p: f([p[name] for name in choices], p.get("x", [])),
        choices | ranges,
        seed=seed,
        max_evals=budget,
    )


def tpe(f: Function, problem: MixedProblem, budget: int, seed: int) -> None:
    import optuna

    def objective(trial: Any) -> float:
        listed = enumerate(problem.choices)
        picked = [trial.suggest_categorical(f"c{j}", _values(count)) for j, count in listed]
        return f(picked, [trial.suggest_float(f"x{j}", 0, 1) for j in range(problem.ranges)])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)).optimize(objective, budget)


def ngopt(f: Function, problem: MixedProblem, budget: int, seed: int) -> None:
    import nevergrad

    kinds = nevergrad.p
    ranges = [kinds.Array(shape=(problem.ranges,), lower=0, upper=1)] if problem.ranges else []
    space = kinds.Tuple(*(kinds.Choice(_values(count)) for count in problem.choices), *ranges)
    space.random_state.seed(seed)
    count = len(problem.choices)
    solver = nevergrad.optimizers.NGOpt(space, budget=budget)
    solver.minimize(lambda point: f(list(point[:count]), point[-1] if ranges else []))


SOLVERS = {"`auto`": ours, "TPE": tpe, "NGOpt": ngopt}


class Contest(NamedTuple):
    solver: str
    problem: str
    budget: int
    run: int


def _made(name: str, run: int) -> MixedProblem:
    return PROBLEMS[name](np.random.default_rng([list(PROBLEMS).index(name), run]))


def lowest_mixed(contest: Contest) -> float:
    problem, values = _made(contest.problem, contest.run), list[float]()

    def f(picked: list[str], x: Any) -> float:
        values.append(float(problem.function([int(v[1:]) for v in picked], np.array(x, float))))
        return values[-1]

    with warnings.catch_warnings(action="ignore"):
        SOLVERS[contest.solver](f, problem, contest.budget, contest.run + 1)
    return min(values[: contest.budget])


def typical(name: str, run: int) -> float:
    problem, rng = _made(name, run), np.random.default_rng(run)
    points = (
        (rng.integers(problem.choices), rng.random(problem.ranges)) for _ in range(RANDOM_POINTS)
    )
    return float(np.median([problem.function(*point) for point in points]))


def gaps(budget: int, runs: int) -> Array:
    """By solver, problem and run: the distance above the best of the solvers, as a percentage of
    that of a typical random point."""
    cases = [(name, run) for name in PROBLEMS for run in range(runs)]
    found = np.array(
        [
            each(lowest_mixed, [Contest(solver, n, budget, r) for n, r in cases], solve is ours)
            for solver, solve in SOLVERS.items()
        ]
    )
    best, tops = found.min(axis=0), np.array([typical(*case) for case in cases])
    return np.reshape(100 * (found - best) / (tops - best), (len(SOLVERS), -1, runs))


def main() -> None:
    means = np.concatenate([gaps(*pair).mean(axis=2) for pair in BUDGETS.items()]).T
    named = [*zip(PROBLEMS, means, strict=True), ("**mean**", means.mean(axis=0))]
    header = [
        "% above the best",
        *(f"{solver}, {budget:,}" for budget in BUDGETS for solver in SOLVERS),
    ]
    rows = [[name, *(f"{gap:.1f}" for gap in row)] for name, row in named]
    publish("results.md", "mixed", table(header, rows))


if __name__ == "__main__":
    main()
