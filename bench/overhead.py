"""The time that `auto` itself takes for each evaluation, beside that of numerics 1, and the
memory of a large fit.

python -m bench.overhead
"""

import time
from collections.abc import Sequence
from typing import Any

import gpa
from bench.common import Array, machine, peak_megabytes, publish, show, table
from gpa.problems import cec2013

FUNCTIONS = (1, 2, 6, 7, 11, 12, 15, 18, 21, 24)  # of CEC-2013: smooth, rugged and composed
LARGE_FIT = """
import gpa, numpy as np
t = np.linspace(0, 20, 100_000)
def model(p): return p[0] * np.exp(-p[1] * t) + p[2] * np.exp(-p[3] * t) + p[4]
data = model([5, 1.3, 2, 0.15, 0.5]) + np.random.default_rng(0).normal(0, 0.02, len(t))
bounds = [(0.1, 50), (0.01, 10)] * 2 + [(0.01, 5)]
options = dict(method=gpa.Auto(batch=32), seed=1, max_evals=3000, numerics={})
gpa.least_squares(lambda p: model(p) - data, bounds, **options)
"""


def own_microseconds(function: int, dim: int, per_variable: int, numerics: int) -> float:
    """The processor time of a run on a vectorised Python function, less that of the function."""
    problem, inside = cec2013(function, dim), 0.0

    def timed(rows: Array) -> Any:
        nonlocal inside
        began = time.thread_time()
        values = problem(rows)
        inside += time.thread_time() - began
        return values

    budget, began = per_variable * dim, time.thread_time()
    gpa.minimize(
        timed, problem.bounds, vectorized=True, seed=1, max_evals=budget, numerics=numerics
    )
    return 1e6 * (time.thread_time() - began - inside) / budget


def row(dim: int) -> Sequence[str]:
    pairs = [
        [own_microseconds(f, dim, 10_000, version) for version in (gpa.NUMERICS, 1)]
        for f in FUNCTIONS
    ]
    new, old = (sum(times) / len(times) for times in zip(*pairs, strict=True))
    short = max(
        own_microseconds(f, dim, per, gpa.NUMERICS)
        for f in FUNCTIONS[1::4]
        for per in (10, 100, 1000)
    )
    return [f"n = {dim}", f"{new:.2f}", f"{old:.2f}", f"{new / old:.2f}", f"{short:,.0f}"]


if __name__ == "__main__":
    own_microseconds(1, 2, 500, 1)  # the first run imports SciPy
    header = ["µs per evaluation", "10000·n", "numerics 1", "ratio", "most on 10·n to 1000·n"]
    publish("speed.md", "overhead", table(header, map(row, (5, 10, 20, 30, 50))), machine())
    new, old = (peak_megabytes(LARGE_FIT.format(version)) for version in (gpa.NUMERICS, 2))
    peaks = ["100,000 residuals, `batch=32`", f"{new:,.0f}", f"{old:,.0f}", f"{new / old:.2f}"]
    show(table(["peak MB", "fit", "numerics 2", "ratio"], [peaks]))
