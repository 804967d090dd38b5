"""Asynchronous runs, on a simulated clock. Real workers are in tests/parallel/test_flow.py."""

import heapq
import itertools
import math

import numpy as np
import pytest
from helpers import BOX, Recorder, bits, bowl
from scipy.optimize import LinearConstraint, NonlinearConstraint

import gpa

pytestmark = pytest.mark.filterwarnings("ignore:.*was made with another objective")
ON = {"asynchronous": True, "seed": 1}


def smooth(x):
    return 3 + float(np.cumsum(x - 1) @ np.cumsum(x - 1))


def drive(run, f, workers=6, reopen=None, slow=None, most=math.inf):
    """Each evaluation takes a log-normal time, and the one numbered `slow` for ever."""
    rng, busy, now, numbers, told = np.random.default_rng(0), [], 0, itertools.count(), 0
    while not run.done and told < most:
        for x in run.ask(workers - len(busy)):
            number = next(numbers)
            heapq.heappush(busy, (now + rng.lognormal() + 1e9 * (number == slow), number, x))
        if busy:
            now, _, x = heapq.heappop(busy)
            run.tell([f(x)], points=[x])
            told += 1
        run = reopen(run) if reopen and told % 37 == 0 else run
    return run


def never(x):
    raise AssertionError("the record has this point")


SITUATIONS = {
    "plain": (bowl, BOX, {}),
    "no model": (bowl, BOX * 11, {"max_evals": 2100}),
    "names": (lambda p: bowl(np.array([p["a"], p["b"]])), {"a": (-5, 5), "b": (-5, 5)}, {}),
    "integers": (bowl, BOX, {"integrality": [True, False, True, False]}),
    "lattice": (bowl, [(0, 4)] * 3, {"integrality": True}),
    "wide": (smooth, [(1e-6, 1e6)] * 3, {}),
    "failing": (lambda x: np.nan if x[0] > 0.5 else bowl(x), BOX, {}),
    "limit": (bowl, BOX, {"constraints": NonlinearConstraint(lambda x: x @ x, 0, 1)}),
    "equality": (bowl, BOX, {"constraints": LinearConstraint([1, 1, 1, 1], 1, 1)}),
    "kept": (bowl, BOX, {"constraints": NonlinearConstraint(sum, -9, 1, keep_feasible=True)}),
    "noisy": (bowl, BOX, {"noisy": True}),
    "noisy and long": (bowl, BOX[:1], {"noisy": True, "max_evals": 500}),
    "x0": (bowl, BOX, {"x0": [1, 2, 3, 4], "maximize": True}),
    "target": (smooth, BOX, {"target": 3.01}),
    "tol": (smooth, BOX[:2], {"tol": 1e-6, "max_evals": 5000}),
    "patience": (smooth, BOX[:2], {"patience": 40, "max_evals": 5000}),
    "callback": (bowl, BOX, {"callback": lambda result: result.nfev >= 50}),
}
STOPS = {"lattice": "exhausted", **{n: n for n in ("target", "tol", "patience", "callback")}}


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name == "no model")) for name in SITUATIONS],
)
@pytest.mark.slow
def test_a_record_and_a_checkpoint_repeat_the_run(name, tmp_path):
    f, bounds, options = SITUATIONS[name]
    options, seen = ON | {"max_evals": 200} | options, []
    run = gpa.Auto(batch=6).start(bounds, record=tmp_path / "r.csv", **options)
    result = drive(run, lambda x: seen.append(str(x)) or f(x)).result
    assert result.stop == STOPS.get(name, "max_evals") and result.success
    assert result.nfev == len(seen) + result.nskip
    assert (result.nfev == options["max_evals"]) == (result.stop == "max_evals")
    assert "noisy" in name or len(set(seen)) > 0.9 * len(seen)
    assert bits(gpa.minimize(never, bounds, record=tmp_path / "r.csv", **options)) == bits(result)

    def reopen(run):
        run.save(tmp_path / "c.gpa")
        return gpa.load(tmp_path / "c.gpa", **options)

    if name != "callback":  # whose stop belongs to a call, and not to the run
        again = drive(gpa.Auto(batch=6).start(bounds, **options), f, reopen=reopen)
        assert bits(again.result) == bits(result)


@pytest.mark.parametrize("workers", [1, 8])
def test_it_finds_the_minimum_and_knows_it(workers):
    result = drive(gpa.Auto().start(BOX, max_evals=700, **ON), smooth, workers).result
    assert result.fun < 3 + 1e-9 and result.converged


@pytest.mark.parametrize("slow", [0, 5, 150, 400])
def test_one_slow_evaluation_holds_up_nothing(slow):
    f = Recorder(smooth)
    run = drive(gpa.Auto().start(BOX, max_evals=500, **ON), f, slow=slow, most=499)
    assert len(f.values) == 499 and len(run.pending) == 1 and not run.done
    assert run.result.fun < 3 + 1e-6


def test_every_point_of_a_lattice_is_paid_for_once():
    f = Recorder()
    result = drive(gpa.Auto().start([(0, 5)] * 3, integrality=True, **ON), f, 16).result
    assert (result.stop, result.nfev, len(np.unique(f.seen, axis=0))) == ("exhausted", 216, 216)


@pytest.mark.parametrize("workers", [1, 6])
def test_a_noisy_run_weighs_its_average_against_the_luckiest_point(workers):
    draw = np.random.default_rng(0).normal
    run = gpa.Auto().start(BOX[:2], noisy=True, max_evals=200, **ON)
    result = drive(run, lambda x: x @ x + draw(0, 0.5), workers).result
    assert result.trajectory[-2]["decision"].startswith("Comparing 2 candidates")


def test_known_values_cost_nothing():
    known = np.random.default_rng(1).uniform(-5, 5, (100, 4))
    run = gpa.Auto().start(
        BOX, init=known, init_values=list(map(smooth, known)), max_evals=30, **ON
    )
    assert drive(run, smooth, 4).result.fun < 3.001


def test_a_fit_has_its_covariance_and_a_raised_budget_loses_nothing(tmp_path):
    t = np.linspace(0, 4, 20)
    f = Recorder(lambda p: p[0] * np.exp(-p[1] * t) - 3 * np.exp(-t) + 0.01 * np.sin(9 * t))
    options = ON | {"record": tmp_path / "r.csv"}
    fit = gpa.least_squares(f, [(0, 9)] * 2, max_evals=150, **options)
    usual = gpa.least_squares(f.function, [(0, 9)] * 2, seed=1, max_evals=150)
    assert fit.covariance == pytest.approx(usual.covariance, rel=1e-3)
    longer = gpa.least_squares(f, [(0, 9)] * 2, max_evals=220, **options)
    assert longer.nfev == len(f.values) == 220
    assert bits(gpa.least_squares(never, [(0, 9)] * 2, max_evals=220, **options)) == bits(longer)


def test_ask_gives_what_is_left_and_done_waits_for_all():
    run = gpa.Auto().start(BOX, max_evals=10, **ON)
    first, second, third = run.ask(7), run.ask(7), run.ask(7)
    assert (first.shape, second.shape, third.shape) == ((7, 4), (3, 4), (0, 4))
    run.tell(bowl(first[::-1]), points=first[::-1])
    assert not run.done and np.array_equal(run.pending, second)
    run.tell(bowl(second))
    assert run.done and run.result.nfev == 10 and not len(run.ask(3))
    assert run.result.fun == bowl(run.result.x)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x: [x[0], np.zeros(4)], r"points\[1\].*not pending: it has been told already, or"),
        (lambda x: [x[0], x[0]], "given twice"),
        (lambda x: x[:2].round(8), "may have been rounded"),
        (lambda x: x[:2, :3], "rows of 4 numbers"),
        (lambda x: x, "3 points"),
        (lambda x: None, "give points="),
    ],
)
def test_a_bad_tell_loses_nothing(spoil, words):
    run = gpa.Auto().start(BOX, max_evals=3, **ON)
    points = run.ask(3)
    with pytest.raises(ValueError, match=words):
        run.tell([1.0, 2.0], points=spoil(points))
    assert run.result.nfev == 0
    run.tell(bowl(points), points=points)
    assert run.done


def test_constraint_values_stay_the_second_argument():
    run = gpa.Auto().start(BOX, constraints=gpa.ReturnedConstraint(-np.inf, 0), max_evals=200, **ON)
    while not run.done:
        run.ask(6 - len(run.pending))
        points = run.pending[::-2]
        run.tell([smooth(x) for x in points], points[:, 3], points=points)
    assert run.result.x[3] == pytest.approx(0, abs=1e-2) and run.result.maxcv == 0


@pytest.mark.parametrize("kind", ["record", "checkpoint"])
def test_the_pending_points_of_an_abandoned_run_are_evaluated_again(kind, tmp_path):
    options = ON | {"max_evals": 80, kind: tmp_path / "file", "checkpoint_every": 0}
    first, second = Recorder(), Recorder()
    run = drive(gpa.Auto(batch=6).start(BOX, **options), first, most=30)
    assert gpa.minimize(second, BOX, **options).nfev == 80
    assert np.array_equal(second.seen[:5], run.pending)
    assert len(np.unique([*first.points, *second.points], axis=0)) == 80
    with pytest.raises(ValueError, match="batch is 6 there, but 4 here"):
        gpa.Auto(batch=4).minimize(never, BOX, **options)
    with pytest.raises(ValueError, match="from another run"):
        gpa.minimize(never, BOX, **options | {"asynchronous": False})


def test_a_record_may_be_sorted_and_may_lose_rows(tmp_path):
    path = tmp_path / "r.csv"
    options = ON | {"max_evals": 80, "record": path}
    result = drive(gpa.Auto().start(BOX, **options), bowl).result
    header, *rows = path.read_text().splitlines()
    path.write_text("\r\n".join([header, *sorted(rows)]))
    assert bits(gpa.minimize(never, BOX, **options)) == bits(result)
    path.write_text("\n".join([header, *rows[:9], *rows[12:], ""]))
    mended = gpa.minimize(f := Recorder(), BOX, **options)
    assert (len(f.values), mended.nfev) == (3, 80) and mended.fun <= result.fun
    assert bits(gpa.minimize(never, BOX, **options)) == bits(mended)


def test_retry_failed_evaluates_just_the_failures_again(tmp_path):
    options, outage = ON | {"max_evals": 80, "record": tmp_path / "r.csv"}, Recorder()
    outage.function = lambda x: np.nan if 20 < len(outage.points) <= 30 else bowl(x)
    assert drive(gpa.Auto().start(BOX, **options), outage).result.nfail == 10
    result = gpa.minimize(f := Recorder(), BOX, retry_failed=True, **options)
    assert (result.nfev, result.nfail) == (80, 0)
    assert sorted(f.seen.tolist()) == sorted(outage.seen[20:30].tolist())
    assert bits(gpa.minimize(never, BOX, **options)) == bits(result)


@pytest.mark.parametrize("method", sorted(set(gpa.METHODS) - {"auto"}))
def test_other_methods_refuse(method):
    with pytest.raises(ValueError, match="must wait for all the values of a generation"):
        gpa.minimize(never, BOX, gpa.Tuned(gpa.DE()) if method == "tuned" else method, **ON)


def test_what_cannot_be_asynchronous_is_refused():
    with pytest.raises(ValueError, match="needs numerics 3"):
        gpa.minimize(never, BOX, numerics=2, **ON)
    with pytest.raises(ValueError, match="cannot use a map"):
        gpa.minimize(never, BOX, workers=map, **ON)
    with pytest.raises(TypeError, match="asynchronous=True"):
        gpa.Auto().start(BOX).ask(3)
    with pytest.raises(TypeError, match="asynchronous=True"):
        gpa.Auto().start(BOX).tell([1], points=[[0] * 4])
