import ctypes
import os
import signal
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import BOX, bits, compiled, finish, start, wait_until
from scipy.optimize import NonlinearConstraint

import gpa
from gpa._core import ThreadPool
from gpa.problems import cec2013, soco
from gpa.problems.objective import as_compiled

SOURCE = r"""
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

atomic_long calls;

double bowl(int n, double *x) {
    volatile double sum = 0;
    for (int i = 0; i < 2000; i++) sum += (x[i % n] - 1) * (x[i % n] - 1);
    x[0] = 1e9; /* it may spoil its copy */
    calls++;
    return sum;
}

double turns_slow(int n, double *x) {
    if (calls > 30000) fclose(fopen("slow", "w")), usleep(400000);
    return bowl(n, x);
}
"""


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    loaded = compiled(SOURCE, tmp_path_factory.mktemp("threads"), "-O1")
    loaded.bowl.argtypes = ctypes.c_int, ctypes.POINTER(ctypes.c_double)
    loaded.bowl.restype = ctypes.c_double
    return loaded


@pytest.fixture
def pools(monkeypatch):
    """Each run's number of shared batches, on a machine that is taken to have four cores."""
    shared = []

    class Counted(ThreadPool):
        def close(self):
            shared.append(self.shared)
            super().close()

    monkeypatch.setattr("gpa.parallel.executors.ThreadPool", Counted)
    monkeypatch.setattr("gpa.parallel.executors.core_count", lambda: 4)
    return shared


@pytest.mark.parametrize("stop", [{}, {"target": -1000}, {"patience": 90}, {"max_evals": 77}])
def test_threads_give_the_serial_bits(method, stop):
    threads, options = threading.active_count(), {"seed": 1, "max_evals": 900} | stop
    for problem in (soco(14, 20), cec2013(1, 5)):
        results = [method.minimize(problem, workers=n, **options) for n in (1, 2, 5)]
        assert len(set(map(bits, results))) == 1
    assert threading.active_count() == threads


# On so short a budget, the generations of auto's CMA-ES are too small to be worth sharing.
@pytest.mark.parametrize("name", ["gpals-de", "degpa", gpa.Auto(without=["cma"]), "lsrtde"])
@pytest.mark.parametrize("constraints", [None, NonlinearConstraint(lambda x: x[0], 0, 0.5)])
def test_brief_generations_are_shared_and_give_the_serial_bits(name, constraints, library, pools):
    calls = ctypes.c_long.in_dll(library, "calls")
    for function, bounds in ((cec2013(28, 100), None), (library.bowl, BOX)):
        options = {"method": name, "seed": 1, "max_evals": 6001, "constraints": constraints}
        expected = gpa.minimize(function, bounds, **options)
        calls.value = 0
        assert bits(gpa.minimize(function, bounds, workers=3, **options)) == bits(expected)
        assert pools.pop() > 0
    assert calls.value == 6001


@pytest.mark.skipif(sys.platform != "linux", reason="it counts threads in /proc")
def test_helpers_start_when_needed_and_end_with_the_pool(library):
    def threads():
        return set(Path("/proc/self/task").iterdir())

    before, pool = threads(), ThreadPool(3)
    function = as_compiled(library.bowl).among(pool)
    function.attempt(np.zeros((1, 4)), 1)
    assert not threads() - before
    wait_until(lambda: function.attempt(np.zeros((600, 4)), 1) and len(threads() - before) == 2)
    pool.close()
    wait_until(lambda: not threads() - before)
    assert function.attempt(np.ones((60, 4)), 1)[0][0].tolist() == [0] * 60


@pytest.mark.parametrize("on_error", ["raise", "worst"])
def test_an_exception_on_a_helper_is_the_serial_one(on_error, pools):
    @ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
    def failing(n, x):
        if (value := sum(v * v for v in x[:n] * 20)) < 1:
            raise ArithmeticError(x[:n])
        return value

    def outcome(workers):
        options = {"seed": 1, "max_evals": 9000, "on_error": on_error, "workers": workers}
        try:
            result = gpa.DE().minimize(failing, BOX, **options)
        except ArithmeticError as error:
            return error.args
        assert on_error == "worst" and result.nfail
        return bits(result), result.nfail, result.message

    hook = sys.unraisablehook
    assert outcome(3) == outcome(1)
    assert (pools[0] > 0, sys.unraisablehook) == (on_error == "raise", hook)


def test_ctrl_c_is_answered_when_a_shared_function_turns_slow(library, tmp_path):
    program = f"""
import ctypes, gpa
f = ctypes.CDLL({library._name!r}).turns_slow
f.argtypes, f.restype = (ctypes.c_int, ctypes.POINTER(ctypes.c_double)), ctypes.c_double
gpa.DE(pop_size=2000).minimize(f, [(-5, 5)] * 4, workers=2, max_evals=10**7)
"""
    process = start([sys.executable, "-c", program], cwd=tmp_path)
    wait_until((tmp_path / "slow").exists)
    time.sleep(0.05)
    os.kill(process.pid, signal.SIGINT)
    assert "KeyboardInterrupt" in finish(process, timeout=60).stderr  # a generation takes 400 s
