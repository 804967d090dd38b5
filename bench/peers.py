"""The peers' solvers, with early stops off. DE has N = 60, and the cheapest trials on offer.

Each runs `evals` evaluations in [-5, 5]^dim, and returns the number that it really made.
"""

from collections.abc import Callable
from typing import Any

import cma
import minionpy
import numpy as np
import pygmo
from fcmaes import cmaescpp, decpp
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.optimize import Bounds, NonlinearConstraint, differential_evolution

N = 60
RAND_1_EXP, RAND_1_BIN = 2, 7  # pygmo's numbers for them

Function = Callable[[Any], Any]


def pygmo_de(problem: Any, evals: int, variant: int = RAND_1_EXP) -> int:
    algorithm = pygmo.de(evals // N - 1, 0.5, 0.5, variant, ftol=0, xtol=0, seed=1)
    return _evolve(algorithm, problem)


def pygmo_pso(problem: Any, evals: int) -> int:
    """With inertia, on a ring of radius 1."""
    algorithm = pygmo.pso_gen(evals // N - 1, 0.5, 1.5, 1.5, 1, 1, 2, 2, seed=1)
    return _evolve(algorithm, problem)


def _evolve(algorithm: Any, problem: Any) -> int:
    population = pygmo.algorithm(algorithm).evolve(pygmo.population(problem, N, seed=1))
    return int(population.problem.get_fevals())


class _ForPygmo:
    def __init__(self, f: Function, dim: int) -> None:
        self.f, self.dim = f, dim

    def fitness(self, x: Any) -> Any:
        return (self.f(x),)

    def get_bounds(self) -> Any:
        return [-5] * self.dim, [5] * self.dim


def pygmo_each(f: Function, dim: int, evals: int) -> int:
    return pygmo_de(_ForPygmo(f, dim), evals)


class _ConstrainedForPygmo(_ForPygmo):
    def __init__(self, f: Function, at_least_one: Function, dim: int) -> None:
        self.f, self.g, self.dim = f, at_least_one, dim

    def fitness(self, x: Any) -> Any:
        return self.f(x), 1 - self.g(x)

    def get_nic(self) -> int:
        return 1


def pygmo_constrained(f: Function, at_least_one: Function, dim: int, evals: int) -> int:
    """Its DE takes no constraints, so they become the cheapest of its penalties."""
    return pygmo_de(pygmo.unconstrain(_ConstrainedForPygmo(f, at_least_one, dim), "kuri"), evals)


def fcmaes_cma(f: Function, dim: int, offspring: int, evals: int) -> int:
    box, rng = Bounds([-5] * dim, [5] * dim), np.random.default_rng(1)
    options = {"popsize": offspring, "max_evaluations": evals, "stop_hist": 0, "accuracy": 0}
    return int(cmaescpp.minimize(f, box, rg=rng, **options).nfev)


def pycma(f: Function, dim: int, offspring: int, evals: int) -> int:
    options = {"popsize": offspring, "bounds": [-5, 5], "seed": 1, "verbose": -9}
    search = cma.CMAEvolutionStrategy([1] * dim, 2, options)
    for _ in range(evals // offspring):
        points = search.ask()
        search.tell(points, [f(x) for x in points])
    return int(search.countevals)


def pycma_diagonal(f: Function, dim: int, evals: int) -> int:
    options = {"popsize": N, "bounds": [-5, 5], "seed": 1, "verbose": -9, "CMA_diagonal": True}
    search = cma.CMAEvolutionStrategy([1] * dim, 2, options)
    for _ in range(evals // N):
        points = search.ask()
        search.tell(points, f(np.array(points)).tolist())
    return int(search.countevals)


def fcmaes_each(f: Function, dim: int, evals: int) -> int:
    box = Bounds([-5] * dim, [5] * dim)
    rng = np.random.default_rng(1)
    return int(decpp.minimize(f, dim, box, popsize=N, max_evaluations=evals, rg=rng).nfev)


def fcmaes_batch(f: Function, dim: int, evals: int) -> int:
    search = decpp.DE_C(dim, Bounds([-5] * dim, [5] * dim), popsize=N, rg=np.random.default_rng(1))
    for _ in range(evals // N):
        search.tell(f(search.ask()))
    return evals // N * N


def minion_batch(f: Function, dim: int, evals: int, algorithm: str = "DE", **options: Any) -> int:
    options = options or {"mutation_strategy": "rand1exp", "crossover_rate": 0.5}
    options |= {"population_size": N, "x_tol": -1.0, "f_tol": -1.0}
    search = minionpy.Minimizer(
        lambda rows: f(np.array(rows)).tolist(),
        [(-5, 5)] * dim,
        algo=algorithm,
        maxevals=evals,
        seed=1,
        options=options,
    )
    return int(search.optimize().nfev)


def minion_each(f: Function, dim: int, evals: int) -> int:
    return minion_batch(_row_by_row(f), dim, evals)


def _scipy(f: Function, dim: int, evals: int, vectorized: bool, constraints: Any = ()) -> int:
    result = differential_evolution(
        f,
        [(-5, 5)] * dim,
        strategy="rand1exp",
        maxiter=evals // N - 1,
        init=np.random.default_rng(1).uniform(-5, 5, (N, dim)),
        mutation=0.5,
        recombination=0.5,
        tol=0,
        polish=False,
        updating="deferred",
        vectorized=vectorized,
        constraints=constraints,
        seed=1,
    )
    return int(result.nit + 1) * N  # its nfev counts calls


def scipy_each(f: Function, dim: int, evals: int) -> int:
    return _scipy(f, dim, evals, vectorized=False)


def scipy_constrained(f: Function, at_least_one: Function, dim: int, evals: int) -> int:
    return _scipy(f, dim, evals, False, NonlinearConstraint(at_least_one, 1, np.inf))


def scipy_batch(f: Function, dim: int, evals: int) -> int:
    return _scipy(lambda columns: f(columns.T), dim, evals, vectorized=True)


def pymoo_batch(f: Function, dim: int, evals: int) -> int:
    class Given(Problem):
        def _evaluate(self, x: Any, out: Any, *args: Any, **kwargs: Any) -> None:
            out["F"] = f(x)

    algorithm = DE(pop_size=N, variant="DE/rand/1/bin", CR=0.5, F=0.5)
    result = minimize(Given(n_var=dim, xl=-5, xu=5), algorithm, ("n_eval", evals), seed=1)
    return int(result.algorithm.evaluator.n_eval)


def pymoo_each(f: Function, dim: int, evals: int) -> int:
    return pymoo_batch(_row_by_row(f), dim, evals)


def _row_by_row(f: Function) -> Function:
    return lambda rows: np.array([f(x) for x in rows])


EACH = {
    "pygmo": pygmo_each,
    "fcmaes": fcmaes_each,
    "minionpy": minion_each,
    "SciPy": scipy_each,
    "pymoo": pymoo_each,
}
EACH_CONSTRAINED = {"pygmo": pygmo_constrained, "SciPy": scipy_constrained}
CMA = {"fcmaes": fcmaes_cma, "pycma": pycma}
BATCH = {
    "fcmaes": fcmaes_batch,
    "minionpy": minion_batch,
    "SciPy": scipy_batch,
    "pymoo": pymoo_batch,
}
