"""What a run says about the bottom of its basin, and the stops that depend on it."""

import numpy as np
import pytest
from helpers import BOX, bits
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

import gpa

CENTRE, UNITS = np.array([1, -2, 0.5, 3]), np.array([1e-9, 1, 1e7, 1e-3])
MIXING = np.random.default_rng(0).normal(size=(4, 4)) + 3 * np.eye(4)


def bowl(x):
    return ((MIXING @ (x - CENTRE)) ** 2).sum()


def sphere(x):
    return ((x - CENTRE) ** 2).sum()


def ackley(x):
    z = x - 1.3
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(z * z))) - np.exp(np.cos(6.28 * z).mean())


def runs(function, bounds=BOX, count=5, solve=gpa.minimize, **options):
    return [solve(function, bounds, seed=seed, **options) for seed in range(count)]


BALL = NonlinearConstraint(lambda x: x @ x, -np.inf, CENTRE @ CENTRE / 4)
# The function, the options, and the answer.
BOWLS = {
    "plain": (bowl, {}, CENTRE),
    "in batches": (bowl, {"method": gpa.Auto(batch=8)}, CENTRE),
    "an offset": (lambda x: 1e6 + bowl(x), {}, CENTRE),
    "a negative offset": (lambda x: bowl(x) - 1e3, {}, CENTRE),
    "tiny values": (lambda x: 1e-12 * bowl(x), {}, CENTRE),
    "huge values": (lambda x: 1e12 * bowl(x), {}, CENTRE),
    "upside down": (lambda x: -bowl(x), {"maximize": True}, CENTRE),
    "units": (lambda x: bowl(x / UNITS), {"bounds": np.outer(UNITS, [-5, 5])}, CENTRE * UNITS),
    "six digits": (lambda x: float(f"{1 + bowl(x):.6g}"), {}, CENTRE),
    "single precision": (lambda x: np.float32(1 + bowl(x)), {}, CENTRE),
    "on bounds": (sphere, {"bounds": [(-1, 2)] * 4}, [1, -1, 0.5, 2]),
    "on a plane": (sphere, {"constraints": LinearConstraint(np.ones(4), ub=-5.5)}, CENTRE - 2),
    "an equality": (sphere, {"constraints": LinearConstraint(np.ones(4), -5.5, -5.5)}, CENTRE - 2),
    "on a ball": (sphere, {"constraints": BALL}, CENTRE / 2),
}


@pytest.mark.parametrize("case", BOWLS)
def test_the_bottom_of_a_bowl_is_recognised(case):
    function, options, answer = BOWLS[case]
    results = runs(function, count=3, max_evals=800, **options)
    assert sum(result.converged is True for result in results) >= 2
    for result in results:
        assert result.x == pytest.approx(answer, rel=0.02)


@pytest.mark.parametrize("noise", [0, 0.05])
def test_the_bottom_of_a_fit_is_recognised(noise):
    t = np.linspace(0, 5, 30)
    data = 2 * np.exp(-0.7 * t) + 0.3 + np.random.default_rng(0).normal(0, noise, 30)

    def residuals(p):
        return p[0] * np.exp(-p[1] * t) + p[2] - data

    results = runs(residuals, [(0, 5)] * 3, 3, gpa.least_squares, max_evals=400)
    assert [result.converged for result in results] == [True] * 3


def test_a_search_that_has_tried_every_point_has_converged():
    result = gpa.minimize(ackley, [(0, 3)] * 2, integrality=True, seed=1)
    assert result.stop == "exhausted" and result.converged is True
    failed = gpa.minimize(lambda x: np.nan, [(0, 3)] * 2, integrality=True, seed=1)
    assert failed.converged is False


NEVER = NonlinearConstraint(lambda x: 1 + x @ x, -np.inf, 0)
UNFINISHED = {
    "cut off at once": (bowl, {"max_evals": 3}),
    "cut off in a valley": (rosen, {"max_evals": 60}),
    "cut off by a target": (rosen, {"target": 10}),
    "a constant": (lambda x: 3.0, {}),
    "zero": (lambda x: 0.0, {}),
    "a plateau": (lambda x: -float(sphere(x) < 1e-12), {}),
    "a flat floor": (lambda x: max(sphere(x), 9), {}),
    "nothing but failures": (lambda x: np.nan, {}),
    "nothing feasible": (bowl, {"constraints": NEVER}),
}


@pytest.mark.parametrize("case", UNFINISHED)
def test_no_evidence_of_a_bottom(case):
    function, options = UNFINISHED[case]
    results = runs(function, count=3, **{"max_evals": 600} | options)
    assert all(result.converged is False for result in results)


@pytest.mark.parametrize("options", [{"method": "de"}, {"numerics": 2}, {"numerics": 1}], ids=str)
def test_methods_that_cannot_tell(options):
    assert gpa.minimize(bowl, BOX, seed=1, max_evals=800, **options).converged is None


@pytest.mark.parametrize(("budget", "verdict"), [(12, False), (800, True)])
@pytest.mark.parametrize(
    ("solve", "function"),
    [(gpa.minimize, bowl), (gpa.least_squares, lambda x: np.append(np.sinh(x - CENTRE), 1))],
    ids=["a value", "a fit"],
)
def test_a_finished_checkpoint_keeps_the_verdict(solve, function, budget, verdict, tmp_path):
    options = {"seed": 1, "max_evals": budget, "checkpoint": tmp_path / "run"}
    first, again = (solve(function, BOX, **options) for _ in range(2))
    assert first.converged is again.converged is verdict
    assert gpa.load(tmp_path / "run").result.converged is verdict
    assert bits(again) == bits(first)


@pytest.mark.parametrize("name", ["auto", "cmaes", "de"])
@pytest.mark.parametrize("offset", [0, 5])
def test_tol_does_not_depend_on_the_unit(name, offset):
    """The units are powers of two, which leave every comparison as it is."""
    counts = []
    for unit in (2.0**-40, 1, 2.0**40):
        options = {"method": name, "tol": 1e-6, "max_evals": 60_000, "vectorized": True}
        results = runs(
            lambda x, unit=unit: unit * (offset + (((x - CENTRE) @ MIXING.T) ** 2).sum(axis=1)),
            count=3,
            **options,
        )
        assert all(result.stop == "tol" and bowl(result.x) < 1e-4 for result in results)
        counts.append(np.median([result.nfev for result in results]))
    assert max(counts) < 1.5 * min(counts)


@pytest.mark.parametrize("offset", [0, 100])
def test_tol_confirms_a_bowl_quickly(offset):
    results = runs(lambda x: offset + bowl(x), tol=1e-8)
    assert all(r.stop == "tol" and r.converged and bowl(r.x) < 1e-5 for r in results)
    assert np.median([result.nfev for result in results]) < 800


def slope_at(function, x):
    return np.array([function(x + h) - function(x - h) for h in 1e-6 * np.eye(len(x))]) / 2e-6


@pytest.mark.parametrize("patience", [30, 300])
def test_patience_ends_at_the_bottom_of_a_basin(patience):
    def rugged(x):
        return sphere(x) - 10 * np.cos(2 * np.pi * (x - CENTRE)).sum()

    for result in runs(rugged, patience=patience):
        assert result.stop == "patience" and result.nfev < 20_000
        assert abs(slope_at(rugged, result.x)).max() < 0.05  # it is up to 60 elsewhere


@pytest.mark.parametrize("batch", [1, 8])
def test_patience_ends_a_run_that_never_improves(batch):
    result = gpa.Auto(batch=batch).minimize(lambda x: 1.0, BOX, seed=1, patience=100)
    assert result.stop == "patience" and 100 <= result.nfev < 500


def test_patience_does_not_overrun_the_budget():
    for budget in range(20, 120, 11):
        assert gpa.minimize(ackley, BOX, seed=1, patience=5, max_evals=budget).nfev <= budget


def with_noise(function, size, seed):
    draw = np.random.default_rng(seed).normal
    return lambda x: function(x) + size * draw()


@pytest.mark.parametrize("budget", [120, 1500])
def test_declaring_noise_does_no_harm(budget):
    def miss(noisy):
        options = {"noisy": noisy, "max_evals": budget}
        ends = [gpa.minimize(with_noise(sphere, 1, s), BOX, seed=s, **options) for s in range(7)]
        return np.median([sphere(result.x) for result in ends])

    assert miss(True) < min(1.25 * miss(False), 1)


def test_patience_ends_a_noisy_run_with_fresh_values():
    result = gpa.minimize(with_noise(sphere, 1, 0), BOX, seed=1, noisy=True, patience=200)
    assert result.stop == "patience" and result.nfev < 10_000
    assert abs(result.fun - sphere(result.x)) < 5 * result.fun_se
