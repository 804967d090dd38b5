"""Weights, losses and the forms of residuals, beside SciPy's own results."""

import numpy as np
import pytest
from fits import BOUNDS, DECAY, T, decay, fitted, misfit, noise
from helpers import bits
from scipy import optimize

import gpa
from gpa.problems.losses import NAMES, Loss

ERRORS = np.linspace(0.01, 0.05, 40)
MATRIX = np.outer(ERRORS, ERRORS) * 0.6 ** abs(np.subtract.outer(range(40), range(40)))
SPOILT = DECAY + 2 * np.isin(np.arange(40), [5, 20, 33])
EXACT = {"ftol": 1e-15, "xtol": 1e-15}
GAPS = np.isin(np.arange(40), [3, 17])


def spoilt(p):
    return decay(T, *p) - SPOILT


def fair(z):
    return np.array([z / (1 + z), 1 / (1 + z) ** 2, -2 / (1 + z) ** 3])


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("sigma", [None, 0.5, ERRORS, MATRIX], ids=["no", "one", "each", "matrix"])
def test_sigma_is_that_of_curve_fit(sigma, absolute):
    full = np.full(40, sigma) if np.isscalar(sigma) else sigma
    x, covariance = optimize.curve_fit(decay, T, DECAY, [3, 1], full, absolute, **EXACT)
    fit = fitted(sigma=sigma, absolute_sigma=absolute, max_evals=200)
    assert fit.x == pytest.approx(x, rel=1e-6)
    assert np.allclose(fit.covariance, covariance, rtol=1e-4, atol=0)


@pytest.mark.parametrize("loss", [*NAMES[1:], fair])
def test_a_loss_is_that_of_scipy(loss):
    options = {"loss": loss, "f_scale": 0.05}
    x, covariance = optimize.curve_fit(decay, T, SPOILT, [3, 0.7], method="trf", **options, **EXACT)
    fit = fitted(spoilt, max_evals=500, **options)
    assert fit.x == pytest.approx(x, rel=1e-5)
    assert fit.fun == pytest.approx(2 * optimize.least_squares(spoilt, x, **options).cost)
    assert np.allclose(fit.covariance, covariance, rtol=1e-3, atol=0)
    assert np.allclose(fit.residuals, spoilt(fit.x), rtol=1e-8, atol=0)


def test_the_losses_have_full_precision():
    r = np.geomspace(1e-12, 1e12, 200)
    for name, rho in {"cauchy": np.log1p, "arctan": np.arctan}.items():
        assert np.allclose(Loss(name, 1).softened(-r), -np.sqrt(rho(r * r)), rtol=2e-15, atol=0)


@pytest.mark.parametrize(
    ("residuals", "sigma"),
    [
        (lambda p: decay(T, *p) - np.ma.array(np.where(GAPS, np.nan, DECAY), mask=GAPS), ERRORS),
        (lambda p: list(np.ma.array(misfit(p), mask=GAPS)), ERRORS),
        (lambda p: np.ma.array(misfit(p), mask=GAPS).reshape(8, 5), ERRORS.reshape(8, 5)),
        (lambda p: [np.ma.array(misfit(p), mask=GAPS)[:25], misfit(p)[25:]], ERRORS),
        (misfit, np.ma.array(np.where(GAPS, 0, ERRORS), mask=GAPS)),
    ],
)
def test_masked_measurements_are_left_out(residuals, sigma):
    expected = fitted(lambda p: misfit(p)[~GAPS], sigma=ERRORS[~GAPS], max_evals=60)
    fit = fitted(residuals, sigma=sigma, max_evals=60)
    assert bits(fit) == bits(expected) and fit.dof == 36


def test_a_mask_takes_rows_from_a_covariance_matrix():
    expected = fitted(lambda p: misfit(p)[~GAPS], sigma=MATRIX[~GAPS][:, ~GAPS], max_evals=60)
    fit = fitted(lambda p: np.ma.array(misfit(p), mask=GAPS), sigma=MATRIX, max_evals=60)
    assert bits(fit) == bits(expected)


def test_a_table_may_have_a_sigma_for_each_column():
    fit = fitted(lambda p: misfit(p).reshape(20, 2), sigma=[1, 3], max_evals=60)
    assert bits(fit) == bits(fitted(sigma=[1, 3] * 20, max_evals=60))


def test_a_complex_residual_is_its_two_parts():
    omega = np.geomspace(1, 1e4, 30)

    def parts(_, *p):
        return (p[0] / (1 + 1j * omega * p[1])).view(float)

    data = parts(0, 50, 0.01) + noise(1, 0.1, 60)
    x, covariance = optimize.curve_fit(parts, omega, data, [50, 0.01], **EXACT)
    fit = fitted(lambda p: (parts(0, *p) - data).view(complex), [(1, 100), (1e-4, 1)], sigma=2)
    assert fit.x == pytest.approx(x, rel=1e-6)
    assert np.allclose(fit.covariance, covariance, rtol=1e-4, atol=0)


def awkward(p):
    return np.ma.array(spoilt(p) * (1 + 1j), mask=GAPS).reshape(4, 10) if p[1] < 3 else np.nan


@pytest.mark.slow
def test_every_way_of_running_gives_the_same_bits(tmp_path):
    options = {"sigma": ERRORS, "loss": "cauchy", "f_scale": 3, "max_evals": 120}
    options |= {"absolute_sigma": True, "x0": [1, 4]}
    files = {"record": tmp_path / "r.csv", "checkpoint": tmp_path / "c"}
    fitted(awkward, **options, **files, callback=lambda r: r.nfev > 50)
    told = gpa.load(files["checkpoint"])
    while not told.done:
        told.tell([awkward(x) for x in told.ask()])
    expected = fitted(awkward, **options)
    assert expected.nfail
    for fit in (
        told.result,
        fitted(awkward, **options, record=files["record"]),
        fitted(awkward, **options, workers=2),
        fitted(lambda rows: [awkward(x) for x in rows], **options, vectorized=True),
    ):
        assert bits(fit) == bits(expected) and (fit.stderr == expected.stderr).all()
    for kind, path in files.items():
        with pytest.raises(ValueError, match="from another run"):
            fitted(awkward, **options | {"sigma": 2 * ERRORS, kind: path})


def test_a_vectorised_function_may_return_one_masked_array():
    def rows(points):
        return np.ma.array([misfit(x) for x in points], mask=np.tile(GAPS, (len(points), 1)))

    expected = fitted(lambda p: misfit(p)[~GAPS], max_evals=60)
    assert bits(fitted(rows, vectorized=True, max_evals=60)) == bits(expected)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sigma": [1, 0, 1]}, r"sigma\[1\] is 0.0.*above 0"),
        ({"sigma": np.nan}, "sigma is nan"),
        ({"sigma": "wide"}, "real numbers"),
        ({"sigma": []}, "empty"),
        ({"sigma": [[1, -2], [-2, 1]]}, "positive definite"),
        ({"loss": "hubert"}, "did you mean 'huber'"),
        ({"loss": lambda z: z}, "three rows"),
        ({"loss": lambda z: [-z, z, z]}, "must rise"),
        ({"f_scale": 0}, "above 0"),
        ({"absolute_sigma": "yes"}, "True or False"),
        ({"sigma": 1, "numerics": 2}, "needs numerics 3"),
    ],
)
def test_bad_options_are_refused_before_any_evaluation(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fitted(pytest.fail, **options)


def test_what_only_the_residuals_can_show_to_be_wrong():
    with pytest.raises(ValueError, match=r"shape \(3,\), but the residuals have \(40,\)"):
        fitted(sigma=[1, 2, 3])
    with pytest.raises(ValueError, match="masks other values|same ones masked|one length"):
        fitted(lambda p: np.ma.masked_greater(misfit(p), 0.1))
    with pytest.raises(TypeError, match="sigma is an option of a fit"):
        gpa.minimize(pytest.fail, BOUNDS, sigma=1)
