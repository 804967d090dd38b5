"""The warning that `auto` will leave most workers idle."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from helpers import BOX, Recorder, bowl, mpiexec, run

import gpa
from gpa._util.errors import Notice
from gpa.parallel.idle import are_mostly_idle
from gpa.problems import cec2013, soco


def notices(*call, **options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        gpa.minimize(*call, **{"seed": 1, "max_evals": 12} | options)
    return [warning for warning in said if warning.category is Notice]


@pytest.mark.parametrize("problem", [(bowl, BOX), (soco(1, 8),)], ids=["processes", "threads"])
def test_it_names_the_remedy_and_points_at_the_call(problem):
    [notice] = notices(*problem, workers=4)
    assert "4 workers" in str(notice.message) and "Auto(batch=4)" in str(notice.message)
    assert notice.filename == __file__


def test_all_cores_are_counted(monkeypatch):
    monkeypatch.setattr("gpa.parallel.core_count", lambda: 6)
    [notice] = notices(soco(1, 8), workers=-1)
    assert "Auto(batch=6)" in str(notice.message)


@pytest.mark.parametrize("make", [ThreadPoolExecutor, ThreadPool])
def test_a_borrowed_pool_is_asked_for_its_size(make):
    with make(7) as pool:
        for workers in (pool, pool.map):
            [notice] = notices(bowl, BOX, workers=workers)
            assert "Auto(batch=7)" in str(notice.message)


def test_joblib_is_asked_too():
    pool = pytest.importorskip("joblib").Parallel(5, backend="threading")
    [notice] = notices(bowl, BOX, workers=pool)
    assert "Auto(batch=5)" in str(notice.message)


def test_it_comes_before_the_first_evaluation():
    f = Recorder()
    with ThreadPoolExecutor(8) as pool, warnings.catch_warnings():
        warnings.simplefilter("error", Notice)
        with pytest.raises(Notice, match="batch=2 asks"):
            gpa.Auto(batch=2).minimize(f, BOX, workers=pool, max_evals=50)
    assert not f.points


ROWS = np.random.default_rng(0).uniform(-5, 5, (40, 8))
SILENT = {
    "serial": {"workers": None},
    "two workers": {"workers": 2},
    "a pool of unknown size": {"workers": map},
    "a full batch": {"method": gpa.Auto(batch=8)},
    "half a batch": {"method": gpa.Auto(batch=4)},
    "another method": {"method": "de"},
    "numerics 1": {"numerics": 1},
    "numerics 2": {"numerics": 2},
    "a long run": {"max_evals": 80_000, "target": 1e9},
    "mostly start points": {"init": ROWS, "max_evals": 42},
}


@pytest.mark.parametrize("case", SILENT)
def test_no_warning(case):
    assert not notices(soco(1, 8), **{"workers": 8} | SILENT[case])


def test_known_start_points_give_the_workers_nothing_to_do():
    problem = soco(1, 8)
    assert notices(problem, workers=8, init=ROWS, init_values=problem(ROWS), max_evals=42)


def test_a_finished_run_is_not_warned_again(tmp_path):
    counts = [len(notices(soco(1, 8), workers=8, checkpoint=tmp_path / "run")) for _ in range(2)]
    assert counts == [1, 0]


@pytest.mark.parametrize(("dim", "budget"), [(5, 100), (5, 1000), (5, 20_000), (50, 5000)])
def test_the_forecast_is_right_where_the_case_is_clear(dim, budget):
    problem, sizes = cec2013(12, dim), []
    search = gpa.Auto().start(problem, seed=1, max_evals=budget)
    while not search.done:
        sizes.append(len(points := search.ask()))
        search.tell(problem(points))
    for workers in (2, 4, 8, 16, 64, 256):
        busy = budget / workers / np.ceil(np.divide(sizes, workers)).sum()
        assert busy < 0.75 if are_mostly_idle(workers, 1, dim, budget, 1) else busy > 0.2


@pytest.mark.mpi
def test_one_rank_warns_for_all():
    program = "import gpa; from mpi4py import MPI; "
    program += "gpa.minimize(sum, [(0, 1)], max_evals=9, comm=MPI.COMM_WORLD)"
    done = run([*mpiexec(3), sys.executable, "-c", program])
    assert done.returncode == 0
    assert done.stderr.count("most of the 3 ranks will be idle") == 1
