"""Speed on the problems that users bring: their own functions, constraints and residuals."""

import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

import gpa
from bench import peers
from bench.common import Array, medians, table
from bench.races import Race, Runner, dot, ours, per_evaluation, race, sphere

DIM, EVALS = 20, 60_000
BOX = np.tile([-5.0, 5.0], (DIM, 1))
WEIGHTS = np.linspace(0.5, 1.5, DIM)


def weighted(x: Array) -> Any:
    return x.dot(WEIGHTS)


def with_python_constraint() -> Runner:
    return ours(gpa.GPALS_DE(), dot, DIM, constraints=NonlinearConstraint(weighted, 1, np.inf))


def constrained_race() -> Race:
    rivals = {
        name: partial(run, dot, weighted, DIM) for name, run in peers.EACH_CONSTRAINED.items()
    }
    path = f"Python function and constraint, GPALS-DE, n = {DIM}"
    return race(path, with_python_constraint(), rivals, EVALS)


def _bare(*functions: Callable[[Array], Any]) -> Runner:
    """A loop over each function, on points that are already made."""
    points = list(np.random.default_rng(1).random((60, DIM)))

    def run(evals: int) -> int:
        for function in functions:
            for x in points * (evals // 60):
                function(x)
        return evals

    return run


def comparisons() -> Iterator[tuple[str, Runner, str, Runner, int]]:
    vectorized = partial(ours, gpa.GPALS_DE(), sphere, DIM, vectorized=True)
    linear = LinearConstraint(np.random.default_rng(1).normal(size=(3, DIM)), 1, np.inf)
    in_rows = gpa.VectorizedConstraint(weighted, 1, np.inf)
    plain = "the same run without constraints", vectorized(), EVALS
    yield (
        "Python objective and Python constraint",
        with_python_constraint(),
        *("the two functions alone", _bare(dot, weighted), EVALS),
    )
    yield "Vectorised objective, three linear constraints", vectorized(constraints=linear), *plain
    yield "Vectorised objective, a `VectorizedConstraint`", vectorized(constraints=in_rows), *plain
    yield (
        "`auto`, Python objective",
        ours(gpa.Auto(), dot, DIM),
        "the objective alone",
        _bare(dot),
        2 * EVALS,
    )


def costs() -> str:
    rows = []
    for path, runner, basis, other, evals in comparisons():
        runner(600)
        a, b = per_evaluation({"ours": runner, "other": other}, evals, 21).values()
        rows.append([path, f"{a:.3g}", basis, f"{b:.3g}", f"**{a / b:.2f}**"])
    return table(["µs per evaluation", "gpa", "compared with", "its time", "multiple"], rows)


class Model:
    """A sum of ten decays, with 100 residuals. It counts its calls and their time."""

    def __init__(self) -> None:
        self._times = np.linspace(0, 5, 100)
        self._data = self._curve(np.linspace(0.2, 3, DIM)) + 0.01 * np.sin(40 * self._times)
        self.calls, self.seconds = 0, 0.0

    def _curve(self, p: Array) -> Any:
        return p[::2] @ np.exp(-np.outer(p[1::2], self._times))

    def __call__(self, p: Array) -> Any:
        began = time.perf_counter()
        residuals = self._curve(p) - self._data
        self.calls += 1
        self.seconds += time.perf_counter() - began
        return residuals


def fit_race() -> Race:
    """The time outside the model. SciPy's is restarted until it has made as many calls."""
    budget = 2000 * DIM

    def by_gpa(model: Model) -> None:
        gpa.least_squares(model, [(0.1, 5)] * DIM, seed=1, max_evals=budget)

    def by_scipy(model: Model) -> None:
        rng = np.random.default_rng(1)
        while model.calls < budget:
            scipy.optimize.least_squares(model, rng.uniform(0.1, 5, DIM), bounds=(0.1, 5))

    def own(fit: Callable[[Model], None]) -> float:
        model, began = Model(), time.perf_counter()
        fit(model)
        return 1e6 * (time.perf_counter() - began - model.seconds) / model.calls

    times = medians({"gpa": partial(own, by_gpa), "SciPy": partial(own, by_scipy)}, 5)
    path = f"`least_squares` with 100 residuals, n = {DIM}, without the model's time"
    return Race(path, times["gpa"], "SciPy", times["SciPy"])


def cma_races() -> Iterator[Race]:
    """On an ellipsoid, with equal populations, and too few evaluations for any run to converge."""
    for dim in (10, 40, 100):
        scales, offspring = np.logspace(0, 3, dim), 4 + int(3 * np.log(dim))

        def ellipsoid(x: Array, scales: Array = scales) -> Any:
            return (x * x).dot(scales)

        runners: Mapping[str, Runner] = {
            "gpa": ours(gpa.CMAES(), ellipsoid, dim),
            **{name: partial(run, ellipsoid, dim, offspring) for name, run in peers.CMA.items()},
        }
        per_evaluation(runners, 100 * offspring, 1)
        times = per_evaluation(runners, (100 + 5 * dim) * offspring, 7)
        for name in peers.CMA:
            yield Race(f"`cmaes`, Python ellipsoid, n = {dim}", times["gpa"], name, times[name])
