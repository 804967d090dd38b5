"""Minima, warnings, the report and its pictures."""

import pickle

import numpy as np
import pytest
from fits import BLOOD, BOUNDS, DECAY, T, decay, dose, fitted, misfit, noise, printed, said
from matplotlib.figure import Figure
from scipy.optimize import LinearConstraint, NonlinearConstraint

import gpa
from gpa.analysis.warnings import correlated

SQUARE = [(-5, 5)] * 2
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(1, 8))]


def solved(function, bounds=SQUARE, **options):
    return gpa.minimize(function, bounds, **{"seed": 1, "max_evals": 3000, **options})


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "bowl",
    [
        lambda x: 100 + x @ x,
        lambda x: 1 + ((x - 1) ** 4).sum(),
        lambda x: abs(x[0] + x[1]) + 3 * abs(x[0] - x[1] - 1),
        lambda x: round(x @ x, 2),
        lambda x: -np.exp(-4 * (x - 1) @ (x - 1)),
    ],
    ids=["offset", "quartic", "kinked", "rounded", "well"],
)
def test_a_bowl_has_one_minimum(bowl, seed):
    [minimum] = (result := solved(bowl, seed=seed)).minima
    assert (minimum.x == result.x).all() and (minimum.fun, minimum.params) == (result.fun, None)
    assert not said(result, "as good")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("valley", "bounds"),
    [
        (lambda x: (x[0] + x[1] - 1) ** 2, SQUARE),
        (lambda x: (x @ x - 4) ** 2, SQUARE),
        (lambda x: (x[0] * x[1] - 2) ** 2, [(1e-3, 1e3)] * 2),
        (lambda x: (x[0] + x[1] - 1) ** 2 + 5, [(0, 10)] * 2),
    ],
    ids=["straight", "ring", "through decades", "cut by the bounds"],
)
def test_a_flat_valley_is_one_minimum_and_is_named(valley, bounds, seed):
    result = solved(valley, bounds, seed=seed)
    assert len(result.minima) == 1 and said(result, "x[0] and x[1]", "flat valley")


@pytest.mark.parametrize("batch", [1, 4])
def test_equal_minima_are_all_listed(batch):
    def himmelblau(p):
        return -((p["a"] ** 2 + p["b"] - 11) ** 2) - (p["a"] + p["b"] ** 2 - 7) ** 2

    options = {"method": gpa.Auto(batch=batch), "maximize": True, "max_evals": 8000}
    result = solved(himmelblau, {"a": (-5, 5), "b": (-5, 5)}, **options)
    places = sorted(minimum.params["a"] for minimum in result.minima)
    assert places == pytest.approx([-3.7793, -2.8051, 3, 3.5844], abs=1e-4)
    assert [m.fun for m in result.minima] == sorted((m.fun for m in result.minima), reverse=True)
    assert said(result, "3 other minima are as good")


def test_a_worse_minimum_is_listed_without_a_warning():
    result = solved(lambda x: (x[0] ** 2 - 1) ** 2 + 0.3 * x[0] + x[1] ** 2, [(-2, 2)] * 2)
    assert [m.x[0] for m in result.minima] == pytest.approx([-1.0356, 0.9601], abs=2e-3)
    assert min(m.count for m in result.minima) > 1 and not result.warnings
    lines = gpa.plot_minima(result, Figure().subplots()).lines
    assert [line.get_ydata().tolist() for line in lines] == [
        [m.fun] * m.count for m in result.minima
    ]


@pytest.mark.parametrize(
    "options",
    [{"integrality": [1, 1, 0]}, {"constraints": LinearConstraint([1, 1, 1], 1, 1)}],
    ids=["rounded", "projected"],
)
def test_ends_that_are_evaluated_at_one_point_are_one_minimum(options):
    result = solved(lambda x: (x - 2) @ (x - 2), [(-9, 9)] * 3, **options)
    assert len(result.minima) == 1 < result.minima[0].count and not result.warnings


def test_two_valleys_are_two_minima():
    result = solved(lambda x: (x[0] ** 2 - 1) ** 2, [(-2, 2)] * 2)
    assert sorted(m.x[0] for m in result.minima) == pytest.approx([-1, 1], abs=1e-4)


@pytest.mark.parametrize("digits", [17, 6])
def test_both_optima_of_a_fit_are_reported(digits):
    bounds = [(0.01, 10), (0.01, 10), (1, 200)]
    fit = fitted(lambda p: printed(dose(*p), digits) - BLOOD, bounds, max_evals=3000)
    best = [minimum for minimum in fit.minima if minimum.fun < fit.fun * (1 + 1e-3)]
    assert sorted(minimum.x[2] for minimum in best) == pytest.approx([1.78, 31.3], rel=0.01)
    assert said(fit, "Another minimum is as good", "x[2]")


def test_a_resumed_run_has_the_same_minima(tmp_path):
    def wells(x):
        return (x[0] ** 2 - 1) ** 2 + x[1] ** 2

    stopped = solved(wells, checkpoint=tmp_path / "c", callback=lambda r: r.nfev > 1500)
    resumed, whole = solved(wells, checkpoint=tmp_path / "c"), solved(wells)
    assert stopped.stop == "callback" and len(whole.minima) == 2
    assert resumed.report() == whole.report() == pickle.loads(pickle.dumps(whole)).report()


def named(p):
    return misfit([p["size"], p["rate"]])


def test_a_bound_is_named_and_a_sound_fit_has_no_warning():
    held, sound = (fitted(named, {"size": (0, 10), "rate": (0, most)}) for most in (0.69, 5))
    assert held.active == ["rate is on its upper bound of 0.69"] and said(held, *held.active)
    assert sound.converged and not sound.warnings and not sound.active


def test_an_active_constraint_is_reported_but_is_no_fault():
    result = solved(sum, constraints=NonlinearConstraint(lambda x: x @ x, -1, 2), max_evals=500)
    assert not result.warnings and "constraints[0] is at its upper limit of 2" in result.report()


def test_a_run_that_has_not_converged_says_so():
    assert said(solved(lambda x: np.cosh(x - 1).sum(), max_evals=8), "not converged", "max_evals")
    assert said(fitted(method="de", max_evals=200), "not converged")
    assert not fitted(method="de", max_evals=4000).warnings


@pytest.mark.parametrize("budget", [200, 12_000])
def test_only_failures_near_the_answer_get_a_warning(budget):
    def failing(centre):
        return solved(
            lambda x: np.nan if x[0] > 1 else (x[0] - centre) ** 2 + x[1] ** 2, max_evals=budget
        )

    assert said(failing(2), "near the answer failed")
    assert (far := failing(-2)).nfail and not far.warnings


def test_a_model_that_misses_something_has_correlated_residuals():
    assert said(fitted(lambda p: misfit(p) + 0.1 * np.sin(3 * T)), "correlated", "neighbours")
    two = fitted(lambda p: np.column_stack([misfit(p) + 0.1, misfit(p) - 0.1]))
    assert said(two, "correlated", "2 places apart")
    assert not fitted(lambda p: decay(T, *p) - decay(T, 3, 0.7)).warnings


@pytest.mark.parametrize("count", [10, 40, 400])
@pytest.mark.parametrize("spread", [1, 100])
def test_white_noise_is_seldom_called_correlated(count, spread):
    rows = noise(count, 1, (1500, count)) * np.geomspace(1, spread, count)
    assert np.mean([any(correlated(row, np.ones(1), np.ones(1))) for row in rows]) <= 0.01


def test_a_fit_without_spare_residuals_says_so():
    fit = fitted(lambda p: misfit(p)[:2])
    assert np.isinf(fit.stderr).all() and said(fit, "no more residuals than parameters")


def test_the_report_has_the_answer_and_a_notebook_shows_names_as_text(capsys):
    fit = fitted(lambda p: misfit([*p.values()]), {"<b>size</b>": (0, 10), "$r$ & co": (0, 0.69)})
    rows = [line.split() for line in fit.report().splitlines()]
    assert ["variables", "<b>size</b>", f"{fit.x[0]:.4g}", "±", f"{fit.stderr[0]:.2g}"] in rows
    assert f"{fit.correlation[0, 1]:+.3f}" in fit.report() and fit.warnings[0] in fit.report()
    assert "&lt;b&gt;size" in fit._repr_html_() and "<b>" not in fit._repr_html_()
    assert capsys.readouterr() == ("", "")


def test_a_run_without_an_answer_has_a_report():
    fit = fitted(lambda p: np.nan)
    assert (fit.nfev, fit.minima) == (300, []) and "NaN, or failed" in fit.report()


def test_the_picture_of_the_residuals():
    fit = fitted(lambda p: np.column_stack([decay(T, *p) - DECAY, misfit(p) / 2]), BOUNDS)
    first, second, _ = gpa.plot_residuals(fit, T, Figure().subplots()).lines
    assert (first.get_xdata() == T).all() and np.allclose(second.get_ydata(), misfit(fit.x) / 2)
    with pytest.raises(ValueError, match="x has 7 values for 80 residuals"):
        gpa.plot_residuals(fit, range(7))
