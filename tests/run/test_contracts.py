"""What every method promises, whatever the objective does."""

import decimal
import fractions
import itertools
import random
import signal
import weakref

import numpy as np
import pytest
from helpers import BOX, Recorder, bits, bowl
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

import gpa

OPTIONS = {"seed": 1, "max_evals": 1500}


@pytest.mark.parametrize("budget", [1, 45, 1001])
def test_the_budget_is_exact_and_the_result_is_the_best_point_seen(method, budget):
    f = Recorder()
    result = method.minimize(f, BOX, seed=0, max_evals=budget)
    assert isinstance(result, OptimizeResult)
    assert result.nfev == len(f.values) == budget
    assert (result.success, result.seed, result.stop) == (True, 0, "max_evals")
    assert result.fun == min(f.values) == bowl(result.x)
    so_far = np.minimum.accumulate(f.values)
    assert result.history[:, 1].tolist() == so_far[result.history[:, 0].astype(int) - 1].tolist()
    assert result.history[-1].tolist() == [budget, result.fun]


def test_one_seed_gives_one_result_by_every_route(method):
    run = method.start(BOX, **OPTIONS)
    while not run.done:
        run.tell([bowl(x) for x in run.ask()])
    results = [
        run.result,
        method.minimize(bowl, BOX, **OPTIONS),
        method.minimize(bowl, Bounds([-5] * 4, 5), vectorized=True, **OPTIONS),
        method.minimize(bowl, np.array(BOX), callback=lambda _: None, **OPTIONS),
    ]
    assert len(set(map(bits, results))) == 1
    assert bits(method.minimize(bowl, BOX, seed=2, max_evals=1500)) != bits(run.result)


def test_no_global_state_changes_and_nothing_is_printed(method, capfd, tmp_path):
    def state():
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
        return str(np.random.get_state()), random.getstate(), np.geterr(), handlers

    before = state()
    method.minimize(bowl, BOX, max_evals=500, checkpoint=tmp_path / "run")
    assert state() == before
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1.7e308])
def test_bad_values_on_half_the_box(method, bad):
    f = Recorder(lambda x: bad if x[0] > 0 else bowl(x))
    with np.errstate(all="raise"):
        result = method.minimize(f, BOX, **OPTIONS)
    assert result.success
    assert result.fun == np.nanmin(f.values) < 10
    assert np.isfinite(f.seen).all()
    assert "nan" not in repr(list(result.trajectory))


@pytest.mark.parametrize(
    ("value", "words"), [(np.nan, "NaN"), (np.inf, r"+inf"), (-np.inf, "-inf")]
)
def test_an_objective_that_is_never_finite(method, value, words):
    result = method.minimize(lambda x: value, BOX, **OPTIONS)
    assert (result.success, result.nfev) == (False, 1500)
    assert words in result.message


def test_inf_beats_nan(method):
    assert method.minimize(lambda x: np.inf if x[0] > 0 else np.nan, BOX, **OPTIONS).fun == np.inf


@pytest.mark.parametrize("vectorized", [False, True])
def test_the_objective_may_overwrite_or_keep_its_argument(method, vectorized):
    kept = []

    def vandal(x):
        value = bowl(x)
        x[...] = np.nan
        return value

    def collector(x):
        kept.append((x, x.copy()))
        return bowl(x)

    runs = [
        method.minimize(f, BOX, vectorized=vectorized, **OPTIONS) for f in (bowl, vandal, collector)
    ]
    assert len(set(map(bits, runs))) == 1
    assert all((x == copy).all() for x, copy in kept)


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_argument_that_was_viewed_or_reshaped_is_not_handed_out_again(vectorized):
    views, weak, turn = [], [], itertools.count()

    def meddler(x):
        assert (x.dtype, x.shape[-1], x.flags.writeable) == (np.float64, 4, True)
        assert all(ref() is not x for ref in weak)
        value, trick = bowl(x), next(turn) % 9
        if trick == 0:
            views.append((x[..., 1:], x[..., 1:].copy()))
        elif trick == 2:
            weak.append(weakref.ref(x))
        elif trick == 4:
            x.resize((2, 2, 9), refcheck=False)
        elif trick == 6:
            x.flags.writeable = False
        return value

    runs = [gpa.DE().minimize(f, BOX, vectorized=vectorized, **OPTIONS) for f in (bowl, meddler)]
    assert bits(runs[0]) == bits(runs[1])
    assert all((view == copy).all() for view, copy in views)


def test_any_kind_of_real_number_is_a_value(method):
    kinds = [
        int,
        np.float32,
        np.int16,
        np.array,
        lambda v: np.array([[v]]),
        fractions.Fraction,
        decimal.Decimal,
    ]
    results = [
        method.minimize(lambda x, kind=kind: kind(int(9 * bowl(x))), BOX, seed=1, max_evals=200)
        for kind in [float, *kinds]
    ]
    assert len(set(map(bits, results))) == 1


@pytest.mark.parametrize(
    "value", [None, (1.0, 2.0), (1.0,), 1j, np.complex128(1), "1", np.ones(2)], ids=repr
)
def test_other_values_are_refused_at_the_first_call(method, value):
    f = Recorder(lambda x: value)
    with pytest.raises(TypeError, match="not one real number"):
        method.minimize(f, BOX, on_error="worst", **OPTIONS)
    assert len(f.values) == 1


@pytest.mark.parametrize(
    "batch", [np.sum, lambda x: x, lambda x: x.sum(0), lambda x: None, lambda x: x[:, 0] * 1j]
)
def test_a_wrong_batch_is_refused_as_soon_as_it_shows(method, batch):
    f = Recorder(batch)
    with pytest.raises((TypeError, ValueError), match="the vectorized objective returned"):
        method.minimize(f, BOX, vectorized=True, **OPTIONS)
    assert all(len(x) == 1 and np.size(batch(x)) == 1 for x in f.points[:-1])


@pytest.mark.parametrize(
    "bounds",
    [
        [(0.1, 0.1), (-5, 5), (-7e-320, -7e-320)],
        [(0.1, 0.1)] * 3,
        [(-5, 5)],
        [(-1e300, 1e300)] * 3,
        [(0, 1e-310), (1e306, 1e306)],
    ],
    ids=str,
)
def test_awkward_boxes(method, bounds):
    f = Recorder(lambda x: max(abs(v - 1) for v in x.tolist()))
    with np.errstate(all="raise"):
        result = method.minimize(f, bounds, **OPTIONS)
    lower, upper = np.array(bounds).T
    assert ((f.seen >= lower) & (f.seen <= upper)).all()
    assert (result.success, len(f.values)) == (True, 1 if (lower == upper).all() else 1500)


def test_x0_on_a_bound_is_evaluated_first(method):
    f = Recorder()
    method.minimize(f, BOX, x0=[5, -5, 0, 0.1], seed=1, max_evals=50)
    assert f.points[0].tolist() == [5, -5, 0, 0.1]


def test_integers(method):
    f = Recorder()
    bounds, integrality = [(0.5, 3.5), (-5, 5), (-1, 0)], [True, False, True]
    result = method.minimize(f, bounds, integrality=integrality, **OPTIONS)
    assert set(f.seen[:, 0]) == {1, 2, 3}
    assert set(map(str, f.seen[:, 2])) == {"-1.0", "0.0"}
    assert result.x[[0, 2]].tolist() == [1, 0]
    with pytest.raises(ValueError, match=r"bounds\[1\] = \(0.2, 0.8\) holds no integer"):
        method.minimize(f, [(0, 1), (0.2, 0.8)], integrality=True)


def test_constraints(method):
    method = type(method)()  # at full size, since this is about what it finds
    constraints = [
        LinearConstraint([[1, 1, 0, 0]], lb=1),
        NonlinearConstraint(lambda x: [x[2] ** 2, x[2]], [4, -np.inf], [np.inf, 0]),
        Bounds([-5, -5, -5, 0.5], 5),
    ]
    result = method.minimize(lambda x: x @ x, BOX, constraints=constraints, seed=1, max_evals=9000)
    assert result.success
    assert result.constr_violation == result.maxcv == 0
    assert 4.75 - 1e-12 <= result.fun < 5.5


def test_an_infeasible_result_is_no_success(method):
    result = type(method)().minimize(
        bowl, BOX, constraints=LinearConstraint(np.eye(4)[:2], lb=[6, 7]), **OPTIONS
    )
    assert not result.success
    assert "No feasible point" in result.message
    assert result.constr_violation == max(6 - result.x[0], 7 - result.x[1]) < 2.5


def test_the_objectives_exception_arrives_as_it_is(method):
    error = ValueError("mine")

    def failing(x):
        raise error

    with pytest.raises(ValueError, match="mine") as caught:
        method.minimize(failing, BOX)
    assert caught.value is error
    assert caught.traceback[-1].name == "failing"


def test_on_error_worst_treats_a_failure_as_nan(method):
    def fragile(x):
        if (x[..., 0] > 2).any():
            raise ZeroDivisionError
        return bowl(x)

    expected = bits(method.minimize(lambda x: np.nan if x[0] > 2 else bowl(x), BOX, **OPTIONS))
    for vectorized in (False, True):
        assert (
            bits(method.minimize(fragile, BOX, on_error="worst", vectorized=vectorized, **OPTIONS))
            == expected
        )


def test_target_and_patience(method):
    reached = method.minimize(bowl, BOX, seed=1, target=3)
    assert (reached.stop, reached.success) == ("target", True)
    assert reached.fun <= 3
    assert reached.nfev < 5000
    f = Recorder(lambda x: max(bowl(x), 3))
    stalled = method.minimize(f, BOX, seed=1, patience=500)
    assert stalled.stop == "patience"
    assert 500 <= len(f.values) - 1 - np.argmin(f.values) < 900


@pytest.mark.parametrize("raising", [False, True])
def test_the_callback_sees_progress_and_stops_the_run(method, raising):
    seen = []

    def callback(intermediate_result):
        seen.append(intermediate_result)
        if raising and len(seen) == 9:
            raise StopIteration
        return len(seen) == 9

    result = method.minimize(bowl, BOX, seed=1, callback=callback)
    assert (result.stop, result.nfev, result.fun) == ("callback", seen[-1].nfev, seen[-1].fun)
    assert (np.diff([step.nfev for step in seen]) > 0).all()
    assert all(step.fun == bowl(step.x) for step in seen)


def test_max_time(method):
    assert method.minimize(bowl, BOX, max_evals=10**9, max_time=0.02).stop == "max_time"
