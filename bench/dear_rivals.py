"""The specialists in dear evaluations, with their own defaults.

Each calls `f` on one point at a time until `f` raises. It may return NaN for a failure.
"""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bench.common import Array

Function = Callable[[Array], Any]


def made_finite(f: Function, constraint: Function | None = None) -> Function:
    """For a solver that knows no failures or constraints: such a point gets the worst value yet."""
    seen: list[float] = []

    def finite(x: Array) -> float:
        value = f(x)
        if np.isnan(value) or (constraint and constraint(x) > 0):
            return max(*seen, value if value == value else -np.inf, -np.inf) if seen else 100.0
        seen.append(value)
        return float(value)

    return finite


def pybads(f: Function, problem: Any, budget: int, seed: int) -> None:
    """It is restarted when it ends. It tests the constraint itself, which costs it nothing."""
    from pybads import BADS

    logging.disable(logging.WARNING)
    rng, (low, high), finite = np.random.default_rng(seed), problem.bounds.T, made_finite(f)
    inner = low + 0.05 * (high - low), high - 0.05 * (high - low)
    outside = problem.constraint and (
        lambda rows: np.array([problem.constraint(x) > 0 for x in rows])
    )
    while True:
        start = rng.uniform(*inner)
        if outside and outside(start[None])[0]:
            continue
        options = {"display": "off", "random_seed": int(rng.integers(2**31))}
        options |= {"uncertainty_handling": bool(problem.noise)}
        BADS(finite, start, low, high, *inner, non_box_cons=outside, options=options).optimize()


def cobyqa(f: Function, problem: Any, budget: int, seed: int) -> None:
    """From the middle of the box, and then from random points."""
    from scipy.optimize import NonlinearConstraint, minimize

    rng, start, finite = np.random.default_rng(seed), np.zeros(len(problem.bounds)), made_finite(f)
    middle, half = problem.bounds.mean(axis=1), np.ptp(problem.bounds, axis=1) / 2
    limits = [NonlinearConstraint(lambda u: problem.constraint(middle + half * u), -np.inf, 0)]
    while True:
        minimize(
            lambda u: finite(middle + half * u),
            start,
            method="COBYQA",
            bounds=[(-1, 1)] * len(start),
            constraints=limits if problem.constraint else (),
        )
        start = rng.uniform(-1, 1, len(start))


def optuna(f: Function, problem: Any, budget: int, seed: int, sampler: str) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    limits = problem.constraint and (lambda trial: [trial.user_attrs["excess"]])
    make = getattr(optuna.samplers, sampler)
    study, finite = (
        optuna.create_study(sampler=make(seed=seed, constraints_func=limits)),
        made_finite(f),
    )
    while True:
        trial = study.ask()
        x = np.array([trial.suggest_float(f"x{j}", *ends) for j, ends in enumerate(problem.bounds)])
        trial.set_user_attr("excess", problem.constraint and float(problem.constraint(x)))
        study.tell(trial, finite(x))


def dycors(f: Function, problem: Any, budget: int, seed: int, batch: int = 1) -> None:
    """pySOT's, with a cubic radial basis function. Its first design fills whole batches."""
    from poap.controller import SerialController
    from pySOT.experimental_design import SymmetricLatinHypercube
    from pySOT.optimization_problems import OptimizationProblem
    from pySOT.strategy import DYCORSStrategy
    from pySOT.surrogate import RBFInterpolant

    np.random.seed(seed)
    task, dim = OptimizationProblem(), len(problem.bounds)
    task.dim, (task.lb, task.ub) = dim, problem.bounds.T
    task.int_var, task.cont_var = np.array([]), np.arange(dim)
    controller = SerialController(made_finite(f, problem.constraint))
    design = SymmetricLatinHypercube(dim, -(-2 * (dim + 1) // batch) * batch)
    model = RBFInterpolant(dim, task.lb, task.ub)
    controller.strategy = DYCORSStrategy(budget, task, design, model, False, batch)
    controller.run()


RIVALS: dict[str, Callable[..., None]] = {
    "PyBADS": pybads,
    "COBYQA": cobyqa,
    "Optuna's TPE": partial(optuna, sampler="TPESampler"),
    "Optuna's GP": partial(optuna, sampler="GPSampler"),
    "DYCORS": dycors,
}
