"""The threads of BLAS, in workers and in sweeps."""

import json
import sys

import pytest
from helpers import GPA, contents, mpiexec, output

from gpa._system.machine import usable_cores
from gpa.parallel import blas

CORES = len(usable_cores())
needs_cores = pytest.mark.skipif(CORES < 2, reason="BLAS has one thread anyway")
PRELUDE = """
import json, os, threading, gpa, numpy, threadpoolctl
def threads(_=None):
    return max(each["num_threads"] for each in threadpoolctl.threadpool_info())
def seen(func=threads, **options):
    return gpa.DE(pop_size=4).minimize(func, [(0, 1)], max_evals=4, maximize=True, **options).fun
"""


@pytest.fixture(autouse=True)
def with_no_limit_set(monkeypatch):
    for name in blas.ONE_THREAD:
        monkeypatch.delenv(name, raising=False)


def printed(program, *launcher):
    return json.loads(output([*launcher, sys.executable, "-c", PRELUDE + program]))


@needs_cores
def test_workers_share_the_cores_whether_spawned_or_forked():
    program = """
from gpa._system.machine import CAN_FORK
lock = threading.Lock() if CAN_FORK else None
forked = seen(lambda x: bool(lock and lock.locked()) + threads(), workers=2, timeout=60)
print([seen(workers=2), forked, seen(timeout=60), seen()])
"""
    assert printed(program) == [CORES // 2, CORES // 2, *[printed("print(threads())")] * 2]


@needs_cores
@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"])
@pytest.mark.slow
def test_the_users_own_limit_stands(name, monkeypatch):
    monkeypatch.setenv(name, "2")
    assert blas.each_with(1).get("OPENBLAS_NUM_THREADS") is None
    assert printed("print(seen(workers=2))") == 2


@needs_cores
@pytest.mark.mpi
def test_ranks_share_the_cores_during_a_run():
    program = """
from mpi4py.MPI import COMM_WORLD as comm
found = [threads(), seen(comm=comm), threads()]
if not comm.rank:
    print(found)
"""
    before, during, after = printed(program, *mpiexec(2))
    assert during <= CORES // 2 and after == before


@needs_cores
def test_a_limit_leaves_nothing_behind_even_in_a_library_that_was_loaded_under_it():
    program = """
from gpa.parallel import blas
before, first, second = dict(os.environ), *(blas.limited(blas.ONE_THREAD) for _ in range(2))
first.__enter__(), second.__enter__()
import scipy.linalg
first.__exit__(None, None, None)  # as when two threads overlap
during = threads()
second.__exit__(None, None, None)
after = {each["num_threads"] for each in threadpoolctl.threadpool_info()}
other = threading.Thread(target=threadpoolctl.threadpool_limits, args=(1, "blas"))
other.start(), other.join()
print(json.dumps([during, list(after), os.environ == before, threads()]))
"""
    assert printed(program) == [1, [CORES], True, 1]


# As with a long dot product, the last digits depend on the threads; here they surely do.
MODEL = """
import threadpoolctl
def threads():
    return max(each["num_threads"] for each in threadpoolctl.threadpool_info())
def cost(x):
    return x[0] + 1e-9 * (threads() + {loading})
AT_LOADING = threads()
"""
STUDY = """
methods = "de"
runs = 2
max_evals = 10
problems = [{ objective = "model.py:cost", bounds = "0:1" }]
"""


def command(folder, line):
    return output([*GPA, *line.split()], cwd=folder)


@needs_cores
def test_a_sweep_has_the_same_bits_in_line_in_workers_and_in_verify(tmp_path):
    (tmp_path / "model.py").write_text(MODEL.format(loading="AT_LOADING"))
    (tmp_path / "study.toml").write_text(STUDY)
    for workers in (1, 2):
        command(tmp_path, f"sweep study.toml --workers {workers} --out {workers}")
    assert contents(tmp_path / "1") == contents(tmp_path / "2")
    assert "2 of 2 repeated runs match" in command(tmp_path, "verify 2 --study study.toml")


@needs_cores
def test_verify_accepts_a_sweep_in_line_that_had_all_threads(tmp_path, monkeypatch):
    """As the releases made them."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL.format(loading=0))
    (tmp_path / "study.toml").write_text(STUDY)
    program = """
from gpa.study.execution import places
places.ONE_THREAD = {}
results = gpa.study.sweep("study.toml", out="old", workers=1)
print(json.dumps(gpa.study.verify_results(results, study="study.toml")))
"""
    assert printed(program) == [2, [], 0]
