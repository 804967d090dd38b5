"""What `noisy=True` is worth: the true error at the answer, with and without it.

python -m bench.noise
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

import gpa
from bench.common import Array, publish, table
from bench.suites import BOWLS, SUITES
from bench.trials import each

PROBLEMS = [*(("bowls", number) for number in range(len(BOWLS))), ("bbob", 21), ("bbob", 22)]
DIMS, RUNS = (2, 5), 4
DEVIATIONS, PER_VARIABLE = (0.01, 1), (15, 50, 200, 2000)


class NoisyRun(NamedTuple):
    problem: tuple[str, int]
    dim: int
    run: int
    deviation: float
    per_variable: int
    noisy: bool


def true_error(task: NoisyRun) -> float:
    (suite, number), dim, run, deviation, per_variable, noisy = task
    function, bounds, optimum, _ = SUITES[suite][0](number, dim, run)
    rng = np.random.default_rng([number, dim, run])

    def blurred(rows: Array) -> Array:
        return np.asarray(function(rows) + rng.normal(0, deviation, len(rows)))

    result = gpa.minimize(
        blurred, bounds, vectorized=True, seed=run, max_evals=per_variable * dim, noisy=noisy
    )
    return math.log10(max(function(result.x[None])[0] - optimum, 1e-8))


def cell(deviation: float, per_variable: int) -> str:
    def mean(noisy: bool) -> float:
        runs = product(PROBLEMS, DIMS, range(RUNS))
        tasks = [NoisyRun(*run, deviation, per_variable, noisy) for run in runs]
        return float(np.mean(each(true_error, tasks, ours=True)))

    return f"{mean(True):.2f} ({mean(False):.2f})".replace("-", "−")


if __name__ == "__main__":
    header = ["deviation of the noise", *(f"{per}·n" for per in PER_VARIABLE)]
    rows = [[str(size), *(cell(size, per) for per in PER_VARIABLE)] for size in DEVIATIONS]
    publish("results.md", "noise", table(header, rows))
