"""Fits to NIST's Statistical Reference Datasets for non-linear regression, beside SciPy's.

    python -m bench.nist FOLDER [searches] [deviations]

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
from bench.common import Array, headline, publish, table
from bench.trials import each
from gpa.study import BudgetSpent

RUNS, DEVIATION_RUNS, PER_VARIABLE = 20, 5, 2000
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
    data: Array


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

    return Dataset(residuals, certified[:, 0], certified[:, 1], float(squares), y)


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


def _bounds(path: str, run: int) -> Array:
    values, rng = dataset(path).values, np.random.default_rng([run, *Path(path).stem.encode()])
    factors = np.exp(rng.uniform(np.log(2), np.log(1000), (len(values), 2)))
    return np.sort(values[:, None] * factors ** [-1, 1], axis=1)


def _goal(squares: float) -> float:
    return squares * (1 + 1e-6) + 1e-22  # Lanczos1's sum is nothing but rounding


def reaches(fit: Fit) -> bool:
    """Whether it reaches the certified sum."""
    residuals, values, _, squares, _ = dataset(fit.path)
    bounds, goal = _bounds(fit.path, fit.run), _goal(squares)
    if fit.solver == "scipy":
        return _restarted(residuals, bounds, fit.run, goal) <= goal
    options: Any = {"seed": fit.run, "max_evals": PER_VARIABLE * len(values), "target": goal}
    if fit.solver == "least_squares":
        return gpa.least_squares(residuals, bounds, **options).fun <= goal
    with np.errstate(all="ignore"):
        return gpa.minimize(lambda b: (residuals(b) ** 2).sum(), bounds, **options).fun <= goal


def _six_digits(values: Array) -> Array:
    with np.errstate(all="ignore"):
        unit = 10 ** (np.floor(np.log10(abs(values))) - 5)
        return np.where(unit > 0, np.round(values / unit) * unit, values)


def worst_deviation(path: str, run: int, rounds: bool) -> float | None:
    """The largest relative error of `stderr`, or None unless the fit ends at the optimum. That is
    within half a deviation of the certified point, in some order of like terms."""
    exact, values, deviations, _, y = dataset(path)
    residuals = (lambda b: _six_digits(exact(b) + y) - y) if rounds else exact
    fit = gpa.least_squares(
        residuals, _bounds(path, run), seed=run, max_evals=PER_VARIABLE * len(values)
    )
    order = optimize.linear_sum_assignment(
        (abs(fit.x - values[:, None]) > deviations[:, None] / 2)
        + 0.01 * ~np.eye(len(values), dtype=bool)
    )[1]
    if not (abs(fit.x[order] - values) <= deviations / 2).all():
        return None
    return float(
        np.nan_to_num(abs(fit.stderr[order] / deviations - 1), nan=np.inf, posinf=np.inf).max()
    )


def compare_deviations(paths: list[str]) -> None:
    rows = []
    for title, rounds, limit in (("exact", False, 0.01), ("prints six digits", True, 0.2)):
        errors = [
            (Path(path).stem, error)
            for path in paths
            for run in range(DEVIATION_RUNS)
            if "Lanczos1" not in path and (error := worst_deviation(path, run, rounds)) is not None
        ]
        close = [error for _, error in errors if error <= limit]
        others = ", ".join(
            f"{name} ({'undetermined' if error == np.inf else f'{error:.0%}'})"
            for name, error in errors
            if error > limit
        )
        rows.append(
            [
                title,
                len(errors),
                f"{len(close)} within {limit:.0%}",
                f"{max(close):.3%}",
                others or "none",
            ]
        )
    heads = ["model", "fits at the optimum", "every deviation", "their worst", "the others"]
    publish("results.md", "deviations", table(heads, rows))


def compare_searches(paths: list[str]) -> None:
    names, rows = np.array([Path(path).stem for path in paths]), []
    for solver, title in SOLVERS.items():
        fits = [Fit(solver, path, run) for path in paths for run in range(RUNS)]
        solved = np.array(each(reaches, fits, ours=True), float).reshape(len(paths), RUNS)
        often = ", ".join(names[solved.mean(1) < 0.5]) or "none"
        rows.append([title, f"{solved.mean():.1%}", often])
    heads = ["", "fits that reach the certified sum", "fails more often than not on"]
    publish("results.md", "nist", table(heads, rows))
    headline(
        "nist",
        f"in {rows[0][1]} of fits, and SciPy's `least_squares` with restarts in {rows[-1][1]}",
    )


def main(folder: str, *parts: str) -> None:
    paths = sorted(map(str, Path(folder).glob("*.dat")))
    known = {"searches": compare_searches, "deviations": compare_deviations}
    for part in parts or known:
        known[part](paths)


if __name__ == "__main__":
    main(*sys.argv[1:])
