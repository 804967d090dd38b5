import faulthandler
import json
import multiprocessing
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import psutil
import pytest
from helpers import (
    BOX,
    PROGRAMS,
    WINDOWS,
    bits,
    bowl,
    brisk,
    finish,
    is_alive,
    kill,
    send,
    start,
    wait_until,
)
from scipy.optimize import NonlinearConstraint

import gpa

OPTIONS = {"seed": 1, "max_evals": 900}


def workers_alive():
    """On Windows, an environment's python.exe starts the real one, which counts alone."""
    children = psutil.Process().children()
    return sum("gpa._system.child" in " ".join(child.cmdline()) for child in children)


def test_workers_live_as_long_as_the_run():
    during = []
    gpa.DE().minimize(bowl, BOX, workers=2, callback=lambda _: during.append(workers_alive()) or 1)
    assert (during, workers_alive()) == ([2], 0)


@pytest.mark.slow
def test_processes_take_closures_and_give_the_serial_bits(method):
    offset, calls = 2.0, {1: [], 2: []}
    results = {
        workers: method.minimize(
            lambda x: bowl(x) + offset,
            BOX,
            constraints=NonlinearConstraint(lambda x: x[0] * x[1], 0, 0.5),
            callback=lambda step, workers=workers: calls[workers].append(bits(step)),
            workers=workers,
            **OPTIONS,
        )
        for workers in calls
    }
    assert bits(results[1]) == bits(results[2])
    assert calls[1] == calls[2]
    assert not workers_alive()


@pytest.mark.parametrize("stop", [{}, {"target": 3}, {"patience": 90}, {"max_evals": 77}])
def test_borrowed_pools_give_the_serial_bits(method, stop):
    options = OPTIONS | stop
    expected = bits(method.minimize(bowl, BOX, **options))
    with ThreadPoolExecutor(3) as pool:
        for workers in (pool, pool.map, map):
            assert bits(method.minimize(bowl, BOX, workers=workers, **options)) == expected
        assert (
            bits(method.minimize(bowl, BOX, workers=pool, vectorized=True, **options)) == expected
        )


def test_a_standard_process_pool_takes_a_lambda():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        result = gpa.minimize(lambda x: bowl(x), BOX, workers=pool, max_evals=200)
    assert bits(result) == bits(gpa.minimize(bowl, BOX, seed=result.seed, max_evals=200))


def test_a_map_that_loses_results_is_refused():
    with pytest.raises(TypeError, match="must behave like map"):
        gpa.minimize(bowl, BOX, workers=lambda f, items: [f(items[0])])


def test_a_workers_exception_keeps_its_type_and_traceback():
    class Awkward(Exception):
        def __init__(self, code, unit):
            super().__init__(f"code {code} in {unit}")
            self.lock = threading.Lock()  # cannot be pickled

    def failing(x):
        raise Awkward(7, "solver")

    with pytest.raises(Awkward, match="code 7 in solver") as caught:
        gpa.minimize(failing, BOX, workers=2)
    assert "in failing" in str(caught.value.__cause__)
    assert not workers_alive()


def test_an_objective_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="func cannot be sent to another process"):
        gpa.minimize(lambda x: lock.locked(), BOX, workers=2)


@pytest.mark.parametrize("what", ["worker", "kill", "terminate", "interrupt"])
@pytest.mark.slow
@pytest.mark.killing
def test_no_worker_outlives_a_killed_run_and_it_resumes(tmp_path, what):
    options = json.dumps({"max_evals": 3000, "workers": 2, "checkpoint_every": 0})
    process = start([sys.executable, PROGRAMS / "resumable.py", tmp_path, "degpa", 0.02, options])
    wait_until(
        lambda: (
            len(list(tmp_path.glob("*.pid"))) == 2 and gpa.load(tmp_path / "degpa").result.nfev > 50
        )
    )
    workers = [int(path.stem) for path in tmp_path.glob("*.pid")]
    time.sleep(0.05)
    kill(workers[0]) if what == "worker" else send(process, what)
    assert finish(process, timeout=25).returncode != 0
    wait_until(lambda: not any(map(is_alive, workers)), timeout=20)
    options = {"seed": 1, "max_evals": 3000}
    resumed = brisk("degpa").minimize(bowl, BOX, checkpoint=tmp_path / "degpa", **options)
    assert bits(resumed) == bits(brisk("degpa").minimize(bowl, BOX, **options))


def test_a_worker_that_dies_is_named_with_its_signal():
    words = r"status 0xC0000005 \(ACCESS_VIOLATION\)" if WINDOWS else "signal SIGSEGV"
    with pytest.raises(BrokenProcessPool, match=f"died, with {words}"):
        gpa.minimize(lambda x: faulthandler._read_null(), BOX, workers=2)


def test_points_too_large_for_a_socket_do_not_block(monkeypatch):
    monkeypatch.setattr("gpa.parallel.processes.runner.BRIEF", float("inf"))
    method, call = gpa.DE(pop_size=8), (max, [(0, 1)] * 60_000)
    results = [method.minimize(*call, seed=1, max_evals=32, workers=n) for n in (1, 2)]
    assert bits(results[0]) == bits(results[1])


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS cannot end a worker that hangs in C")
def test_a_killed_parent_takes_along_workers_that_hang_in_c_and_their_programs(tmp_path):
    program = """
import os, subprocess, gpa
from helpers import SLEEPER, hang_in_c
def hang(x):
    for pid in (subprocess.Popen(SLEEPER).pid, os.getpid()):
        open(f"{pid}.pid", "w").close()
    hang_in_c()
gpa.DE().minimize(hang, [(0, 1)], workers=2)
"""
    process = start([sys.executable, "-c", program], cwd=tmp_path)
    wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 4)
    process.kill()
    finish(process, timeout=20)
    wait_until(lambda: not any(is_alive(int(path.stem)) for path in tmp_path.glob("*.pid")), 10)


def test_a_worker_finds_each_module_where_its_parent_did(tmp_path, monkeypatch):
    def objective(x):
        import json

        import near_the_model

        return json.loads("1") + near_the_model.OFFSET

    for name in ("json", "numpy", "gpa"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('must not shadow the real one')\n")
    (tmp_path / "near_the_model.py").write_text("OFFSET = 2\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert gpa.DE(pop_size=10).minimize(objective, BOX, max_evals=10, workers=2).fun == 3
