"""Time and memory at ten times the usual number of constraints, residuals, rows and placeholders.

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
from scipy import sparse
from scipy.optimize import LinearConstraint

box, rng = [(-5, 5)] * 20, np.random.default_rng(1)
def sphere(rows):
    return np.einsum("ij,ij->i", rows, rows)

def constrained(size, method):
    matrix = rng.normal(size=(20, size))
    limits = gpa.VectorizedConstraint(lambda rows: (rows - 1) @ matrix, -np.inf, np.full(size, 3))
    return gpa.minimize(sphere, box, method, constraints=limits, vectorized=True, seed=1,
                        max_evals=20_000)

def chain(size, method):
    rising = LinearConstraint(sparse.diags([1.0, -1.0], [0, 1], shape=(size - 1, size)), ub=0)
    return gpa.minimize(sphere, [(-5, 5)] * size, method, constraints=rising, vectorized=True,
                        seed=1, max_evals=10_000)

def on_equalities(matrix, low=0, **options):
    values = matrix @ np.ones(matrix.shape[1])
    return gpa.DE(pop_size=20).minimize(
        sphere, [(low, 5)] * matrix.shape[1], constraints=LinearConstraint(matrix, values, values),
        vectorized=True, seed=1, max_evals=200, **options)

def sums(size, low):
    return on_equalities(sparse.kron(sparse.eye(size), np.ones((1, 5)), "csr"), low)

def coupled(size):
    return on_equalities(rng.normal(size=(size, 500)))

def long_rows(size):
    return on_equalities(rng.normal(size=(10, size)))

def whole_sum(size):
    return on_equalities(np.ones((1, size)), integrality=True)

def template(size):
    bounds = {f"k{i}": (0, 1) for i in range(size)}
    with tempfile.NamedTemporaryFile("w") as file:
        file.writelines(f"{name} = {{{name}}}  # in ${{HOME}}\\n" for name in bounds)
        file.flush()
        program = gpa.Command(["awk", "END { print $3 }", "input"], templates={"input": file.name})
        return gpa.DE(pop_size=10).minimize(program, bounds, seed=1, max_evals=20)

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
    before, began = peak(), time.process_time()
    solve(size, *more)
    print(json.dumps([time.process_time() - began, peak() - before]))
"""
CASES = {
    "Constraint values, GPALS-DE": ("constrained, {}, 'gpals-de'", 100),
    "Constraint values, `auto`": ("constrained, {}, 'auto'", 100),
    "A chain of sparse inequalities, GPALS-DE": ("chain, {}, 'gpals-de'", 500),
    "A chain of sparse inequalities, `auto`": ("chain, {}, 'auto'", 500),
    "Equalities that share no variable": ("sums, {}, 0", 100),
    "Equalities that share no variable, on a log scale": ("sums, {}, 1e-6", 100),
    "Variables of ten equalities": ("long_rows, {}", 1000),
    "Equalities that share all of 500 variables": ("coupled, {}", 20),
    "Integers in one equality": ("whole_sum, {}", 50),
    "Placeholders in a template": ("template, {}", 500),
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
    header = ["what grows", "sizes", "CPU seconds", "ratio", "extra MB"]
    publish("speed.md", "parts", table(header, (row(name, *case) for name, case in CASES.items())))
