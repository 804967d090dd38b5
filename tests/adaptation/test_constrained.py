"""The answers that `auto` gives to constrained problems. Each best value is known exactly."""

import itertools

import numpy as np
import pytest
from helpers import Recorder
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog

import gpa

seeds = pytest.mark.parametrize("seed", range(3))
# For the slowest problems, whose other seeds are run before a release.
one_seed = pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in (1, 2))]
)
HS71 = [NonlinearConstraint(np.prod, 25, np.inf), NonlinearConstraint(lambda x: x @ x, 40, 40)]


def hs71(x):
    """Hock and Schittkowski's problem 71."""
    return x[0] * x[3] * x[:3].sum() + x[2]


def solved(fun, bounds, constraints, seed, max_evals, **options):
    result = gpa.minimize(
        fun, bounds, constraints=constraints, seed=seed, max_evals=max_evals, **options
    )
    assert result.success, result.message
    return result.fun


@seeds
def test_an_equality_and_an_inequality(seed):
    assert solved(hs71, [(1, 5)] * 4, HS71, seed, 2000) == pytest.approx(17.0140173, abs=1e-6)


@seeds
def test_a_nearly_feasible_start_is_used(seed):
    value = solved(hs71, [(1, 5)] * 4, HS71, seed, 100, x0=[1, 4.743, 3.821, 1.379])
    assert value == pytest.approx(17.0140173, abs=1e-4)


def sphere(x):
    return x @ x


# Each leaves the sum of four variables a least value of -4, at (-1, -1, -1, -1).
AWKWARD = {
    "a dict": {"type": "eq", "fun": lambda x: x @ x - 4},
    "redundant": [
        NonlinearConstraint(sphere, 4, 4),
        NonlinearConstraint(lambda x: [3 * (x @ x), (x @ x) ** 2], [12, 0], [12, 16.5]),
    ],
    "an equality as two inequalities": [
        NonlinearConstraint(sphere, 4 - 1e-9, np.inf),
        NonlinearConstraint(sphere, 0, 4),
    ],
    "tiny": NonlinearConstraint(lambda x: 1e-14 * (x @ x), 0, 4e-14),
    "huge beside tiny": NonlinearConstraint(
        lambda x: [1e13 * (x[:2] @ x[:2]), 1e-9 * (x[2:] @ x[2:])], 0, [2e13, 2e-9]
    ),
    "a kink": NonlinearConstraint(lambda x: abs(x).max(), 0, 1),
    "NaN in the middle": NonlinearConstraint(lambda x: x @ x if x @ x > 1 else np.nan, 4, 4),
    "NaN just outside": NonlinearConstraint(lambda x: x @ x if x @ x < 4.01 else np.nan, 0, 4),
    "kept": NonlinearConstraint(sphere, 0, 4, keep_feasible=True),
}


@seeds
@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.slow
def test_awkward_constraints(kind, seed):
    assert solved(np.sum, [(-3, 3)] * 4, AWKWARD[kind], seed, 3000) == pytest.approx(-4, abs=1e-4)


@seeds
def test_rows_that_each_sum_to_one(seed):
    wanted = np.array([0.1, 0.2, 0.3, 0.4, 0.7, 0.1, 0.1, 0.1, 0.25, 0.25, 0.5, 0])
    rows = NonlinearConstraint(lambda x: x.reshape(3, 4).sum(axis=1), 1, 1)
    distance = solved(lambda x: abs(x - wanted).sum(), [(0, 1)] * 12, rows, seed, None, target=1e-5)
    assert distance <= 1e-5


@one_seed
@pytest.mark.exhaustive
def test_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    cost, rows, limits = rng.normal(size=30), rng.normal(size=(40, 30)), rng.uniform(1, 2, 40)
    best = linprog(cost, rows, limits, bounds=(-3, 3)).fun
    found = solved(cost.dot, [(-3, 3)] * 30, LinearConstraint(rows, ub=limits), seed, 1000)
    assert found == pytest.approx(best, abs=1e-6)


@one_seed
@pytest.mark.exhaustive
def test_a_knapsack(seed):
    weights = np.random.default_rng(5).uniform(1, 10, (2, 14))
    worth, room = weights.mean(axis=0) + np.arange(14) % 3, weights.sum(axis=1) / 2.5
    every = np.array(list(itertools.product((0, 1), repeat=14)))
    best = (every[(every @ weights.T <= room).all(axis=1)] @ worth).max()
    fits = LinearConstraint(weights, ub=room)
    found = solved(lambda x: -worth @ x, [(0, 1)] * 14, fits, seed, 4000, integrality=True)
    assert 0.99 * best < -found <= best + 1e-9


@seeds
def test_switches_that_allow_continuous_variables(seed):
    fixed, running = np.array([9, 4, 7, 12]), np.array([0.3, 0.9, 0.5, 0.2])

    def model(x):
        on, power = x[:4], x[4:]
        return fixed @ on + running @ power**2, [power.sum() - 10, *(power - 10 * on)]

    choices = np.array(list(itertools.product((0, 1), repeat=4)))[1:]
    best = (choices @ fixed + 100 / (choices @ (1 / running))).min()
    limits, bounds = gpa.ReturnedConstraint([0, *[-np.inf] * 4], 0), [(0, 1)] * 4 + [(0, 10)] * 4
    found = solved(model, bounds, limits, seed, 4000, integrality=[1] * 4 + [0] * 4)
    assert found == pytest.approx(best, abs=1e-5)


@seeds
def test_many_minima_along_an_equality(seed):
    def rugged(x):
        return (x[0] - 1.2) ** 2 + 3 * (1 - np.cos(9 * (x[0] - 1.2))) + (x[2] - x[0]) ** 2

    curve = NonlinearConstraint(lambda x: x[1] - x[0] ** 2, 0, 0)
    assert solved(rugged, [(-3, 3), (0, 9), (-3, 3)], curve, seed, 3000) < 1e-8


def test_constraints_that_contradict_each_other_are_named():
    apart = [
        NonlinearConstraint(lambda x: x[0] - 9, -np.inf, 0),
        NonlinearConstraint(lambda x: [x @ x, (x - 3) @ (x - 3)], 0, 1),
    ]
    result = gpa.minimize(np.sum, [(-5, 5)] * 2, constraints=apart, seed=1, max_evals=1500)
    x = result.x
    assert not result.success
    assert result.constr_violation == pytest.approx(max(x @ x, (x - 3) @ (x - 3)) - 1)
    assert f"constraints[1][0] is {x @ x - 1:g} above its upper limit of 1" in result.message
    assert "constraints[0]" not in result.message
    assert x == pytest.approx([1.5, 1.5], abs=0.01)


def test_it_does_without_sqp_where_that_is_too_dear():
    f, many = Recorder(sphere), gpa.VectorizedConstraint(lambda x: np.tile(x, 10), 0.5, np.inf)
    result = gpa.minimize(f, [(0.4, 5)] * 180, constraints=many, seed=1, max_evals=600)
    assert len(f.values) == 600
    assert "sqp" not in [step["parameters"]["engine"] for step in result.trajectory]


@seeds
@pytest.mark.parametrize("log_scale", [None, [False] * 3 + [True] * 3])
def test_a_mixture_with_traces_that_sums_to_one(log_scale, seed):
    best = np.array([0.5, 0.3, 0.2 - 1.0101e-3, 1e-3, 1e-5, 1e-7])
    bounds, whole = [(0, 1)] * 3 + [(1e-10, 1)] * 3, LinearConstraint(np.ones(6), 1, 1)
    found = solved(
        lambda x: ((x / best - 1) ** 2).sum(), bounds, whole, seed, 1500, log_scale=log_scale
    )
    assert found < 1e-8
