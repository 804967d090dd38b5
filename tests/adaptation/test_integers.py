"""The answers that `auto` gives where integers and other variables interact. Each optimum is 0."""

import numpy as np
import pytest
from helpers import Recorder
from scipy.optimize import NonlinearConstraint

import gpa

seeds = pytest.mark.parametrize("seed", range(4))


def valley(dim, integers, seed):
    """A rotated quadratic, the flags of its integers, and its lowest point."""
    rng, whole = np.random.default_rng(seed), np.arange(dim) < integers
    best = rng.uniform(-3, 5, dim)
    best[whole] = np.rint(best[whole])
    axes = np.geomspace(1, 20, dim)[:, None] * np.linalg.qr(rng.normal(size=(dim, dim)))[0]
    return lambda x: ((axes @ (x - best)) ** 2).sum(), whole, best


@seeds
@pytest.mark.parametrize(("dim", "integers"), [(6, 2), (8, 8), (20, 8)])
@pytest.mark.slow
def test_integers_that_must_move_together_with_others(dim, integers, seed):
    fun, whole, best = valley(dim, integers, seed)
    result = gpa.minimize(fun, [(-5, 10)] * dim, integrality=whole, max_evals=150 * dim, seed=seed)
    assert result.x == pytest.approx(best, abs=1e-3)


@seeds
@pytest.mark.parametrize("log_scale", [None, [False] * 6 + [True]])
def test_a_steep_variable_does_not_freeze_the_integers_at_a_constraint(log_scale, seed):
    rng = np.random.default_rng(seed)
    best, units = np.array([2, -1, *rng.uniform(-3, 5, 4), 0.01]), np.array([10] * 6 + [0.01])
    normal = rng.normal(size=7) / units
    result = gpa.minimize(
        lambda x: (((x - best) / units) ** 2).sum(),
        [(-5, 10)] * 6 + [(1e-8, 1e3)],
        integrality=[1, 1, 0, 0, 0, 0, 0],
        log_scale=log_scale,
        constraints=NonlinearConstraint(lambda x: normal @ (x - best), -np.inf, 0.01),
        max_evals=700,
        seed=seed,
    )
    assert result.success
    assert result.fun < 1e-6


@seeds
@pytest.mark.slow
def test_neighbours_where_the_objective_cannot_run(seed):
    fun, whole, best = valley(6, 2, seed)
    recorded = Recorder(fun)
    kept = NonlinearConstraint(lambda x: x[0], -np.inf, best[0] + 0.5, keep_feasible=True)
    result = gpa.minimize(
        recorded, [(-5, 10)] * 6, integrality=whole, constraints=kept, max_evals=3000, seed=seed
    )
    assert result.x == pytest.approx(best, abs=1e-3)
    assert recorded.seen[:, 0].max() <= best[0]
