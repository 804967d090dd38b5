"""Linear constraints of many shapes, as release 0.2.0 ran and stored them with every zero.

`python released_linear.py`, with that release, made the sample. A call here must never change.
"""

import numpy as np
from helpers import bits, bowl, brisk
from released_runs import SAMPLES, sweep_summary, write_results
from scipy import sparse
from scipy.optimize import LinearConstraint

import gpa

FOLDER = SAMPLES / "release-0.2.0" / "linear"
DIM = 49
ROWS, COLUMNS = np.arange(23)[:, None], np.arange(DIM)
MIXED = (ROWS * ROWS + 3 * ROWS * COLUMNS + COLUMNS**3) % 11 - 5.0
MATRICES = {
    "chain": np.diff(np.eye(DIM), axis=0),
    "interleaved sums": 1.0 * (COLUMNS % 23 == ROWS),
    "transport": 1.0 * np.vstack([ROWS[:7] == COLUMNS // 7, ROWS[:7] == COLUMNS % 7]),
    "three groups": MIXED * (COLUMNS % 3 == ROWS % 3),  # with negative zeros
    "full": MIXED / 7,
}
SPACES = {
    "plain": ([(0, 4)] * DIM, {}),
    "integers": ([(0, 4)] * DIM, {"integrality": COLUMNS % 5 > 0}),
    "decades": ([(1e-6, 4), (0, 4), (1, 1)] * 16 + [(-1e5, 1e5)], {}),
}


def solve(name, space, method, form=np.array, equal=True, **more):
    matrix, (bounds, options) = MATRICES[name], SPACES[space]
    values = np.array([sum(row.tolist()) for row in matrix])  # as they are where all is 1
    constraint = LinearConstraint(form(matrix), values if equal else -np.inf, values)
    options = {"seed": 1, "max_evals": 150, "numerics": 2} | options | more
    return brisk(method).minimize(bowl, bounds, constraints=constraint, **options)


def results_of(name, form=np.array):
    runs = [solve(name, space, method, form) for space in SPACES for method in ("auto", "de")]
    runs += [solve(name, "plain", "gpals-de", form, equal=False, numerics=n) for n in (1, 2)]
    return [[bits(result), result.constr_violation] for result in runs]


def stored_run(**files):
    return solve("chain", "integers", "de", sparse.csr_array, equal=False, max_evals=48, **files)


def sweep(out, runs):
    chain = LinearConstraint(sparse.csr_array(MATRICES["chain"]), ub=0)
    problem = {"objective": bowl, "bounds": [(0, 4)] * DIM, "constraints": chain}
    settings = {"methods": "de", "max_evals": 48, "workers": 1, "numerics": 2}
    return sweep_summary(gpa.study.sweep(out=out, problems=[problem], runs=runs, **settings))


if __name__ == "__main__":
    FOLDER.mkdir()
    results = {name: results_of(name) for name in MATRICES}
    results["stored"] = bits(stored_run(record=FOLDER / "record.csv"))
    stored_run(checkpoint=FOLDER / "half.gpa", callback=lambda result: result.nfev >= 24)
    results["sweep"] = sweep(FOLDER / "sweep", 1)
    (FOLDER / "sweep" / "lock").unlink()
    write_results(FOLDER, results)
