import numpy as np
import pandas as pd
import pytest
from helpers import BOX, Recorder, bits, bowl
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

import gpa

T = np.linspace(0, 10, 30)
Y = 3 * np.exp(-0.7 * T) + 0.5 + np.random.default_rng(0).normal(0, 0.02, 30)
WIDE = [(0.01, 1000), (1e-4, 100), (-50, 50)]
FIT = {"seed": 1, "max_evals": 600}


def decay(t, size, rate, floor):
    return size * np.exp(-rate * t) + floor


def misfit(x):
    return decay(T, *x) - Y


@pytest.mark.parametrize("options", [{}, {"log_scale": [1, 1, 0]}, {"tol": 1e-8}, {"patience": 99}])
def test_a_fit_has_the_point_and_covariance_of_curve_fit(options):
    x, covariance = optimize.curve_fit(decay, T, Y, [3, 1, 0], ftol=1e-14)
    result = gpa.least_squares(misfit, WIDE, **FIT, **options)
    assert np.allclose(result.x, x, rtol=1e-6)
    assert np.allclose(result.covariance, covariance, rtol=1e-4, atol=0)
    assert (result.residuals == misfit(result.x)).all()
    assert result.fun == pytest.approx(result.residuals @ result.residuals, rel=1e-14)


@pytest.mark.parametrize("budget", [1, 29, 30, 89, 90, 333])
def test_a_fit_spends_its_budget_exactly(method, budget):
    seen = Recorder(misfit)
    result = gpa.least_squares(seen, WIDE, method, seed=1, max_evals=budget)
    assert result.nfev == len(seen.points) == budget
    assert budget >= 30 or result.covariance is None


def test_the_residuals_make_a_fit_far_shorter():
    def valley(x):
        return np.concatenate([10 * (x[1:] - x[:-1] ** 2), 1 - x[:-1]])

    options = {"x0": [0.1] * 10, "seed": 1, "target": 1e-12}
    fit = gpa.least_squares(valley, [(-5, 5)] * 10, **options)
    plain = gpa.minimize(lambda x: (valley(x) ** 2).sum(), [(-5, 5)] * 10, **options)
    assert fit.stop == plain.stop == "target"
    assert fit.history[fit.history[:, 1] <= 1e-12][0, 0] < plain.nfev / 2


@pytest.mark.parametrize(
    "tie",
    [LinearConstraint([1, 0, 1], 3.6, 3.6), NonlinearConstraint(lambda x: x[0] + x[2], 3.6, 3.6)],
)
def test_an_equality_takes_a_direction_from_the_covariance(tie):
    _, free = optimize.curve_fit(lambda t, a, k: decay(t, a, k, 3.6 - a), T, Y, [3, 1], ftol=1e-14)
    result = gpa.least_squares(misfit, [(1, 9), (0.1, 3), (-2, 2)], constraints=tie, **FIT)
    assert result.success
    assert np.allclose(result.covariance[:2, :2], free, rtol=1e-3, atol=0)
    assert np.allclose(result.covariance[2], -result.covariance[0], rtol=1e-3, atol=0)


def test_fixed_variables_and_integers_have_no_variance():
    result = gpa.least_squares(misfit, [*WIDE[:2], (0.5, 0.5)], integrality=[1, 0, 0], **FIT)
    assert result.x[0] == 3
    assert (result.covariance != 0).tolist() == [[0, 0, 0], [0, 1, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    "residuals",
    [
        lambda x: decay(T, x[0] * x[2], x[1], 0) - Y,  # only the product shows
        lambda x: decay(T, x[0], x[1], 0) - Y,  # one has no effect
        lambda x: misfit(x)[:3],  # nothing is left to estimate the noise from
    ],
)
def test_a_covariance_that_cannot_be_estimated_is_none(residuals):
    assert gpa.least_squares(residuals, [(0.1, 9)] * 3, **FIT).covariance is None


@pytest.mark.slow
def test_every_way_of_fitting_gives_the_same_bits(tmp_path):
    expected = gpa.least_squares(misfit, WIDE, **FIT)
    stopped = {"checkpoint": tmp_path / "c", "callback": lambda r: r.nfev > 200}
    assert gpa.least_squares(misfit, WIDE, **FIT, **stopped).covariance is not None
    told = gpa.load(tmp_path / "c")
    while not told.done:
        told.tell([misfit(x) for x in told.ask()])
    for result in (
        told.result,
        gpa.least_squares(misfit, WIDE, **FIT, checkpoint=tmp_path / "c"),
        gpa.least_squares(misfit, WIDE, **FIT, checkpoint=tmp_path / "c"),
        gpa.least_squares(lambda rows: [misfit(x) for x in rows], WIDE, vectorized=True, **FIT),
        gpa.least_squares(misfit, WIDE, workers=2, **FIT),
    ):
        assert bits(result) == bits(expected)
        assert (result.covariance == expected.covariance).all()
    longer = gpa.least_squares(misfit, WIDE, seed=1, max_evals=900, checkpoint=tmp_path / "c")
    assert longer.nfev == 900
    assert np.allclose(longer.covariance, expected.covariance, rtol=1e-3, atol=0)


@pytest.mark.parametrize("failure", [np.nan, np.inf, [np.nan] * 30, None])
def test_a_fit_goes_round_points_that_fail(failure):
    def fragile(x):
        if x[1] < 2:
            return misfit(x)
        return failure or 1 / 0

    result = gpa.least_squares(fragile, WIDE, on_error="worst", x0=[1, 50, 0], **FIT)
    assert result.nfail > 0
    assert result.x[1] == pytest.approx(0.7, rel=0.05)


def test_a_simulation_may_return_residuals_and_constraints_in_one_buffer():
    buffer = np.empty(30)

    def simulate(x):
        buffer[:] = misfit(x)
        return buffer, x[0] * x[1]

    result = gpa.least_squares(simulate, WIDE, constraints=gpa.ReturnedConstraint(0, 2), **FIT)
    assert result.x[0] * result.x[1] == pytest.approx(2)
    assert (result.residuals == misfit(result.x)).all()


@pytest.mark.parametrize(
    ("residuals", "options", "words"),
    [
        (lambda x: misfit(x)[: 5 + int(x[2] > 0)], {}, "same number|one length"),
        (lambda x: [], {}, "at least one"),
        (lambda x: None, {}, "return statement"),
        (lambda x: misfit(x) * 1j, {"numerics": 2}, "real numbers"),
        (misfit, {"maximize": True}, "only be minimised"),
    ],
)
def test_bad_fits_are_refused(residuals, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        gpa.least_squares(residuals, WIDE, **FIT, **options)


NAMED = {"size": (1, 9), "rate": (1e-3, 10), "floor": (-2, 2)}


def test_names_change_no_bits(method):
    def by_name(p):
        assert [type(v) for v in p.values()] == [int, float, float]
        return bowl(np.array([p["size"], p["rate"], p["floor"]]))

    def limit(function):
        return {"constraints": NonlinearConstraint(function, 0, 3), "seed": 1, "max_evals": 150}

    plain = {"x0": [2, 1, 0], "integrality": [1, 0, 0], "log_scale": [0, 1, 0]}
    named = {"x0": {"rate": 1, "floor": 0, "size": 2}, "integrality": "size", "log_scale": {"rate"}}
    expected = method.minimize(bowl, list(NAMED.values()), **plain, **limit(lambda x: x[0] * x[1]))
    named |= limit(lambda p: p["size"] * p["rate"])
    result, run = method.minimize(by_name, NAMED, **named), method.start(NAMED, **named)
    while not run.done:
        points = run.ask()
        assert run.result.nfev < 150  # looking at it changes nothing
        run.tell(list(map(by_name, points)))
    assert bits(result) == bits(run.result) == bits(expected)
    assert result.params == dict(zip(NAMED, expected.x, strict=True))


def test_a_vectorised_function_gets_named_columns_and_init_may_be_a_frame(tmp_path):
    rows = [{"floor": 0, "rate": 1 + i, "size": 2} for i in range(5)]
    options = {"seed": 1, "max_evals": 50, "vectorized": True, "checkpoint": tmp_path / "c"}
    for init in (rows, pd.DataFrame(rows)):
        result = gpa.minimize(lambda p: p["rate"] - p["floor"], NAMED, "de", init=init, **options)
    assert gpa.load(tmp_path / "c").result.params == result.params
    assert result.fun == result.params["rate"] - result.params["floor"]


@pytest.mark.parametrize(
    ("bounds", "options", "words"),
    [
        (NAMED, {"log_scale": ["rat"]}, "did you mean 'rate'"),
        (NAMED, {"log_scale": "floor"}, r"bounds\['floor'\].*hold 0"),
        (NAMED, {"x0": {"size": 2}}, "no value for 'rate'"),
        (NAMED, {"x0": {"size": 0, "rate": 1, "floor": 0}}, r"x0\['size'\] = 0.0 is outside"),
        ({"k": (2, 1)}, {}, r"bounds\['k'\].*reversed"),
        ({"k": 3}, {}, "same number twice"),
        ({"a\nb": (0, 1)}, {}, "one line"),
        ({}, {}, "pair for each"),
        (BOX, {"integrality": ["k"]}, "names if bounds is a dict"),
        (BOX, {"init": [[0] * 4], "init_values": [1], "numerics": 1}, "needs numerics 2"),
        (BOX, {"init_values": [1]}, "give those as init"),
        (BOX, {"init": [[0] * 4] * 2, "init_values": [1]}, "each of the 2 rows"),
        (BOX, {"init": [[0.5] * 4], "init_values": [1], "integrality": True}, "breaks integ"),
    ],
)
def test_bad_names_and_values_are_refused(bounds, options, words):
    with pytest.raises(ValueError, match=words):
        gpa.minimize(pytest.fail, bounds, **options)


def test_maximizing_mirrors_minimizing(method):
    low = method.minimize(bowl, BOX, seed=1, max_evals=900, target=3)
    high = method.minimize(lambda x: -bowl(x), BOX, seed=1, max_evals=900, target=-3, maximize=True)
    assert (high.x.tolist(), high.fun, high.stop) == (low.x.tolist(), -low.fun, low.stop)
    assert (high.history == low.history * [1, -1]).all()
    assert (high.population_energies == -low.population_energies).all()


def test_known_values_cost_nothing(method):
    init = np.random.default_rng(0).uniform(-5, 5, (12, 4))
    init[3], seen = [1.5, 0.5, 1.5, 0.5], Recorder()
    known = {"init": init, "init_values": bowl(init), "seed": 1}
    result = method.minimize(seen, BOX, max_evals=400, **known)
    assert result.nfev == len(seen.points) == 400
    assert not (seen.seen[:12, None] == init).all(axis=2).any()
    assert result.history[0].tolist() == [0, bowl(init[3])]
    met = method.minimize(pytest.fail, BOX, target=bowl(init[3]), **known)
    assert (met.nfev, met.success, met.x.tolist()) == (0, True, init[3].tolist())


def test_known_values_shift_a_run_and_respect_constraints(tmp_path):
    init = np.random.default_rng(0).uniform(-5, 5, (12, 4))
    options = {"init": init, "seed": 1, "constraints": NonlinearConstraint(sum, 6, np.inf)}
    paid = gpa.DE().minimize(bowl, BOX, max_evals=312, **options)
    options |= {"init_values": bowl(init), "checkpoint": tmp_path / "c"}
    gpa.DE().minimize(bowl, BOX, max_evals=5, **options)
    assert (gpa.DE().minimize(bowl, BOX, max_evals=300, **options).x == paid.x).all()


@pytest.mark.parametrize("summed", [False, True])
def test_a_fit_takes_known_residuals_or_sums(summed):
    init = [[2, 1, 0], [5, 3, 1]]
    known = [(misfit(x) ** 2).sum() if summed else misfit(x) for x in init]
    result = gpa.least_squares(misfit, WIDE, init=init, init_values=known, seed=1, max_evals=150)
    assert result.fun == pytest.approx(gpa.least_squares(misfit, WIDE, **FIT).fun)


@pytest.mark.parametrize("options", [{}, {"integrality": [1, 0, 0, 0], "log_scale": [0, 1, 0, 0]}])
@pytest.mark.parametrize("constrained", [False, True])
def test_the_population_has_its_values_and_leads_with_the_best(method, options, constrained):
    def check(result):
        values = [bowl(x) if x @ x <= 30 or not constrained else np.inf for x in result.population]
        assert result.population_energies.tolist() == values == sorted(values)
        assert (result.population[0] == result.x).all()

    ball = NonlinearConstraint(lambda x: x @ x, 0, 30) if constrained else None
    bounds = [(-5, 5), (1e-4, 5), (-5, 5), (-5, 5)]
    options |= {"constraints": ball, "seed": 1, "max_evals": 1001}
    check(result := method.minimize(bowl, bounds, callback=check, **options))
    assert method.name != "de" or result.population.shape == (12, 4)


def test_scipys_forms_of_callback():
    seen = []

    def by_keyword(*, intermediate_result):
        seen.append(intermediate_result.x)

    def older(xk, convergence=0):
        seen.append(xk)
        return convergence > 1

    def stop(xk):
        raise StopIteration

    for callback in (by_keyword, lambda r, seen=seen: seen.append(r.x), older):
        seen.clear()
        result = gpa.DE().minimize(lambda x: 1 + x @ x, BOX, seed=1, callback=callback)
        assert (seen[-1] == result.x).all()
    assert result.stop == "callback"
    assert result.population_energies.std() < 0.01 * result.population_energies.mean()
    call = {"method": gpa.DE(), "bounds": BOX, "options": {"max_evals": 600}}
    assert optimize.minimize(bowl, [1] * 4, callback=lambda xk: True, **call).nfev == 600
    assert optimize.minimize(bowl, [1] * 4, callback=stop, **call).stop == "callback"
    with pytest.raises(TypeError, match=r"must take \(intermediate_result\)"):
        gpa.minimize(pytest.fail, BOX, callback=lambda: None)
