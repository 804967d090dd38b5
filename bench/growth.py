"""Time and memory at ten times the usual number of constraints, residuals, rows and known points.

python -m bench.growth
"""

import json

from bench.common import publish, python, table

# Each case runs in a fresh process. The functions are as cheap as they can be, so
# that the time is mostly gpa's.
PRELUDE = """
import json, tempfile, time
import numpy as np
import gpa

box, rng = [(-5, 5)] * 20, np.random.default_rng(1)
def sphere(rows):
    return np.einsum("ij,ij->i", rows, rows)

def constrained(size, method):
    matrix = rng.normal(size=(20, size))
    limits = gpa.VectorizedConstraint(lambda rows: (rows - 1) @ matrix, -np.inf, np.full(size, 3))
    return gpa.minimize(sphere, box, method, constraints=limits, vectorized=True, seed=1,
                        max_evals=20_000)

def fit(size):
    matrix, data = rng.normal(size=(size, 20)), rng.normal(size=size)
    return gpa.least_squares(lambda x: matrix @ (x * abs(x)) - data, box, seed=1, max_evals=10_000)

def recorded(size):
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(2):  # the second call reads it back
            result = gpa.minimize(sphere, box, "gpals-de", vectorized=True, seed=1, max_evals=size,
                                  record=folder + "/record.csv")
    return result

def integers(size):
    return gpa.minimize(lambda rows: np.sin(rows * 12345.678).sum(axis=1), [(0, 999)] * 20,
                        integrality=True, vectorized=True, seed=1, max_evals=size)

def peak():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024

def measure(solve, size, *more):
    solve(20, *more)
    before, began = peak(), time.perf_counter()
    solve(size, *more)
    print(json.dumps([time.perf_counter() - began, peak() - before]))
"""
CASES = {
    "Constraint values, GPALS-DE": ("constrained, {}, 'gpals-de'", 100),
    "Constraint values, `auto`": ("constrained, {}, 'auto'", 100),
    "Residuals": ("fit, {}", 1000),
    "Rows of a record, written and read back": ("recorded, {}", 20_000),
    "Evaluations of an integer problem, `auto`": ("integers, {}", 200_000),
}


def row(title: str, call: str, usual: int) -> list[str]:
    (time, memory), (long, large) = (
        json.loads(python(f"{PRELUDE}\nmeasure({call.format(size)})"))
        for size in (usual, 10 * usual)
    )
    return [
        title,
        f"{usual:,} and {10 * usual:,}",
        f"{time:.2f} and {long:.2f}",
        f"{long / time:.1f}",
        f"{memory:.0f} and {large:.0f}",
    ]


if __name__ == "__main__":
    header = ["what grows", "sizes", "seconds", "ratio", "extra MB"]
    publish("speed.md", "growth", table(header, (row(name, *case) for name, case in CASES.items())))
