"""SciPy's conventions: as a method of its `minimize`, and its form of a fit's bounds."""

import warnings

import numpy as np
import pytest
from helpers import BOX, Recorder, bowl
from scipy import optimize

import gpa

RUN = {"seed": 1, "max_evals": 40}


def by_scipy(function=bowl, x0=(0, 0, 0, 0), bounds=BOX, **more):
    method = gpa.DE(pop_size=10)
    return optimize.minimize(function, x0, method=method, bounds=bounds, options=RUN, **more)


@pytest.mark.parametrize(
    "bounds", [BOX, optimize.Bounds(-5, 5), optimize.Bounds([-5] * 4, [5] * 4), [(-5, 5)]]
)
def test_a_start_outside_the_box_is_moved_onto_it(bounds):
    ours, theirs, x0 = Recorder(), Recorder(), np.array([7, -np.inf, 1, -5.5])
    by_scipy(ours, x0, bounds)
    optimize.minimize(theirs, x0, method="L-BFGS-B", bounds=bounds)
    assert ours.points[0].tolist() == theirs.points[0].tolist() == [5, -5, 1, -5]
    assert x0[0] == 7


@pytest.mark.parametrize("x0", [[0, 0, 0, np.nan], [0, 0]])
def test_a_start_that_cannot_be_mended_is_refused(x0):
    with pytest.raises(ValueError, match="x0"):
        by_scipy(x0=x0)


def test_basinhopping_may_step_out_of_the_box():
    local = {"method": gpa.Auto(), "bounds": [(0, 1)] * 2, "options": RUN}
    found = optimize.basinhopping(
        lambda x: x @ x - 4 * x[0], [1, 0], 5, stepsize=3, minimizer_kwargs=local, seed=1
    )
    assert (found.fun, found.minimization_failures, found.nfev) == (-3, 0, 240)


def test_the_status_says_what_went_wrong():
    never = {"type": "ineq", "fun": lambda x: -1}
    results = by_scipy(), by_scipy(lambda x: np.nan), by_scipy(constraints=never)
    assert [(r.status, r.success) for r in results] == [(0, True), (3, False), (4, False)]
    assert "status" not in gpa.minimize(bowl, BOX, **RUN)


@pytest.mark.parametrize("after", [20, 40])
def test_stop_iteration_is_no_success(after):
    def stop(intermediate_result):
        if intermediate_result.get("nfev", after) >= after:
            raise StopIteration

    ours, theirs = by_scipy(callback=stop), optimize.minimize(bowl, [0] * 4, callback=stop)
    for field in ("success", "status", "message"):
        assert ours[field] == theirs[field]
    assert ours.nfev == after and ours.fun == bowl(ours.x)
    assert gpa.DE(pop_size=10).minimize(bowl, BOX, callback=stop, **RUN).success


def warnings_of_a_fit(bounds, truth=(3, 0.7)):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        fit = gpa.least_squares(lambda p: p - truth, bounds, seed=1, max_evals=60)
    assert all(warning.filename == __file__ for warning in said)
    return fit, [warning.message for warning in said]


@pytest.mark.parametrize(
    "bounds",
    [
        ([0, 0.1], [10, 50]),
        ([0, 0.1], [0.05, 50]),
        (np.zeros(2), np.full(2, 10)),
        ((0, 0.1), (10, 50)),
        [[0, 0], [10, 50]],
        np.array([[-1, 0], [5, 5]]),
    ],
)
def test_lower_and_upper_bounds_are_read_as_pairs_with_a_warning(bounds):
    fit, [warning] = warnings_of_a_fit(bounds)
    assert isinstance(warning, UserWarning) and "scipy.optimize.Bounds([" in str(warning)
    assert fit.x[0] == pytest.approx(bounds[0][1])


@pytest.mark.parametrize(
    ("bounds", "truth"),
    [
        ([(0, 0.1), (10, 50)], (3, 0.7)),
        ([(0, 0), (10, 50)], (3, 0.7)),
        (((0, 1), (10, 50)), (0.5, 20)),
        ([[0, 10], [0.1, 50]], (30, 0.7)),
        (np.array([[0, 10], [0.1, 50]]), (3, 0.7)),
        (([0, 10], [0, 5]), (3, 0.7)),
        (([0, 1], [1, 2]), (3, 0.7)),
        (optimize.Bounds([0, 0.1], [10, 50]), (3, 0.7)),
    ],
)
def test_ordinary_pairs_draw_none(bounds, truth):
    assert warnings_of_a_fit(bounds, truth)[1] == []


@pytest.mark.parametrize("bounds", [([1, 0], [10, 50]), ([0, 0, 0], [1, 2, 3]), ([0], [1]), (0, 1)])
def test_a_refusal_of_lower_and_upper_bounds_has_the_remedy(bounds):
    with pytest.raises(ValueError, match=r"Bounds\(lower, upper\)"):
        gpa.least_squares(lambda p: p, bounds)
