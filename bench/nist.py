"""Fits to NIST's Statistical Reference Datasets for non-linear regression, beside SciPy's.

    python -m bench.nist FOLDER

FOLDER has the 27 .dat files of https://www.itl.nist.gov/div898/strd/nls/nls_main.shtml. The source
archive of lmfit has a copy, in NIST_STRD.
"""

import re
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

import gpa
from bench.common import Array, publish, table
from bench.trials import each
from gpa.study import BudgetSpent

RUNS, PER_VARIABLE = 20, 2000
SOLVERS = {
    "least_squares": "`gpa.least_squares`",
    "minimize": "`gpa.minimize` on the sum",
    "scipy": "SciPy's `least_squares`, restarted on a log scale",
}
_WORDS = {"exp": np.exp, "cos": np.cos, "sin": np.sin, "arctan": np.arctan, "pi": np.pi}


class Dataset(NamedTuple):
    residuals: Callable[[Array], Array]
    values: Array  # certified, as are the next two
    deviations: Array
    squares: float


class Fit(NamedTuple):
    solver: str
    path: str
    run: int


@cache
def dataset(path: str) -> Dataset:
    text = Path(path).read_text()
    certified = np.array(re.findall(r"b\d+ =\s+\S+\s+\S+\s+(\S+)\s+(\S+)", text), float)
    [squares] = re.findall(r"Residual Sum of Squares:\s+(\S+)", text)
    y, *x = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:], unpack=True)
    [(left, right)] = re.findall(r"(?s)\n\s*(y|log\[y\])\s+= (.*?)\+\s+e\s*\n", text)
    formula = " ".join(right.translate(str.maketrans("[]", "()")).split())
    if not re.fullmatch(r"(b\d|x\d?|exp|cos|sin|arctan|pi|[-+*/().\d ])+", formula):
        raise ValueError(f"{path} has a model that is not plain arithmetic: {formula}")
    code, y = compile(formula, path, "eval"), y if left == "y" else np.log(y)
    known = _WORDS | {"x": x[0]} | {f"x{i}": column for i, column in enumerate(x, 1)}

    def residuals(b: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(eval(code, known, {f"b{i}": v for i, v in enumerate(b, 1)}) - y)

    return Dataset(residuals, certified[:, 0], certified[:, 1], float(squares))


def _restarted(residuals: Callable[[Array], Array], bounds: Array, seed: int, goal: float) -> float:
    rng, signs, best, spent = np.random.default_rng(seed), np.sign(bounds[:, 0]), np.inf, 0
    low, high = np.sort(np.log(abs(bounds)), axis=1).T

    def counted(logs: Array) -> Array:
        nonlocal best, spent
        if spent == PER_VARIABLE * len(bounds) or best <= goal:
            raise BudgetSpent
        found, spent = residuals(signs * np.exp(logs)), spent + 1
        best = float(np.fmin(best, found @ found))
        return found

    with suppress(BudgetSpent), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while True:
            with suppress(ValueError):  # the residuals are not finite at the start
                optimize.least_squares(counted, rng.uniform(low, high), bounds=(low, high))
    return float(best)


def fitted(fit: Fit) -> list[Any]:
    """Whether it reached the certified sum; and if it is the certified point, the covariance's
    largest relative error in a standard deviation."""
    residuals, values, deviations, squares = dataset(fit.path)
    rng = np.random.default_rng([fit.run, *Path(fit.path).stem.encode()])
    factors = np.exp(rng.uniform(np.log(2), np.log(1000), (len(values), 2)))
    bounds = np.sort(values[:, None] * factors ** [-1, 1], axis=1)
    goal = squares * (1 + 1e-6) + 1e-22  # Lanczos1's sum is nothing but rounding
    if fit.solver == "scipy":
        return [_restarted(residuals, bounds, fit.run, goal) <= goal, None]
    options: Any = {"seed": fit.run, "max_evals": PER_VARIABLE * len(values)}
    if fit.solver == "minimize":
        with np.errstate(all="ignore"):
            plain = gpa.minimize(
                lambda b: (residuals(b) ** 2).sum(), bounds, target=goal, **options
            )
        return [plain.fun <= goal, None]
    result = gpa.least_squares(residuals, bounds, **options)
    if result.fun > goal or not np.allclose(result.x, values, rtol=1e-2, atol=0):
        return [result.fun <= goal, None]
    found = np.inf if result.covariance is None else np.sqrt(result.covariance.diagonal())
    return [True, float(abs(found / deviations - 1).max())]


def main(folder: str) -> None:
    paths = sorted(map(str, Path(folder).glob("*.dat")))
    names, rows = np.array([Path(path).stem for path in paths]), []
    for solver, title in SOLVERS.items():
        fits = [Fit(solver, path, run) for path in paths for run in range(RUNS)]
        outcomes = np.array(each(fitted, fits, ours=True), float).reshape(len(paths), RUNS, 2)
        solved = outcomes[..., 0]
        rows.append(
            [title, f"{solved.mean():.1%}", ", ".join(names[solved.mean(1) < 0.5]) or "none"]
        )
        if solver == "least_squares":
            errors = outcomes[..., 1]
    compared, close = ~np.isnan(errors), errors < 1e-3
    others = ", ".join(names[(compared & ~close).any(axis=1)]) or "none"
    publish(
        "fitting-results.md",
        "nist",
        table(["", "fits that reach the certified sum", "fails more often than not on"], rows),
        f"Of the {compared.sum()} fits by `least_squares` that ended at the certified parameters, "
        f"{close.sum()} have every standard deviation within 0.1% of the certified one. The others "
        f"are fits of: {others}.",
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
