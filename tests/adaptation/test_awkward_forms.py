"""Easy problems in awkward forms, on which a search can end far from the answer."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import gpa

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def noise(seed, size, count):
    return np.random.default_rng(seed).normal(0, size, count)


def squares(values):
    return float(np.sum(np.abs(values) ** 2))


def misses(residuals, bounds, true, seeds, **options):
    """The seeds whose fit is over 5% worse than the true parameters are, with the ratio."""
    level = squares(residuals(np.array(true, float)))
    if "tol" not in options:
        options["target"] = 1.05 * level  # only saves time
    fits = [gpa.least_squares(residuals, bounds, seed=s, **options) for s in range(seeds)]
    return {s: round(fit.fun / level, 2) for s, fit in enumerate(fits) if fit.fun > 1.05 * level}


def downhill(fun, x):
    """What a thousand tiny steps straight downhill still gain. At a minimum that is nothing."""
    value = start = fun(x)
    for _ in range(1000):
        slope = np.array([fun(x + 1e-7 * e) - fun(x - 1e-7 * e) for e in np.eye(len(x))])
        if not slope.any() or not fun(y := x - 1e-3 * slope / np.linalg.norm(slope)) < value:
            break
        x, value = y, fun(y)
    return start - value


def bowl(n, seed):
    """A rotated quadratic, a plane that cuts off its minimum, and the least value that is left."""
    rng = np.random.default_rng(seed)
    centre, normal = rng.uniform(-1, 1, n), rng.normal(size=n)
    matrix = np.logspace(0, 1, n)[:, None] * np.linalg.qr(rng.normal(size=(n, n)))[0]
    normal /= np.linalg.norm(normal)
    least = 1 / (normal @ np.linalg.inv(matrix.T @ matrix) @ normal)
    return (lambda x: squares(matrix @ (x - centre))), (lambda x: normal @ (x - centre) + 1), least


@pytest.mark.parametrize("beyond", [1e10, np.nan])
@pytest.mark.slow
def test_a_minimum_on_the_edge_of_a_region_that_fails(beyond):
    """A stalled descent must not take the budget."""
    gaps = []
    for seed in range(10):
        cost, excess, least = bowl(10, seed)
        result = gpa.minimize(
            lambda x, cost=cost, excess=excess: cost(x) if excess(x) <= 0 else beyond,
            [(-5, 5)] * 10,
            seed=seed,
            max_evals=2000,
            target=least + 0.05,
        )
        gaps.append(result.fun - least)
    assert sum(gap > 0.05 for gap in gaps) <= 1


def test_a_constraint_that_is_printed_with_six_digits():
    gaps = []
    for seed in range(10):
        cost, excess, least = bowl(10, seed)
        limit = NonlinearConstraint(
            lambda x, excess=excess: float(f"{excess(x) + 100:.6g}"), -np.inf, 100
        )
        options = {"seed": seed, "max_evals": 2000, "target": least + 0.05}
        gaps.append(gpa.minimize(cost, [(-5, 5)] * 10, constraints=limit, **options).fun - least)
    assert sum(gap > 0.05 for gap in gaps) <= 1


def test_mixed_units_in_batches():
    values = []
    for seed in range(10):
        cost, units = bowl(10, seed)[0], 10.0 ** np.random.default_rng(seed).integers(-9, 10, 10)
        result = gpa.Auto(batch=8).minimize(
            lambda x, cost=cost, units=units: cost(x / units),
            np.outer(units, [-5, 5]),
            seed=seed,
            max_evals=2000,
            target=0.05,
        )
        values.append(result.fun)
    assert sum(value > 0.05 for value in values) <= 1


def test_a_linear_fit_with_one_large_parameter():
    units, slopes = np.array([1, 1, 1e6]), np.random.default_rng(1).normal(size=(30, 3))
    data = 1e4 + slopes @ [1, 2, 1.5] + noise(2, 0.01, 30)
    bounds = np.outer(units, [-5, 5])
    assert (
        misses(
            lambda p: 1e4 + slopes @ (p / units) - data,
            bounds,
            units * [1, 2, 1.5],
            15,
            max_evals=600,
        )
        == {}
    )


@pytest.mark.parametrize(
    "cut", [np.float32, np.vectorize(lambda v: float(f"{v:.6g}"))], ids=["single", "six digits"]
)
def test_a_fit_whose_model_is_rounded(cut):
    """SciPy's least_squares, restarted with diff_step=1e-3, needs about 65 evaluations."""
    t = np.linspace(0, 20, 40)

    def model(p):
        return p[0] * np.exp(-p[1] * t) + p[2] * np.exp(-p[3] * t) + p[4]

    true, bounds = [5, 1.3, 2, 0.15, 0.5], [(0.1, 50), (0.01, 10)] * 2 + [(0.01, 5)]
    data = model(true) + noise(0, 0.02, 40)
    assert misses(lambda p: cut(model(p)) - data, bounds, true, 20, max_evals=500) == {}


def test_a_first_point_that_fails_is_left_at_once():
    seen = []

    def cost(x):
        seen.append(tuple(x))
        return np.nan if abs(x).max() < 0.5 else squares(np.cumsum(x - 0.7))

    result = gpa.minimize(cost, [(-1, 1)] * 4, x0=np.zeros(4), seed=1, max_evals=60)
    assert seen.count(seen[0]) == 1 and result.nfail <= 10 and result.fun < 1e-3


def test_a_constraint_that_never_binds_costs_little():
    idle = LinearConstraint(np.ones(50), ub=1e9)
    errors = [
        gpa.minimize(gpa.problems.soco(4, 50), constraints=idle, seed=s, max_evals=50_000).error
        for s in range(3)
    ]
    assert np.median(errors) < 1e-6  # as without it


def test_known_evaluations_are_learnt_from():
    """These 200 values determine the quadratic, so a few more evaluations are enough."""
    cost, points = bowl(5, 3)[0], np.random.default_rng(3).uniform(-5, 5, (200, 5))
    result = gpa.minimize(
        cost, [(-5, 5)] * 5, init=points, init_values=list(map(cost, points)), seed=1, max_evals=10
    )
    assert result.fun < 1e-6


def test_earlier_results_are_reused_after_the_box_is_narrowed():
    points = np.random.default_rng(11).uniform(-5, 5, (60, 3))
    values = [squares(x - 1) for x in points]
    result = gpa.minimize(
        lambda x: squares(x - 1),
        [(-3, 3)] * 3,
        init=points,
        init_values=values,
        seed=1,
        max_evals=200,
    )
    assert result.x == pytest.approx(1, abs=1e-4)


def test_a_tiny_parameter_whose_bounds_start_at_zero():
    """A capacitor of 2.2 pF, of which the user says only that it lies between 0 and 1 F."""
    t = np.linspace(0, 5e-8, 100)

    def volts(p):
        return p[0] * np.exp(-t / (5e3 * p[1])) + p[2]

    true = [2, 2.2e-12, 0.1]
    data = volts(true) + noise(3, 0.01, 100)
    assert misses(lambda p: volts(p) - data, [(0, 10), (0, 1), (-1, 1)], true, 4) == {}


def test_a_rectangular_dip():
    """SciPy's differential_evolution fits this in under 3000 evaluations."""
    t = np.linspace(0, 100, 500)

    def signal(p):
        return p[3] + p[2] * ((t > p[0]) & (t < p[0] + p[1]))

    true = [61.3, 7.4, -0.8, 2]
    data = signal(true) + noise(7, 0.1, 500)
    bounds = [(0, 100), (1, 30), (-5, 5), (0, 5)]
    assert len(misses(lambda p: signal(p) - data, bounds, true, 8, max_evals=5000)) <= 1


@pytest.mark.slow
def test_tol_with_data_in_small_units():
    """A microvolt signal, given in volts."""
    t = np.linspace(0, 30, 300)

    def wave(p):
        return p[0] * np.sin(p[1] * t + p[2])

    true = [1, 7.3, 0.4]
    data = wave(true) + noise(8, 0.05, 300)
    bounds = [(0, 3), (0, 30), (-np.pi, np.pi)]
    assert misses(lambda p: 1e-6 * (wave(p) - data), bounds, true, 2, tol=1e-8) == {}


@pytest.mark.exhaustive
def test_a_little_noise_does_not_hide_the_deeper_of_two_wells():
    """The wells reach -1 and -2, and the noise is 0.05."""

    def wells(x):
        return -np.exp(-squares(x + 2) / 8) - 2 * np.exp(-squares(x - 3) / 1.5)

    found = []
    for seed in range(10):
        draw = np.random.default_rng(seed).normal
        result = gpa.minimize(
            lambda x, draw=draw: wells(x) + 0.05 * draw(), [(-5, 5)] * 2, noisy=True, seed=seed
        )
        found.append(round(wells(result.x), 2))
    assert sum(value < -1.9 for value in found) >= 9, found


def test_patience_ends_at_the_bottom_of_a_basin():
    def ackley(x):
        z = x - 1.3
        return (
            20
            + np.e
            - 20 * np.exp(-0.2 * np.sqrt(np.mean(z * z)))
            - np.exp(np.mean(np.cos(2 * np.pi * z)))
        )

    results = [gpa.minimize(ackley, [(-20, 20)] * 6, patience=1000, seed=s) for s in range(10)]
    assert max(downhill(ackley, result.x) for result in results) < 1e-6
