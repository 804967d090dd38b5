"""Other libraries' solvers, with their own defaults, in the form that a study takes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bench.common import Array
from gpa.study.definition.solvers import pycma, scipy_de


def minion(f: Any, bounds: Array, max_evals: int, seed: int, algo: str) -> None:
    import minionpy

    box, options = [tuple(pair) for pair in bounds.tolist()], {"x_tol": -1.0, "f_tol": -1.0}
    minionpy.Minimizer(
        lambda rows: f(np.array(rows)).tolist(),
        box,
        algo=algo,
        maxevals=max_evals,
        seed=seed,
        options=options,
    ).optimize()


def restarted_lbfgsb(f: Any, bounds: Array, max_evals: int, seed: int) -> None:
    from scipy.optimize import minimize

    rng, options = (
        np.random.default_rng(seed),
        {"maxfun": max_evals, "maxiter": max_evals, "ftol": 1e-15, "gtol": 1e-12},
    )
    while True:
        start = rng.uniform(*bounds.T)
        minimize(lambda x: f(x[None])[0], start, method="L-BFGS-B", bounds=bounds, options=options)


def scipy_in_batches(f: Any, *task: Any) -> None:
    scipy_de(lambda columns: f(columns.T), *task, vectorized=True, updating="deferred")


def annealing(f: Any, bounds: Array, max_evals: int, seed: int) -> None:
    from scipy.optimize import dual_annealing

    dual_annealing(lambda x: f(x[None])[0], bounds, maxiter=max_evals, maxfun=max_evals, rng=seed)


def pygmo_sade(f: Any, bounds: Array, max_evals: int, seed: int) -> None:
    """Its self-adaptive DE, with 40 members, since it has no default for that."""
    import pygmo

    class Problem:
        def fitness(self, x: Array) -> Any:
            return f(x[None])

        def get_bounds(self) -> Any:
            return tuple(bounds.T)

    search = pygmo.algorithm(pygmo.sade(max_evals, ftol=0, xtol=0, seed=seed))
    search.evolve(pygmo.population(Problem(), 40, seed=seed))


RIVALS: dict[str, Callable[..., None]] = {
    "L-SRTDE": partial(minion, algo="LSRTDE"),
    "jSO": partial(minion, algo="jSO"),
    "ARRDE": partial(minion, algo="ARRDE"),
    "pycma": pycma,
    "diagonal pycma": partial(pycma, CMA_diagonal=True),
    "L-BFGS-B": restarted_lbfgsb,
    "SciPy's DE": scipy_in_batches,
    "SciPy's annealing": annealing,
    "pygmo's sade": pygmo_sade,
}
