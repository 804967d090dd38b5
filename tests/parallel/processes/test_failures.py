"""Evaluations that raise, crash or hang."""

import ctypes
import multiprocessing
import os
import subprocess
import sys
import threading
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial

import numpy as np
import pytest
from helpers import (
    BARE,
    BOX,
    SLEEPER,
    WINDOWS,
    Recorder,
    bits,
    bowl,
    hang_in_c,
    is_alive,
    needs_fork,
    output,
)
from scipy.optimize import NonlinearConstraint

import gpa
import gpa.parallel.evaluator

DE = gpa.DE(pop_size=10)
RUN = {"seed": 1, "max_evals": 40}
ABORTED = "status" if WINDOWS else "signal SIGABRT"
KEPT = NonlinearConstraint(sum, 0, 99, keep_feasible=True)


def failing(how):
    return lambda x: how() if (x[..., 0] > 4).any() else bowl(x)


def as_nan(**options):
    result = DE.minimize(failing(lambda: np.nan), BOX, **RUN, **options)
    assert result.nfail > 0
    return bits(result), result.nfail


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("constraints", [None, NonlinearConstraint(lambda x: x[0], 4.1, 9)])
@pytest.mark.slow
def test_a_crash_is_one_failed_evaluation(vectorized, constraints):
    options = {"workers": 2, "on_error": "worst", "vectorized": vectorized, "max_evals": 14}
    result = DE.minimize(failing(os.abort), BOX, constraints=constraints, **RUN | options)
    expected = DE.minimize(
        failing(lambda: np.nan), BOX, constraints=constraints, seed=1, max_evals=14
    )
    assert (repr(result.history), result.nfail) == (repr(expected.history), expected.nfail)
    assert ABORTED in result.message


def test_a_simulator_that_exits_has_crashed():
    result = DE.minimize(failing(sys.exit), BOX, workers=2, on_error="worst", **RUN)
    assert (bits(result), result.nfail) == as_nan()


def test_without_forgiveness_the_error_names_the_point():
    with pytest.raises(BrokenProcessPool, match=rf"{ABORTED}.*, at x = \[4\.\d{{10}}"):
        DE.minimize(failing(os.abort), BOX, workers=2, **RUN)
    with pytest.raises(TimeoutError, match=r"timeout of 0.2 s at k=4\."):
        DE.minimize(lambda p: hang_in_c(), {"k": (4, 4.9)}, timeout=0.2, **RUN)


@pytest.mark.parametrize("way", ["alone", "workers", pytest.param("unpicklable", marks=needs_fork)])
@pytest.mark.slow
@pytest.mark.killing
def test_a_hang_is_ended_with_all_that_it_started(way, tmp_path):
    lock = threading.Lock() if way == "unpicklable" else None

    def hang():
        escaped = subprocess.Popen(SLEEPER, start_new_session=True, env=BARE)
        with (tmp_path / "pids").open("a") as file:
            print(escaped.pid, os.getpid(), file=file)
        return lock, hang_in_c()

    options = {"timeout": 0.5, "on_error": "worst", "workers": 1 + (way == "workers")}
    result = DE.minimize(failing(hang), BOX, **RUN, **options)
    assert (bits(result), result.nfail) == as_nan()
    assert "timeout of 0.5 s" in result.message
    assert not any(map(is_alive, (tmp_path / "pids").read_text().split()))


@needs_fork
def test_our_own_work_in_a_worker_makes_no_evaluation_late(monkeypatch):
    def slow_watch(*given, watch=gpa.parallel.evaluator.Watch):
        time.sleep(1.2)
        return watch(*given)

    monkeypatch.setattr(gpa.parallel.evaluator, "Watch", slow_watch)
    lock = threading.Lock()  # so that the worker is forked, and has the patch too
    result = DE.minimize(lambda x: lock and bowl(x), BOX, timeout=1, seed=1, max_evals=3)
    assert (result.nfev, result.nfail) == (3, 0)


@pytest.mark.slow
@pytest.mark.killing
def test_a_crash_and_a_hang_are_tried_again(tmp_path):
    def flaky(x):
        with (tmp_path / str(x[0])).open("a") as file:
            tries = file.tell()
            file.write("x")
        if x[0] == 1 and tries < 2:
            (os.abort, hang_in_c)[tries]()
        if x[0] == 2 and tries < 2:  # three tries together outlast the timeout
            time.sleep(0.6)
            raise OSError("the licence server is busy")
        return bowl(x)

    init = [[i, 0, 0, 0] for i in range(5)]
    result = gpa.DE().minimize(flaky, BOX, init=init, max_evals=5, retries=2, timeout=1)
    assert (result.nfev, result.nfail) == (5, 0)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("failure", [lambda: 1 / 0, lambda: np.nan])
def test_retries_count_once(vectorized, failure):
    tries = Counter()

    def flaky(x):
        tries[x.tobytes()] += 1
        return failure() if x[0] > 0 and tries[x.tobytes()] <= 2 else bowl(x)

    f = (lambda rows: [flaky(x) for x in rows]) if vectorized else flaky
    result = DE.minimize(f, BOX, retries=2, vectorized=vectorized, **RUN)
    assert (bits(result), result.nfail) == (bits(DE.minimize(bowl, BOX, **RUN)), 0)
    seen = Recorder(failing(failure))
    result = DE.minimize(seen, BOX, retries=2, on_error="worst", **RUN)
    assert len(seen.points) == 40 + 2 * result.nfail > 40


def test_failures_are_counted_and_the_first_is_quoted(method):
    seen = Recorder(lambda x: {}[f"{x[0]}\nlost"] if x[0] > 0 else bowl(x))
    result = method.minimize(seen, BOX, seed=1, max_evals=300, on_error="worst")
    bad = seen.seen[seen.seen[:, 0] > 0]
    assert result.nfail == len(bad) > 1
    assert f"{len(bad)} evaluations failed" in result.message
    assert f"at x = {bad[0].tolist()}: KeyError: '{bad[0, 0]}" in result.message


@pytest.mark.parametrize("keep", [False, True])
def test_a_constraint_that_fails_counts_too(keep):
    limit = NonlinearConstraint(seen := Recorder(failing(lambda: 1 / 0)), 0, 30, keep_feasible=keep)
    result = DE.minimize(bowl, BOX, constraints=limit, on_error="worst", **RUN)
    assert result.nfail == (seen.seen[:, 0] > 4).sum() > 0
    assert "division by zero (in constraints[0])" in result.message


@pytest.mark.parametrize(
    "options", [{}, {"method": "degpa", "constraints": KEPT}, {"workers": 2, "method": "de"}]
)
def test_a_typing_mistake_is_raised_and_leaves_nothing_behind(options, tmp_path):
    options |= {"checkpoint": tmp_path / "c", "checkpoint_every": 0, "record": tmp_path / "r.csv"}
    options |= {"seed": 1, "on_error": "worst", "max_evals": 300}
    with pytest.raises(AttributeError, match="summ"):
        gpa.minimize(lambda x: x.summ(), BOX, **options)
    assert len((tmp_path / "r.csv").read_text().splitlines()) < 200
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that the checkpoint's code has changed
        assert gpa.minimize(lambda x: x.sum(), BOX, **options).nfail == 0


def test_the_same_error_at_only_some_points_is_a_bad_point():
    result = DE.minimize(failing(lambda: None.value), BOX, on_error="worst", **RUN)
    assert (bits(result), result.nfail) == as_nan()


def test_an_exception_inside_compiled_code_is_no_value():
    signature = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
    compiled, hook = (
        signature(lambda n, x: failing(lambda: 1 / 0)(np.array(x[:n]))),
        sys.unraisablehook,
    )
    with pytest.raises(ZeroDivisionError):
        DE.minimize(compiled, BOX, **RUN)
    for workers in (1, 2):
        result = DE.minimize(compiled, BOX, on_error="worst", workers=workers, **RUN)
        assert (bits(result), result.nfail) == as_nan()
    assert sys.unraisablehook is hook


@pytest.mark.parametrize("workers", [2, "executor", "map"])
@pytest.mark.slow
def test_nothing_is_started_after_max_time(workers, tmp_path):
    def slow(x):
        with (tmp_path / "calls").open("a") as file:
            file.write("x")
        time.sleep(0.25)
        return bowl(x)

    with ThreadPoolExecutor(2) as pool:
        workers = {"executor": pool, "map": pool.map}.get(workers, workers)
        result = gpa.DE(pop_size=100).minimize(slow, BOX, seed=1, max_time=1, workers=workers)
    assert result.stop == "max_time"
    assert result.nfev == len((tmp_path / "calls").read_text()) <= 14


@pytest.mark.parametrize("held", [True, False])
def test_workers_that_repeat_each_others_draws_are_pointed_out(held):
    noise = np.random.default_rng(5)

    def model(x):
        return bowl(x) + (noise if held else np.random.default_rng(1)).normal()

    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        DE.minimize(model, BOX, workers=2, **RUN)
    assert ["random generator" in str(w.message) for w in said] == [True] * held


@pytest.mark.parametrize("module", [None, property(lambda self: "fast")], ids=["none", "cython"])
def test_an_objective_whose_type_names_no_module_reaches_the_workers(module):
    """Cython's function types hold a descriptor where other types hold their module's name."""

    def reduce(self):
        return partial, (bowl,)

    members = {"__module__": module, "__call__": staticmethod(bowl), "__reduce__": reduce}
    model = type("CFunc", (), members)()
    assert bits(DE.minimize(model, BOX, workers=2, **RUN)) == bits(DE.minimize(bowl, BOX, **RUN))


def _fit_in_a_pool(seed):
    return bits(DE.minimize(bowl, BOX, seed=seed, max_evals=40, workers=2))


@pytest.mark.slow
def test_workers_inside_a_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(_fit_in_a_pool, [1]) == [bits(DE.minimize(bowl, BOX, **RUN))]


def test_where_nothing_forks_a_timeout_needs_an_objective_that_can_travel(monkeypatch):
    monkeypatch.setattr(gpa.parallel.evaluator, "CAN_FORK", False)
    lock = threading.Lock()
    with pytest.raises(TypeError, match="func must run in a process of its own.*_thread.lock"):
        gpa.minimize(lambda x: lock.locked(), BOX, timeout=1)


def test_what_cannot_time_out_is_refused_at_once():
    with pytest.raises(ValueError, match="your own executor"):
        gpa.minimize(pytest.fail, BOX, timeout=1, workers=map)
    with pytest.raises(TypeError, match="evaluate the points yourself"):
        DE.start(BOX, timeout=1)


@needs_fork
def test_a_crash_of_compiled_code_can_be_isolated():
    program = """if True:
        import ctypes, os, gpa
        kind = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
        f = kind(lambda n, x: os.abort() if x[0] > 0.9 else x[0])
        print(gpa.minimize(f, [(0, 1)], "de", seed=1, max_evals=60, timeout=float("inf"),
                           on_error="worst").nfail)"""
    assert int(output([sys.executable, "-c", program])) > 0
