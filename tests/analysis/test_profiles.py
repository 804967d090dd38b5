import numpy as np
import pytest
from fits import BLOOD, BOUNDS, DECAY, T, dose, fitted, misfit, noise, printed, said
from helpers import Recorder
from matplotlib.figure import Figure
from scipy import optimize, stats

import gpa

WAITS = np.array([0.3, 1.1, 0.2, 2.4, 1.0])
SAMPLE = noise(1, 2, 8) + 3
DOSES = [(0.3, 10), (0.01, 0.25), (5, 200)]


def waiting(p):
    return p[0] * WAITS.sum() - len(WAITS) * np.log(p[0])


def normal(p, sample=SAMPLE):
    return len(sample) * np.log(p[1]) + ((sample - p[0]) ** 2).sum() / (2 * p[1] ** 2)


def blood(p):
    return dose(*p) - BLOOD


def profiled(function, bounds, **options):
    result = gpa.minimize(function, bounds, seed=1, max_evals=200 * len(bounds), **options)
    return gpa.profile(function, bounds, result, **options)


@pytest.fixture(scope="module")
def fit():
    return fitted()


@pytest.mark.parametrize("log_scale", [False, True])
def test_the_rate_of_five_waiting_times(log_scale):
    found = profiled(waiting, [(0.01, 100)], log_scale=log_scale)
    assert found.intervals[0] == pytest.approx([0.3586, 2.1493], rel=1e-3)
    assert found.nfev < 12 and not found.warnings


def test_a_maximised_likelihood_with_a_nuisance():
    found = profiled(
        lambda p, y: -normal(p, y), [(-50, 50), (0.01, 50)], maximize=True, args=(SAMPLE,)
    )
    half = SAMPLE.std() * np.sqrt(np.expm1(stats.chi2.ppf(0.95, 1) / 8))
    assert found.intervals[0] == pytest.approx(SAMPLE.mean() + np.array([-half, half]), abs=5e-3)
    assert found.threshold == pytest.approx(found.fun - 1.92073)
    assert found.curves[0][:, 1].max() == found.fun


@pytest.mark.parametrize("way", ["estimated", "known", "likelihood"])
def test_a_linear_model_has_the_textbook_intervals_however_its_terms_are_correlated(way):
    design, data = np.vander(np.linspace(9, 11, 7), 3), noise(2, 0.5, 7)
    bounds, (x, [total], *_) = [(-1e4, 1e4)] * 3, np.linalg.lstsq(design, data, rcond=None)
    factor = stats.t.ppf(0.95, 4) * np.sqrt(total / 4) if way == "estimated" else 0.5 * 1.644854
    halves = factor * np.sqrt(np.linalg.inv(design.T @ design).diagonal())

    def function(p):
        return 2 * ((design @ p - data) ** 2).sum() if way == "likelihood" else design @ p - data

    if way == "likelihood":
        result = gpa.minimize(function, bounds, x0=x, seed=1, max_evals=50)
    else:
        result = fitted(function, bounds, sigma=0.5, absolute_sigma=way == "known")
    found = gpa.profile(function, bounds, result, 0.9)
    assert np.allclose((found.intervals - x[:, None]) / halves[:, None], [-1, 1], atol=2e-3)


@pytest.mark.parametrize("digits", [17, 5])
def test_each_limit_of_a_curved_model_is_where_scipy_finds_the_threshold(digits):
    def residuals(p):
        return printed(dose(*p), digits) - BLOOD

    fit = fitted(residuals, DOSES, max_evals=500)
    found = gpa.profile(residuals, DOSES, fit)
    assert found.threshold == pytest.approx(fit.fun * (1 + stats.f.ppf(0.95, 1, 7) / 7))
    for j, limit in zip([0, 0, 1, 1, 2, 2], found.intervals.ravel(), strict=True):
        rest = optimize.least_squares(
            lambda p, j=j, limit=limit: blood(np.insert(p, j, limit)), np.delete(fit.x, j)
        )
        assert 2 * rest.cost - fit.fun == pytest.approx(found.threshold - fit.fun, rel=0.01)


def test_what_the_data_do_not_limit_is_infinite():
    def residuals(p):
        return misfit([p[0] * p[2], p[1]])

    bounds = [(0.1, 10), (0, 5), (0.1, 10), (0, 1), (2, 2)]
    found = gpa.profile(residuals, bounds, fitted(residuals, bounds, max_evals=600))
    assert found.intervals[[0, 2, 3, 4]].tolist() == [[-np.inf, np.inf]] * 3 + [[2, 2]]
    assert found.intervals[1] == pytest.approx(
        gpa.profile(misfit, BOUNDS, fitted()).intervals[1], rel=1e-4
    )


def test_a_flat_valley_of_a_likelihood_has_no_limits():
    found = profiled(lambda p: waiting([p[0] * p[1]]), [(0.1, 10), (0.5, 2)])
    assert np.isinf(found.intervals).all()


def test_a_profile_that_levels_off_has_one_limit():
    def residuals(p):
        return 1 - np.exp(-p[0] * np.arange(1, 6)) - [0.93, 1.05, 0.96, 1.04, 0.95]

    bounds = [(0, 1e6)]
    [[low, high]] = gpa.profile(residuals, bounds, fitted(residuals, bounds, x0=[2])).intervals
    assert 1 < low < 2.5 and high == np.inf


def test_a_bound_ends_a_profile_and_holds_the_others():
    bounds = [(0, 10), (0, 0.69)]
    found = gpa.profile(misfit, bounds, fitted(bounds=bounds))
    assert found.intervals[1, 0] < 0.69 and found.intervals[1, 1] == np.inf
    assert said(found, "x[0]", "on its bound")


def test_the_edge_of_a_region_that_fails_is_a_limit_with_a_warning():
    found = profiled(lambda p: waiting(p) if p[0] < 1.5 else np.nan, [(0.01, 100)])
    assert found.intervals[0] == pytest.approx([0.3586, 1.5], rel=2e-3) and said(found, "ceases")


@pytest.mark.parametrize(
    "tie",
    [
        optimize.LinearConstraint([1, 1, 1], 1, 1),
        optimize.NonlinearConstraint(lambda p: p.sum(), 1, 1),
        optimize.LinearConstraint([1, 1, 1], 0, 1),
    ],
)
def test_shares_under_a_constraint(tie):
    counts = np.array([5, 15, 30])
    found = profiled(lambda p: -counts @ np.log(p), [(1e-3, 1)] * 3, constraints=tie)
    for count, limits in zip(counts, found.intervals, strict=True):
        rises = stats.binom.logpmf(count, 50, count / 50) - stats.binom.logpmf(count, 50, limits)
        assert rises == pytest.approx([1.92073] * 2, rel=0.01)


def test_a_likelihood_with_kinks_gets_a_warning():
    t, y = np.linspace(0, 1, 21), noise(3, 1, 21)
    found = profiled(lambda p: abs(y - p[0] - p[1] * t).sum(), [(-9, 9)] * 2)
    for slope in found.intervals[1]:
        rest = y - slope * t
        assert abs(rest - np.median(rest)).sum() == pytest.approx(found.threshold, abs=0.04)
    assert said(found, "may be too narrow")


def test_a_better_point_is_told():
    short = fitted(max_evals=12)
    found = gpa.profile(misfit, BOUNDS, short)
    assert found.better.fun == pytest.approx(misfit(found.better.x) @ misfit(found.better.x))
    assert found.better.fun < short.fun and said(found, "better point")


def test_another_minimum_that_the_data_allow_is_told():
    bounds = [(0.01, 10), (0.01, 10), (1, 200)]
    assert said(
        gpa.profile(blood, bounds, fitted(blood, bounds, max_evals=3000)), "another minimum"
    )


def test_workers_and_a_record_change_nothing(fit, tmp_path):
    expected, seen = gpa.profile(misfit, BOUNDS, fit), Recorder(misfit)
    assert expected.better is None and not expected.warnings
    part = gpa.profile(seen, BOUNDS, fit, record=tmp_path / "r.csv", max_evals=12)
    assert np.isnan(part.intervals).any() and said(part, "not found", "max_evals")
    for found in (
        gpa.profile(misfit, BOUNDS, fit, workers=2),
        gpa.profile(lambda rows: [misfit(x) for x in rows], BOUNDS, fit, vectorized=True),
        *(gpa.profile(seen, BOUNDS, fit, record=tmp_path / "r.csv") for _ in range(2)),
    ):
        assert (found.intervals == expected.intervals).all()
    assert len(seen.points) == expected.nfev


def test_names_integers_and_the_plot():
    def residuals(p):
        return p["$size"] * np.exp(-p["rate"] * T) + p["floor"] - DECAY

    bounds = {"$size": (0, 10), "rate": (0, 5), "floor": (-3, 3)}
    fit = fitted(residuals, bounds, integrality="floor", max_evals=600)
    found = gpa.profile(residuals, bounds, fit, variables=["$size", "floor"])
    assert np.isnan(found.intervals).all(axis=1).tolist() == [False, True, True]
    [ax] = found.plot([Figure().subplots()])
    assert ax.get_xlabel() == r"\$size" and (ax.lines[1].get_xydata() == found.curves[0]).all()
    assert [line.get_xdata()[0] for line in ax.lines[3:]] == found.intervals[0].tolist()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"level": 95}, "between 0 and 1"),
        ({"bounds": BOUNDS[:1]}, "other variables"),
        ({"bounds": [(0, 1), (0, 5)]}, r"result.x\[0\].*outside"),
        ({"result": [3, 0.7]}, "must be what least_squares"),
        ({"tol": 1e-3}, "no option 'tol'"),
        ({"worker": 2}, "did you mean 'workers'"),
        ({"func": lambda p: 2 * misfit(p)}, "that the result was found with"),
    ],
)
def test_bad_input_is_refused(fit, changes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        gpa.profile(**{"func": pytest.fail, "bounds": BOUNDS, "result": fit} | changes)
