"""What has been paid for, or was known before the run, is used and not paid for again."""

import numpy as np
import pytest
from helpers import Recorder, bits
from scipy.optimize import LinearConstraint, NonlinearConstraint

import gpa

CENTRE = np.array([1.0, 2.0, 0.5])
MIXING = np.array([[2, 1, 0], [0, 1, -1], [1, 0, 3]])


def quadratic(x):
    return ((MIXING @ (x - CENTRE)) ** 2).sum()


def wavy(x):
    return x @ x + np.cos(3 * x).sum()


def known(points, function=quadratic):
    return {"init": points, "init_values": [function(x) for x in points]}


def scattered(low, high, count=60, seed=0):
    return np.random.default_rng(seed).uniform(low, high, (count, 3))


def is_inside(points, low, high):
    return bool(((points >= low) & (points <= high)).all())


@pytest.mark.parametrize("batch", [1, 8])
@pytest.mark.parametrize(
    ("function", "options"),
    [
        (wavy, {}),
        (np.sum, {}),
        (lambda x: 1.0, {}),
        (lambda x: np.nan if x[0] > 0 else wavy(x), {}),
        (wavy, {"constraints": LinearConstraint(np.ones(4), lb=1)}),
    ],
    ids=["wavy", "in a corner", "constant", "failing", "limited"],
)
def test_no_point_is_paid_for_twice_on_a_short_budget(function, options, batch):
    f = Recorder(function)
    gpa.Auto(batch=batch).minimize(f, [(-1, 2)] * 4, seed=1, max_evals=200, **options)
    assert len(np.unique(f.seen, axis=0)) == len(f.values) == 200


@pytest.mark.parametrize("seed", range(3))
def test_known_values_are_learnt_from(seed):
    """They determine the quadratic, so a few more evaluations are enough."""
    f, points = Recorder(quadratic), scattered(-5, 5, seed=seed)
    result = gpa.minimize(f, [(-5, 5)] * 3, seed=seed, max_evals=10, **known(points))
    assert result.fun < 1e-4 and result.nfev == len(f.values) == 10
    assert not {*map(bytes, f.seen)} & {*map(bytes, points)}


def test_rows_outside_the_box_inform_the_model():
    """Without them, six evaluations could not even fit a quadratic."""
    points = scattered(-6, 6, count=120)
    outside, box = points[(abs(points) > 3).any(axis=1)], [(-3, 3)] * 3
    informed, blind = (
        np.median(
            [gpa.minimize(quadratic, box, seed=s, max_evals=6, **given).fun for s in range(5)]
        )
        for given in (known(outside), {})
    )
    assert informed < blind / 100


# The quadratic's minimum is outside this box, and so are the best of the known points.
LOW, HIGH = 2.5, 6
NARROW = [(LOW, HIGH)] * 3
AROUND = np.vstack([CENTRE, scattered(0.1, 3, 20), scattered(LOW, HIGH, 12), scattered(2, 9, 10)])
BEYOND = AROUND[((AROUND < LOW) | (AROUND > HIGH)).any(axis=1)]


@pytest.mark.parametrize("points", [AROUND, BEYOND, BEYOND[:1]], ids=["some", "all", "the only"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": gpa.Auto(batch=8)},
        {"log_scale": True},
        {"constraints": LinearConstraint([1, -1, 0], ub=0.5)},
        {"noisy": True},
    ],
    ids=["plain", "batches", "by ratio", "linear limit", "noisy"],
)
def test_a_row_outside_the_box_is_never_evaluated_and_never_the_answer(points, options):
    f = Recorder(quadratic)
    result = gpa.minimize(f, NARROW, seed=1, max_evals=48, **known(points), **options)
    assert result.success and result.nfev == len(f.values) == 48
    assert is_inside(f.seen, LOW, HIGH) and is_inside(result.x, LOW, HIGH)
    assert is_inside(result.population, LOW, HIGH)
    assert result.fun == pytest.approx(quadratic(result.x))


def test_a_better_value_outside_the_box_does_not_meet_the_target():
    result = gpa.minimize(quadratic, NARROW, seed=1, max_evals=20, target=1, **known(AROUND))
    assert result.stop == "max_evals" and result.history[:, 1].min() > 1


def test_rows_that_a_log_scale_cannot_reach_do_no_harm():
    f, points = Recorder(quadratic), np.vstack([np.zeros(3), scattered(-5, 5, 30)])
    result = gpa.minimize(f, [(0.1, 5)] * 3, log_scale=True, seed=1, max_evals=150, **known(points))
    assert is_inside(f.seen, 0.1, 5) and result.fun < 0.01


def test_a_constraints_function_is_not_called_outside_the_box():
    limit = Recorder(lambda x: x[0] - x[1])
    options = {"constraints": NonlinearConstraint(limit, -np.inf, 0), "seed": 1, "max_evals": 40}
    result = gpa.minimize(quadratic, NARROW, **options, **known(AROUND))
    assert result.success and is_inside(limit.seen, LOW, HIGH) and is_inside(result.x, LOW, HIGH)


@pytest.mark.parametrize("points", [AROUND, BEYOND], ids=["some", "all"])
def test_rows_outside_the_box_with_returned_constraints_and_residuals(points):
    def simulate(x):
        return MIXING @ (x - CENTRE), [x[0] - x[1]]

    f = Recorder(simulate)
    options = {"constraints": gpa.ReturnedConstraint(-np.inf, 0), "seed": 1, "max_evals": 60}
    result = gpa.least_squares(f, NARROW, **options, **known(points, simulate))
    assert result.success and is_inside(f.seen, LOW, HIGH) and is_inside(result.x, LOW, HIGH)
    assert result.fun == pytest.approx(quadratic(result.x))


@pytest.mark.parametrize("name", ["de", "pso", "cmaes", "gpals-de"])
def test_other_methods_pass_over_rows_outside_the_box(name):
    def solve(**given):
        return bits(gpa.minimize(quadratic, NARROW, name, seed=1, max_evals=200, **given))

    inside = np.array([x for x in AROUND if is_inside(x, LOW, HIGH)])
    assert solve(**known(AROUND)) == solve(**known(inside))
    assert solve(**known(BEYOND)) == solve()


@pytest.mark.parametrize(
    "options",
    [
        known(AROUND) | {"numerics": 2},
        {"init": AROUND},
        {"init": [[3, 3, np.inf], [3, 3, 3]], "init_values": [1, 2]},
        {"init": [[3, 3, np.nan], [3, 3, 3]], "init_values": [1, 2]},
    ],
    ids=["numerics 2", "no values", "infinite", "NaN"],
)
def test_such_rows_are_otherwise_refused(options):
    f = Recorder(quadratic)
    with pytest.raises(ValueError, match=r"init\[0"):
        gpa.minimize(f, NARROW, max_evals=20, **options)
    assert not f.points
