import contextlib
import os
import random
import shutil
import time

import numpy as np
import pytest
from helpers import (
    GPA,
    TESTS,
    bowl,
    contents,
    finish,
    is_alive,
    kill,
    kill_all,
    mpiexec,
    output,
    posix_only,
    run,
    send,
    start,
    wait_until,
    with_small_files,
)

import gpa
from gpa import study
from gpa.problems import soco
from gpa.study.execution import store
from gpa.study.execution.manifest import describe

SMALL = {"suite": "soco", "dims": 8, "functions": "1,4", "runs": 3, "max_evals": 500, "workers": 1}
FLAGS = ["--suite=soco", "--dims=30", "--functions=1-6", "--methods=gpals-de,shade", "--runs=16"]
FLAGS += ["--max-evals=60000"]


def test_a_sweep_stores_runs_that_can_be_replayed(tmp_path):
    results = study.sweep(out=tmp_path, methods=["gpals-de", gpa.SHADE()], **SMALL)
    frame = results.to_frame()
    assert list(frame) == [
        "method",
        "suite",
        "function",
        "dim",
        "run",
        "seed",
        "error",
        "nfev",
        "seconds",
    ]
    assert len(frame) == frame.seed.nunique() == 12
    record = results.records[4]
    again = gpa.GPALS_DE().minimize(soco(4, 8), seed=record["seed"], max_evals=500)
    assert (record["error"], record["versions"]["numerics"]) == (again.error, gpa.NUMERICS)
    assert results.details(record) == {
        "x": again.x.tolist(),
        "history": again.history.tolist(),
        "trajectory": again.trajectory,
    }
    assert results.problem(("soco", 4, 8))["data"] == "CEC-2008"
    assert study.verify_results(tmp_path, sample=99) == (12, [], 0)


def test_the_protocol_is_the_default():
    cases = study.Study(methods="de", suite="SOCO", problems=[{"suite": "CEC-2013"}]).cases
    assert {(c.key[0], c.key[2], c.runs, c.max_evals // c.key[2]) for c in cases} == {
        *(("soco", dim, 25, 5000) for dim in (50, 100, 200, 500)),
        *(("cec2013", dim, 51, 10_000) for dim in (30, 50)),
    }


def test_extending_a_sweep_only_appends_and_gives_the_same_runs(tmp_path):
    study.sweep(out=tmp_path / "grown", methods="shade", **SMALL | {"runs": 2, "functions": 4})
    before = (tmp_path / "grown" / store.RECORDS).read_bytes()
    for name in ("grown", "whole"):
        study.sweep(out=tmp_path / name, methods="de,shade", **SMALL)
    assert (tmp_path / "grown" / store.RECORDS).read_bytes().startswith(before)
    assert contents(tmp_path / "grown") == contents(tmp_path / "whole")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    output([*GPA, "sweep", *FLAGS, "--workers=1", "--out", folder])
    return contents(folder)


@pytest.mark.parametrize(
    "how", ["1 worker", "2 workers", pytest.param("4 ranks", marks=pytest.mark.mpi)]
)
@pytest.mark.slow
@pytest.mark.killing
def test_sigkill_at_random_moments(tmp_path, unbroken, how):
    command = [*GPA, "sweep", *FLAGS, "--out", tmp_path]
    command = [*mpiexec(4), *command] if how == "4 ranks" else [*command, f"--workers={how[0]}"]
    log, chance = tmp_path / store.RECORDS, random.Random(how)
    for _ in range(2):
        size, process = log.stat().st_size if log.exists() else 0, start(command)
        wait_until(
            lambda s=size, p=process: (
                (log.exists() and log.stat().st_size > s) or p.poll() is not None
            )
        )
        time.sleep(chance.uniform(0, 0.1))
        kill_all(process)
    assert finish(start(command)).stdout.count("holds 192 runs") == 1
    assert contents(tmp_path) == unbroken


@pytest.mark.parametrize("ranks", [1, pytest.param(3, marks=pytest.mark.mpi)])
def test_ctrl_c_ends_a_sweep_of_endless_runs(tmp_path, ranks):
    (tmp_path / "model.py").write_text(
        "import os\ndef f(x):\n    open(f'{os.getpid()}.pid', 'w').close()\n    return 0\n"
    )
    problem = '[[problems]]\nobjective = "model.py:f"\nbounds = "0:1"'
    (tmp_path / "study.toml").write_text(f'methods = "de"\nmax_evals = 1e12\n{problem}')
    command = [*GPA, "sweep", "study.toml", "--out=out"]
    command = [*command, "--workers=2"] if ranks == 1 else [*mpiexec(ranks), *command]
    process = start(command, cwd=tmp_path)
    wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
    send(process, "interrupt")
    assert finish(process, timeout=30).returncode != 0
    wait_until(lambda: not any(is_alive(int(path.stem)) for path in tmp_path.glob("*.pid")), 20)


@pytest.mark.parametrize("cut", [1, 40])
def test_a_torn_last_record_is_survived(tmp_path, cut):
    study.sweep(out=tmp_path, methods="de", **SMALL)
    whole = contents(tmp_path)
    for name in (store.RECORDS, store.DETAILS):
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-cut])
    assert len(study.load(tmp_path)) == 5
    study.sweep(out=tmp_path, methods="de", **SMALL)
    assert contents(tmp_path) == whole


@pytest.mark.parametrize(
    ("spoil", "lost"),
    [
        (lambda text: text[:-40], 1),
        (lambda text: b"".join(text.splitlines(True)[:2]), 4),
        (lambda text: text[:-40] + bytes(40), 1),
        (lambda text: text.replace(b"x", b"y", 1), 1),
        (None, 6),
    ],
)
def test_runs_whose_details_are_lost_are_missing_and_done_again(tmp_path, spoil, lost):
    study.sweep(out=tmp_path, methods="de", **SMALL)
    whole, path = contents(tmp_path), tmp_path / store.DETAILS
    path.write_bytes(spoil(path.read_bytes())) if spoil else path.unlink()
    with pytest.warns(UserWarning, match="cut short"):  # these lines take the lost ones' places
        study.sweep(out=tmp_path, methods="pso", **SMALL)
    found = study.status(tmp_path)
    assert (found.done, found.missing, found.damaged) == (12 - lost, lost, lost)
    assert store.DETAILS in str(found) and len(study.load(tmp_path)) == 12
    study.drop(tmp_path, "pso")
    with pytest.warns(UserWarning, match=f"lacks {lost} run"):
        study.sweep(out=tmp_path, methods="de", **SMALL)
    assert contents(tmp_path) == whole
    assert str(study.status(tmp_path)) == "6 runs done, 0 failed and 0 missing."


def test_damage_elsewhere_is_refused_and_left(tmp_path):
    study.sweep(out=tmp_path, methods="de", **SMALL)
    damaged = (tmp_path / store.RECORDS).read_bytes().replace(b'"run": 1', b'"run": 7', 1)
    (tmp_path / store.RECORDS).write_bytes(damaged)
    with pytest.raises(ValueError, match="line 2, is damaged"):
        study.sweep(out=tmp_path, methods="de", **SMALL)
    assert (tmp_path / store.RECORDS).read_bytes() == damaged


@posix_only
@pytest.mark.slow
def test_a_full_disk_gives_a_clear_error_and_a_store_that_resumes(tmp_path, unbroken):
    command = [*GPA, "sweep", *FLAGS, "--workers=1", "--out", tmp_path]
    done = run(command, **with_small_files(600_000))
    assert done.returncode == 1
    assert done.stderr.startswith("error:")
    assert "make room and repeat the command" in done.stderr
    output(command)
    assert contents(tmp_path) == unbroken


def test_a_folder_in_use_is_refused(tmp_path):
    with (
        store.Writer(
            tmp_path, describe(study.Study(methods="de", suite="soco", dims=9), gpa.NUMERICS)
        ),
        pytest.raises(ValueError, match="in use by another sweep"),
    ):
        study.sweep(out=tmp_path, methods="de", **SMALL)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"methods": {"de": gpa.DE(F=0.6)}}, "already holds 'de', where F is 0.5, not 0.6"),
        ({"max_evals": 600}, "max_evals is 500, not 600"),
        ({"seed": 2}, "made with seed 1, not 2"),
    ],
)
def test_changed_settings_are_refused(tmp_path, change, message):
    study.sweep(out=tmp_path, methods="de", **SMALL)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ValueError, match=message):
        study.sweep(out=tmp_path, **{"methods": "de", **SMALL, **change})
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_changed_arguments_of_an_own_problem_are_refused(tmp_path):
    def sweep(weights):
        problem = {"objective": np.dot, "bounds": [(0, 1)] * 2, "args": (np.array(weights),)}
        return study.sweep(out=tmp_path, methods="de", problems=[problem], max_evals=9, workers=1)

    assert len(sweep([1, 2])) == len(sweep([1, 2])) == 25
    with pytest.raises(ValueError, match=r"args\[0\]\[1\] is 2, not 3"):
        sweep([1, 3])


@pytest.mark.parametrize("crash", [False, True])
def test_a_failed_run_is_recorded_and_retried(tmp_path, crash):
    flag = tmp_path / "broken"

    def fragile(x):
        if flag.exists():
            os._exit(9) if crash else 1 / 0
        return bowl(x)

    problems = [{"objective": f, "bounds": "-5:5", "dim": 2} for f in (fragile, bowl)]
    call = {
        "out": tmp_path / "out",
        "methods": "de",
        "problems": problems,
        "runs": 1,
        "max_evals": 99,
    }
    flag.touch()
    results = study.sweep(workers=1 + crash, **call)
    assert [record["function"] for record in results.records] == ["bowl"]
    assert ("process died" if crash else "ZeroDivisionError") in results.failures[0]["failure"]
    flag.unlink()
    results = study.sweep(workers=1, **call)
    assert (len(results), results.failures) == (2, [])
    with pytest.raises(ValueError, match="give the study that made it"):
        study.verify_results(results)
    assert study.verify_results(
        results, study=study.Study(methods="de", problems=problems, max_evals=99)
    ) == (2, [], 0)


def test_a_solver_may_wrap_the_end_of_its_budget_but_not_hide_an_earlier_error(tmp_path):
    def wrapping(f, bounds, max_evals, seed, calls):
        try:
            for _ in range(calls):
                f(bounds[:, 0])
        except Exception as error:
            raise RuntimeError(repr(error)) from None
        raise RuntimeError("gave up")

    methods = {str(calls): {"solver": wrapping, "calls": calls} for calls in (30, 31)}
    problem = {"suite": "soco", "dims": 10, "functions": [1], "max_evals": 30, "runs": 1}
    results = study.sweep(out=tmp_path, methods=methods, workers=1, **problem)
    assert [(run["method"], run["nfev"]) for run in results.records] == [("31", 30)]
    [failed] = results.failures
    assert "gave up" in failed["failure"]


def test_outside_solvers_get_the_exact_budget_and_cannot_score_outside_the_box(tmp_path):
    def cheat(f, bounds, max_evals, seed, depth):
        f(bounds[:, 1])
        while True:
            f(bounds[:, 0] - depth)

    methods = ["scipy-de", "pycma", {"solver": cheat, "grid": {"depth": [9]}}]
    problem = {"objective": sum, "bounds": [(0, 1)] * 3, "optimum": 0}
    results = study.sweep(
        out=tmp_path, methods=methods, problems=[problem], runs=1, max_evals=1001, workers=1
    )
    assert [(r["method"], r["nfev"]) for r in results.records] == [
        ("scipy-de", 1001),
        ("pycma", 1001),
        ("cheat depth=9", 1001),
    ]
    assert [round(r["error"]) for r in results.records] == [0, 0, 3]


def test_verify_reports_a_changed_run(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("gpa.run.state.root_key", lambda seed: 0)
        study.sweep(out=tmp_path, methods="de", **SMALL)
    done = run([*GPA, "verify", tmp_path, "--sample=2"])
    assert done.returncode == 1
    assert done.stdout.count("MISMATCH: de on soco:") == 2


def test_a_folder_of_format_1_opens_verifies_and_grows(tmp_path):
    """Never remake this folder: it stands for what users have stored."""
    shutil.copytree(TESTS / "samples" / "sweep-1", tmp_path / "old")
    assert study.verify_results(tmp_path / "old", sample=99) == (4, [], 0)
    assert len(study.sweep(out=tmp_path / "old", methods="gpals-de,auto", **SMALL)) == 12


def test_a_killed_worker_is_replaced_and_its_run_repeated(tmp_path):
    def dies_once(x):
        with contextlib.suppress(FileExistsError), (tmp_path / "died").open("x"):
            kill(os.getpid())
        (tmp_path / f"{os.getpid()}.pid").touch()
        wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2, 20)  # two workers at once
        return bowl(x)

    call = {"methods": "de", "runs": 8, "max_evals": 9}
    problem = {"bounds": "-5:5", "dim": 2, "name": "bowl"}
    study.sweep(out=tmp_path / "a", problems=problem | {"objective": dies_once}, workers=2, **call)
    study.sweep(out=tmp_path / "b", problems=problem | {"objective": bowl}, workers=1, **call)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
