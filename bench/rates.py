"""Fits of reaction rates whose bounds span ten decades, with no `log_scale`, beside SciPy's.

    python -m bench.rates

Each run draws a network of first-order reactions, its rates, and noisy measurements of every
other species.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import linalg, optimize

import gpa
from bench.common import Array, publish, table
from bench.trials import each
from gpa.study import BudgetSpent

SIZES, RUNS, PER_VARIABLE = (5, 10, 15), 20, 100
LOW, HIGH, NOISE = 1e-6, 1e4, 0.001
STEPS = 16  # of the measurements, whose times double from 1/64


def network(count: int, run: int) -> tuple[Callable[[Array], Array], float]:
    """The residuals, and their sum of squares at the true rates. A chain joins all species."""
    rng, species = np.random.default_rng([count, run]), count // 2 + 2
    others = [(a, b) for a in range(species) for b in range(species) if b not in (a, a + 1)]
    chain = [(a, a + 1) for a in range(species - 1)]
    sources, sinks = np.array([*chain, *rng.permutation(others)[: count - len(chain)]]).T

    def amounts(rates: Array) -> Array:
        matrix = np.zeros((species, species))
        matrix[sinks, sources] = rates
        step, columns = linalg.expm((matrix - np.diag(matrix.sum(axis=0))) / 64), []
        for _ in range(STEPS):
            columns.append(step[1::2, 0])
            step = step @ step
        return np.concatenate(columns)

    true = 10 ** rng.uniform(-2, 1.5, count)
    data = rng.normal(amounts(true), NOISE)
    return lambda rates: amounts(rates) - data, float(((amounts(true) - data) ** 2).sum())


def rates_fitted(task: tuple[int, int, int]) -> bool:
    """Whether the fit is as good as the true rates are. A version of 0 stands for SciPy."""
    version, count, run = task
    (residuals, goal), budget = network(count, run), PER_VARIABLE * count
    if version:
        fit = gpa.least_squares(
            residuals,
            [(LOW, HIGH)] * count,
            seed=run,
            max_evals=budget,
            target=goal,
            numerics=version,
        )
        return bool(fit.fun <= goal)
    rng, sums, ends = np.random.default_rng(run), [np.inf], np.log([LOW, HIGH])

    def counted(logs: Array) -> Array:
        if len(sums) > budget or sums[-1] <= goal:
            raise BudgetSpent
        sums.append(float((found := residuals(np.exp(logs))) @ found))
        return found

    with suppress(BudgetSpent), warnings.catch_warnings(action="ignore"):
        while True:
            optimize.least_squares(counted, rng.uniform(ends[0], ends[1], count), bounds=ends)
    return bool(sums[-1] <= goal)


def successes(version: int) -> list[int]:
    tasks = [(version, count, run) for count in SIZES for run in range(RUNS)]
    found = each(rates_fitted, tasks, ours=version == gpa.NUMERICS)
    return [int(hits) for hits in np.reshape(found, (-1, RUNS)).sum(axis=1)]


if __name__ == "__main__":
    solvers = {
        "`gpa.least_squares`": gpa.NUMERICS,
        "the same under numerics 2": 2,
        "SciPy's `least_squares`, restarted on a log scale": 0,
    }
    rows = [[title, *successes(version)] for title, version in solvers.items()]
    header = [f"successes in {RUNS} runs", *(f"{count} rates" for count in SIZES)]
    publish("results.md", "rates", table(header, rows))
