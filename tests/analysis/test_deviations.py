import time

import numpy as np
import pytest
from fits import BLOOD, BOUNDS, DECAY, T, dose, fitted, misfit, noise, printed, said, textbook
from scipy.optimize import LinearConstraint

import gpa


@pytest.mark.parametrize("log_scale", [None, [1, 0]])
def test_a_tiny_parameter_in_wide_bounds(log_scale):
    volts = np.linspace(0.6, 1.0, 40)

    def log_current(p):
        return np.log(p[0]) + volts / (0.02585 * p[1])

    data, bounds = log_current([4e-18, 1.1]) + noise(1, 0.02, 40), [(1e-25, 1), (0.5, 3)]
    fit = fitted(lambda p: log_current(p) - data, bounds, max_evals=600, log_scale=log_scale)
    right = textbook([np.full(40, 1 / fit.x[0]), -volts / (0.02585 * fit.x[1] ** 2)], fit.fun)
    assert fit.stderr / right == pytest.approx(1, rel=1e-4)
    assert not fit.warnings


@pytest.mark.parametrize("floor", [100, 0])
def test_a_model_that_prints_three_decimals(floor):
    t = np.linspace(0, 10, 100)

    def level(p):
        return p[0] * np.exp(-p[1] * t) + p[2]

    data = level([2, 0.4, floor]) + noise(2, 0.02, 100)
    fit = fitted(lambda p: level(p).round(3) - data, [(0, 10), (0, 3), (-9, 200)], max_evals=700)
    fall = np.exp(-fit.x[1] * t)
    right = textbook([fall, -fit.x[0] * t * fall, np.ones(100)], fit.fun)
    assert np.sqrt(fit.covariance.diagonal()) / right == pytest.approx(1, rel=0.03)


def test_a_narrow_peak_far_from_zero():
    x = 1e6 + np.linspace(-5, 5, 50)

    def peak(p):
        return p[0] * np.exp(-((x - p[1]) ** 2))

    data = peak([2, 1e6]) + noise(3, 0.02, 50)
    fit = fitted(lambda p: peak(p) - data, [(0, 9), (0, 1e7)], x0=[2, 1e6], max_evals=500)
    right = textbook([peak(fit.x) / fit.x[0], 2 * (x - fit.x[1]) * peak(fit.x)], fit.fun)
    assert fit.stderr / right == pytest.approx(1, rel=0.01)


def test_effects_that_are_nearly_alike_are_told_apart_in_six_digits():
    t = np.linspace(0, 1.15, 24)
    truth = np.array([0.1, 1, 0.9, 3, 1.5, 5])

    def model(p):
        return p[::2] @ np.exp(-np.outer(p[1::2], t))

    data, bounds = model(truth) + noise(4, 3e-5, 24), truth[:, None] * [0.1, 10]
    fit = fitted(lambda p: printed(model(p), 6) - data, bounds, x0=truth, max_evals=1400)
    slopes = [model(fit.x + 1e-30j * e).imag / 1e-30 for e in np.eye(6)]
    assert fit.stderr / textbook(slopes, fit.fun) == pytest.approx(1, rel=0.2)


def test_an_absent_peak_leaves_the_other_deviations():
    x = np.linspace(0, 10, 100)
    data = 3 * np.exp(-0.7 * x) + noise(10, 0.02, 100) - 0.02 * (x > 6)

    def residuals(p):
        return p[0] * np.exp(-p[1] * x) + p[2] * np.exp(-2 * (x - p[3]) ** 2) - data

    fit = fitted(residuals, [(0, 10), (0, 5), (0, 5), (7, 9)], max_evals=600)
    fall = np.exp(-fit.x[1] * x)
    right = textbook([fall, -fit.x[0] * x * fall], fit.fun)
    assert fit.stderr[:2] / right == pytest.approx(1, rel=0.02)
    assert fit.stderr[3] == np.inf and fit.covariance is None
    assert said(fit, "do not determine x[3]")


@pytest.mark.parametrize("digits", [17, 6])
def test_parameters_that_the_data_cannot_separate_are_named(digits):
    def residuals(p):
        return printed(p["share"] * dose(p["uptake"], p["loss"], p["volume"]), digits) - BLOOD

    bounds = {"uptake": (0.3, 10), "loss": (0.01, 0.25), "volume": (5, 200), "share": (0.1, 1)}
    fit = fitted(residuals, bounds, max_evals=600)
    right = fitted(lambda p: dose(*p) - BLOOD, list(bounds.values())[:3]).stderr
    assert fit.stderr[:2] == pytest.approx(right[:2], rel=1e-3) and np.isinf(fit.stderr[2:]).all()
    assert said(fit, "cannot tell volume and share apart")
    assert (fit.dof, len(fit.minima)) == (7, 1)


def test_an_equality_can_determine_what_the_data_do_not():
    tie = LinearConstraint([1, 0, -2], 0, 0)
    fit = fitted(lambda p: misfit([p[0] + p[2], p[1]]), [*BOUNDS, (0, 9)], constraints=tie)
    size, rate = fitted().stderr
    assert fit.stderr == pytest.approx([2 * size / 3, rate, size / 3], rel=1e-4)


def test_a_short_budget_gives_a_right_deviation_or_none():
    options = {"x0": [3, 0.7], "max_evals": 40}
    assert fitted(**options).stderr == pytest.approx(fitted().stderr, rel=0.01)
    rough = fitted(lambda p: (misfit(p) + DECAY).round(2) - DECAY, **options)
    assert np.isnan(rough.stderr).all() and said(rough, "No deviation", "raise max_evals")


def test_failures_on_one_side_leave_the_deviations():
    best = fitted()
    fit = fitted(lambda p: misfit(p) if p[1] < best.x[1] * (1 + 1e-5) else np.nan, x0=best.x)
    assert fit.stderr == pytest.approx(best.stderr, rel=1e-3)
    assert said(fit, "near the answer failed")


@pytest.mark.parametrize("method", ["auto", "de"])
@pytest.mark.parametrize("digits", [17, 6])
def test_an_interrupted_fit_has_its_deviations(method, digits):
    calls = iter(range(300 if method == "auto" else 2500))

    def residuals(p):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return printed(misfit(p) + DECAY, digits) - DECAY

    with pytest.raises(KeyboardInterrupt) as caught:
        gpa.least_squares(residuals, BOUNDS, method, seed=1)
    assert caught.value.result.stderr == pytest.approx(fitted().stderr, rel=0.03)


def test_a_fit_that_runs_out_of_time_has_its_deviations(monkeypatch):
    clock = [time.monotonic()]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    calls = iter(range(200))

    def residuals(p):
        clock[0] += 1e-6 if next(calls, None) is not None else 100
        return misfit(p)

    fit = gpa.least_squares(residuals, BOUNDS, seed=1, max_time=50)
    assert fit.stop == "max_time" and "covariance" not in fit.trajectory[-1]["decision"]
    assert fit.stderr == pytest.approx(fitted().stderr, rel=0.01)


def test_a_checkpoint_from_within_the_ending_gives_the_same_deviations(tmp_path):
    calls = iter(range(293))

    def residuals(p):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return misfit(p)

    with pytest.raises(KeyboardInterrupt):
        fitted(residuals, checkpoint=tmp_path / "c")
    run = gpa.load(tmp_path / "c")
    while not run.done:
        run.tell([misfit(x) for x in run.ask()])
    whole = fitted()
    assert (run.result.stderr == whole.stderr).all()
    assert run.result.report() == whole.report()


def test_an_older_numerics_has_stderr_too():
    fit = fitted(numerics=2)
    assert (fit.stderr == np.sqrt(fit.covariance.diagonal())).all()
    assert fit.stderr == pytest.approx(
        textbook([np.exp(-0.7 * T), 3 * T * np.exp(-0.7 * T)], fit.fun), rel=0.02
    )
