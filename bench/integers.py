"""Smooth problems in which integers and continuous variables must move together.

python -m bench.integers
"""

import math
import statistics
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

import gpa
from bench.common import Array, publish, table
from bench.trials import each

RUNS, PER_VARIABLE, SOLVED = 20, 300, 1e-5
SIZES = (6, 2), (12, 6), (30, 12)  # variables, and the integers among them
KINDS = "quadratic", "quadratic, with constraints", "exponential, with constraints"


class Attempt(NamedTuple):
    method: str
    kind: str
    dim: int
    integers: int
    seed: int


def evaluations_to_solve(attempt: Attempt) -> float:
    """The least value is 0, at a point where both constraints bind."""
    method, kind, dim, integers, seed = attempt
    rng, whole = np.random.default_rng(1000 + seed), np.arange(dim) < integers
    best = rng.uniform(-3, 5, dim)
    best[whole] = np.rint(best[whole])
    axes = np.geomspace(1, 10, dim)[:, None] * np.linalg.qr(rng.normal(size=(dim, dim)))[0]
    normals = rng.normal(size=(2, dim)) * ("constraints" in kind)

    def objective(x: Array) -> Any:
        away = x - best
        bent = np.where(whole, away, 2 * np.expm1(away / 2)) if "exponential" in kind else away
        return ((axes @ bent) ** 2).sum() - normals.sum(axis=0) @ away

    def values(x: Array) -> Any:
        return normals @ (x - best) + 0.05 * (x - best) @ (x - best)

    result = gpa.minimize(
        objective,
        [(-5, 10)] * dim,
        method=method,
        integrality=whole,
        constraints=[optimize.NonlinearConstraint(values, -np.inf, 0)] if normals.any() else [],
        max_evals=PER_VARIABLE * dim,
        target=SOLVED,
        seed=seed,
    )
    return result.nfev if result.stop == "target" else math.inf


def cell(method: str, kind: str, size: tuple[int, int]) -> str:
    attempts = [Attempt(method, kind, *size, seed) for seed in range(RUNS)]
    spent = each(evaluations_to_solve, attempts, ours=True)
    median = statistics.median(spent)
    count = f"{median:,.0f}" if median < math.inf else "unsolved"
    return f"{count} ({sum(map(math.isfinite, spent))}/{RUNS})"


if __name__ == "__main__":
    methods = "auto", "cmaes", "lshade"
    rows = [
        [kind, *size, *(cell(method, kind, size) for method in methods)]
        for kind in KINDS
        for size in SIZES
    ]
    header = ["objective", "variables", "integers", *(f"`{method}`" for method in methods)]
    publish("results.md", "integers", table(header, rows))
