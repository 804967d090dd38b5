import sys

import pytest
from helpers import GPA, bowl, contents, mpiexec, output, run

from gpa import study

pytestmark = pytest.mark.mpi

PROGRAM = """
import ctypes, os, sys, threading
from helpers import bowl
from gpa import study
from gpa.parallel.launcher import launched

class Unloadable:
    def __reduce__(self):
        return int, ("not a number",)

rank = launched().rank
held = {{"nothing": None, "lock": threading.Lock(), "unloadable": Unloadable()}}[{held!r}]

def fine(x, held=held):
    open(f"{{os.getppid()}}.{{os.getpid()}}", "w").close()
    return bowl(x)

def crash(x):
    ctypes.string_at(0)

problems = [dict(objective=f, bounds="-5:5", dim=2, runs=n) for f, n in ((fine, 12), (crash, 2))]
results = study.sweep(out="out", methods="de", problems=problems, max_evals=99, {options})
"""


def sweep_on_ranks(folder, ranks, held="nothing", options=""):
    program = PROGRAM.format(held=held, options=options)
    return run([*mpiexec(ranks), sys.executable, "-c", program], cwd=folder)


@pytest.mark.parametrize("held", ["nothing", "lock", "unloadable"])
@pytest.mark.exhaustive
def test_a_crash_costs_one_run_whether_or_not_the_objective_can_travel(tmp_path, held):
    done = sweep_on_ranks(tmp_path, 3, held)
    assert done.returncode == 0, done.stderr
    results = study.load(tmp_path / "out")
    assert [r["failure"] for r in results.failures] == [
        "its worker process died, with signal SIGSEGV"
    ] * 2
    problem = {"objective": bowl, "name": "fine", "bounds": "-5:5", "dim": 2, "runs": 12}
    serial = study.sweep(
        out=tmp_path / "serial", methods="de", problems=problem, max_evals=99, workers=1
    )
    assert [r["fun"] for r in results.records] == [r["fun"] for r in serial.records]


def test_outside_suites_on_ranks(tmp_path):
    pytest.importorskip("minionpy")
    (tmp_path / "s.toml").write_text(
        'runs = 2\nmax_evals = 99\nmethods = "de"\n'
        'problems = [{suite = "bbob", dims = 2, functions = 3}, '
        '{suite = "cec2017", dims = 10, functions = 3}]'
    )
    output([*mpiexec(3), *GPA, "sweep", "s.toml", "--out", "ranks"], cwd=tmp_path)
    alone = study.sweep(tmp_path / "s.toml", out=tmp_path / "alone", workers=1)
    assert contents(tmp_path / "ranks") == contents(alone.folder) != []


def test_workers_count_for_each_rank(tmp_path):
    assert sweep_on_ranks(tmp_path, 2, "lock", "workers=2").returncode == 0
    workers = list(tmp_path.glob("*.*"))
    assert len({path.stem for path in workers}) == 2
    assert len(workers) >= 3


def test_ranks_that_fork_must_have_made_the_same_study(tmp_path):
    done = sweep_on_ranks(tmp_path, 2, "lock", "seed=rank")
    assert "seed is 0 on rank 0 and 1 on rank 1" in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.exhaustive
def test_the_command_exits_1_after_a_crash_and_a_model_may_import_mpi4py(tmp_path):
    model = "import os\nfrom mpi4py import MPI\nf = lambda x: os.abort()\ng = lambda x: x[0]\n"
    (tmp_path / "model.py").write_text(model)
    problems = "".join(
        f'[[problems]]\nobjective = "model.py:{f}"\nname = "{f}"\nbounds = "0:1"\n' for f in "fg"
    )
    (tmp_path / "study.toml").write_text(f'methods = "de"\nmax_evals = 9\nruns = 1\n{problems}')
    done = run([*mpiexec(2), *GPA, "sweep", "study.toml", "--out=out"], cwd=tmp_path)
    assert done.returncode == 1
    assert "holds 1 run" in done.stdout
    assert "signal SIGABRT" in done.stderr


@pytest.mark.exhaustive
def test_only_rank_0_needs_the_folder(tmp_path):
    program = """
import sys
from gpa.cli import main
from gpa.parallel.launcher import launched
sys.argv = [a.replace("FOLDER", "/dev/null/x" if launched().rank else "out") for a in sys.argv]
main()
"""
    gpa = [*mpiexec(3), sys.executable, "-c", program]
    flags = ["--suite=soco", "--dims=8", "--functions=1", "--methods=de", "--runs=3"]
    assert "holds 3 runs" in output([*gpa, "sweep", *flags, "--out=FOLDER"], cwd=tmp_path)
    assert "9 of 9 repeated runs match" in output([*gpa, "verify", "FOLDER"], cwd=tmp_path)
    study.sweep(
        out=tmp_path / "serial", suite="soco", dims=8, functions=1, methods="de", runs=3, workers=1
    )
    assert contents(tmp_path / "out") == contents(tmp_path / "serial")
    done = run([*gpa, "verify", "absent"], cwd=tmp_path)
    assert (done.returncode, done.stderr.count("is not a sweep's folder")) == (2, 1)
