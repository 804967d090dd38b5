"""Asynchronous runs on real workers."""

import json
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from helpers import BOX, GPA, PROGRAMS, bits, bowl, finish, mpiexec, output, start, wait_until
from scipy.optimize import NonlinearConstraint

import gpa

ON = {"asynchronous": True, "seed": 1}
PROGRAM = [sys.executable, PROGRAMS / "asynchronous.py"]


WORKERS = {
    "processes": lambda request: nullcontext(2),
    "executor": lambda request: ThreadPoolExecutor(2),
    "pool": lambda request: ThreadPool(2),
    "dask": lambda request: nullcontext(request.getfixturevalue("client")),
}


@pytest.mark.parametrize("way", WORKERS)
@pytest.mark.slow
def test_the_others_go_on_while_one_evaluation_waits_for_them(way, tmp_path, request):
    record = tmp_path / "r.csv"

    def f(x):
        deadline = time.monotonic() + 60
        while not x.any() and record.read_text().count("\n") < 60:
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return float(x @ x + x[0])

    options = ON | {"x0": np.zeros(4), "max_evals": 60, "record": record}
    with WORKERS[way](request) as workers:
        result = gpa.minimize(f, BOX, workers=workers, **options)
    header, *rows = (before := record.read_text()).splitlines()
    assert "batch=2" in header and rows[-1].startswith("0.0,0.0,0.0,0.0,") and result.nfev == 60
    assert bits(gpa.minimize(f, BOX, **options)) == bits(result) and record.read_text() == before


def test_threads_evaluate_a_built_in_problem(tmp_path):
    options = ON | {"max_evals": 200, "record": tmp_path / "r.csv"}
    result = gpa.minimize(problem := gpa.problems.cec2013(1, 2), workers=3, **options)
    assert result.error < 1e-6 and bits(gpa.minimize(problem, **options)) == bits(result)


@pytest.mark.exhaustive
def test_crashes_and_hangs_are_tried_again_and_then_fail(tmp_path):
    def f(x):
        with (tmp_path / str(x[0])).open("a") as file:
            tries = file.tell()
            file.write("x")
        if (x[0], tries) in ((1, 0), (2, 0)):
            os.abort()
        time.sleep(1000 * (x[0] == 2))
        return bowl(x)

    options = {"init": [[i, 0, 0, 0] for i in range(4)], "max_evals": 12, "workers": 2, **ON}
    limit = NonlinearConstraint(lambda x: x[0], -9, 9)
    result = gpa.minimize(
        f, BOX, retries=1, timeout=2, on_error="worst", constraints=limit, **options
    )
    assert (result.nfev, result.nfail) == (12, 1) and "timeout of 2 s" in result.message


def test_an_error_reaches_the_caller():
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        gpa.minimize(lambda x: 1 / 0, BOX, workers=pool, **ON)


def test_at_max_time_the_evaluations_under_way_are_kept():
    begun = []
    with ThreadPoolExecutor(4) as pool:
        f = lambda x: begun.append(x) or time.sleep(0.05) or bowl(x)  # noqa: E731
        result = gpa.minimize(f, BOX, workers=pool, max_time=0.2, **ON)
    assert (result.stop, result.nfev) == ("max_time", len(begun))


def test_a_program_from_the_command_line():
    flags = "--bounds=0:1 --dim 2 --asynchronous --workers 2 --max-evals 12 --json"
    echo = f"'{sys.executable}' -Sc print({{0}})"
    result = json.loads(output([*GPA, "run", "--command", echo, *flags.split()]))
    assert result["nfev"] == 12 and result["fun"] == result["x"][0]


@pytest.mark.mpi
@pytest.mark.parametrize("timeout", ["", "60"])
@pytest.mark.exhaustive
def test_ranks_give_bits_that_a_serial_run_replays(timeout, tmp_path):
    shared = output([*mpiexec(3), *PROGRAM, tmp_path, "record", "mpi", timeout]).split()
    calls = (tmp_path / "calls").read_text()
    assert len({line.split()[0] for line in calls.splitlines()}) == 2 + bool(timeout)
    assert "".join(shared) == output([*PROGRAM, tmp_path, "record", "1", ""]).strip() * 3
    assert (tmp_path / "calls").read_text() == calls


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        pytest.param(kind, seed, marks=[pytest.mark.slow, *[pytest.mark.exhaustive] * bool(seed)])
        for kind in ("record", "checkpoint")
        for seed in range(6)
    ],
)
def test_killed_runs_lose_and_repeat_nothing_that_had_arrived(kind, seed, tmp_path):
    rng, calls, kills = np.random.default_rng(seed), tmp_path / "calls", [3, 6, 2]
    calls.touch()
    for workers in kills:
        enough = calls.read_text().count("\n") + rng.integers(5, 35)
        process = start([*PROGRAM, tmp_path, kind, workers, ""])
        wait_until(lambda enough=enough: calls.read_text().count("\n") >= enough)
        process.kill()
        finish(process)
    last = output([*PROGRAM, tmp_path, kind, "4", ""])
    points = [line.split(" ", 1)[1] for line in calls.read_text().splitlines()]
    assert len(set(points)) == 150 and len(points) <= 150 + sum(kills)  # those that were under way
    assert output([*PROGRAM, tmp_path, kind, "1", ""]) == last
    assert calls.read_text().count("\n") == len(points)
