"""Bounds that say little about the answer, and values that are coarse."""

import numpy as np
import pytest
from helpers import Recorder, bits
from scipy.optimize import NonlinearConstraint, rosen

import gpa


def median(fun, bounds, runs=5, **options):
    return np.median([gpa.minimize(fun, bounds, seed=s, **options).fun for s in range(runs)])


@pytest.mark.parametrize("bounds", [(-1e9, 1e9), (0, 1e12), (-1e300, 1e300)], ids=str)
def test_a_good_start_inside_bounds_that_only_mean_unbounded(bounds):
    options = {"x0": np.zeros(8), "max_evals": 2000, "target": 1e-9}
    with np.errstate(all="ignore"):
        assert median(rosen, [bounds] * 8, **options) < 1e-8


@pytest.mark.parametrize("centre", [3, -2e-6, 7e40, 9e99])
def test_an_enormous_box(centre):
    def misfit(x):
        return (((x - centre) / centre) ** 2).sum()

    assert median(misfit, [(-1e100, 1e100)] * 5, max_evals=20_000, target=1e-9) < 1e-8


@pytest.mark.parametrize("true", [[3e-7, 2e-3, 40.0, 5e-5], [900, 2e-3, 400, 70]], ids=str)
@pytest.mark.slow
def test_rates_whose_bounds_span_many_decades(true):
    times = np.geomspace(1e-3, 1e8, 60)

    def signal(rates):
        return np.exp(-np.outer(times, rates)) @ [1, 2, 3, 4]

    data, options = signal(true), {"max_evals": 8000, "target": 1e-11}
    assert median(lambda k: ((signal(k) - data) ** 2).sum(), [(1e-9, 1e3)] * 4, **options) < 1e-10


def test_variables_in_different_units():
    units = np.array([1e-9, 1, 1e7, 1e-3])
    bounds = np.outer(units, [-2, 2])
    assert median(lambda x: rosen(x / units), bounds, max_evals=1000, target=1e-9) < 1e-8


def test_wide_bounds_with_a_constraint():
    circle = NonlinearConstraint(lambda x: x @ x, 2, 2)
    found = median(np.sum, [(-1e9, 1e9)] * 2, constraints=circle, max_evals=600)
    assert found == pytest.approx(-2, abs=1e-6)


def test_log_scale_searches_by_ratio(method):
    f, bounds = Recorder(lambda x: np.sin(1e9 * x.sum())), [(1e-9, 1e3), (-1e3, -1e-9), (0, 1)]
    x0 = [0.3, -0.7, 0.1]
    method.minimize(f, bounds, log_scale=[True, True, False], x0=x0, seed=1, max_evals=600)
    assert f.points[0].tolist() == x0
    assert ((f.seen >= np.array(bounds)[:, 0]) & (f.seen <= np.array(bounds)[:, 1])).all()
    tiny = (abs(f.seen[:, :2]) < 1e-2) & (abs(f.seen[:, :2]) > 1e-9)
    assert (tiny.sum(axis=0) > 5).all()


def test_log_scale_false_forbids_it():
    def words(**options):
        result = gpa.minimize(np.sum, [(1e-9, 1e3)] * 2, seed=1, max_evals=300, **options)
        return " ".join(step["decision"] for step in result.trajectory)

    assert "by ratio" in words()
    assert "by ratio" not in words(log_scale=False)
    runs = [gpa.DE().minimize(np.sum, [(1, 9)], seed=1, log_scale=flag) for flag in (None, False)]
    assert bits(runs[0]) == bits(runs[1])


def test_log_scale_needs_bounds_of_one_sign():
    with pytest.raises(ValueError, match=r"bounds\[1\] = \(0.0, 1.0\), which hold 0"):
        gpa.minimize(np.sum, [(1, 2), (0, 1)], log_scale=True)


def test_sixty_evaluations():
    """Hartmann's function of six variables, whose minimum is -3.322."""
    widths = [10, 3, 17, 3.5, 1.7, 8, 0.05, 10, 17, 0.1, 8, 14, 3, 3.5, 1.7, 10, 17, 8]
    widths = np.reshape([*widths, 17, 8, 0.05, 10, 0.1, 14], (4, 6))
    places = [1312, 1696, 5569, 124, 8283, 5886, 2329, 4135, 8307, 3736, 1004, 9991, 2348, 1451]
    places += [3522, 2883, 3047, 6650, 4047, 8828, 8732, 5743, 1091, 381]
    places = np.reshape(places, (4, 6)) / 1e4

    def hartmann(x):
        return -np.exp(-(widths * (x - places) ** 2).sum(axis=1)) @ [1, 1.2, 3, 3.2]

    assert median(hartmann, [(0, 1)] * 6, runs=21, max_evals=60) < -3


@pytest.mark.parametrize("coarse", [lambda v: float(f"{v:.6g}"), lambda v: round(v, 2), np.float32])
def test_a_model_with_few_digits(coarse):
    mixing = np.random.default_rng(1).normal(size=(6, 6)) + 3 * np.eye(6)

    def printed(x):
        return coarse(1000 + ((mixing @ (x - 0.3)) ** 2).sum())

    assert median(printed, [(-5, 5)] * 6, runs=9, max_evals=150) <= 1000.02


@pytest.mark.parametrize("budget", [90, 125, 140, 175])
def test_a_smooth_model_with_few_digits_is_solved_on_any_short_budget(budget):
    mixing = np.random.default_rng(2).normal(size=(5, 5)) + np.eye(5)

    def printed(x):
        z = mixing @ (x - 1.7)
        return float(f"{10 + (z**2 + z**4 / 4).sum():.6g}")

    assert median(printed, [(-5, 5)] * 5, runs=9, max_evals=budget) <= 10.001


def valley(x):
    return 100 + (30 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def engines_used(**options):
    result = gpa.minimize(valley, [(-3, 3)] * 5, seed=1, max_evals=400, **options)
    return [step["parameters"]["engine"] for step in result.trajectory[1:]]


@pytest.mark.parametrize("shown", [lambda v: float(f"{v:.6g}"), lambda v: round(v, 2), np.float32])
def test_rounded_values_do_not_stall_a_short_budget_in_a_valley(shown):
    assert median(lambda x: shown(valley(x)), [(-3, 3)] * 5, runs=7, max_evals=400) < 100.03


@pytest.mark.parametrize("options", [{}, {"x0": np.zeros(5)}])
def test_precise_values_are_descended_first_even_from_a_round_start(options):
    assert engines_used(**options)[0] == "sqp"
