"""Real mpiexec jobs on this machine, each under a time-out."""

import json
import os
import signal
import sys

import pytest
from helpers import (
    BOX,
    GPA,
    PROGRAMS,
    bits,
    bowl,
    brisk,
    finish,
    is_alive,
    mpiexec,
    output,
    run,
    start,
    wait_until,
)

import gpa


def scenario(name, ranks, folder):
    output([*mpiexec(ranks), sys.executable, PROGRAMS / "ranks.py", name, folder], timeout=240)
    return [json.loads((folder / f"{rank}.json").read_text()) for rank in range(ranks)]


@pytest.mark.parametrize("ranks", [1, 2, 3, 7])
def test_every_rank_gets_the_serial_bits(ranks, tmp_path):
    seen = scenario("same_bits", ranks, tmp_path)
    assert len(seen[0]) == 4 * (len(gpa.METHODS) + 1)
    assert [row for row in seen[0] if row[1] != row[2]] == []
    assert all(other == seen[0] for other in seen)


def test_secondary_populations_evolve_on_other_ranks(tmp_path):
    seen = scenario("who_evolves", 3, tmp_path)
    assert all(rank["generations"] > 0 for rank in seen)
    assert sum(rank["evaluations"] for rank in seen) == 400
    assert [rank["callbacks"] > 0 for rank in seen] == [True, False, False]


def test_cheap_work_stays_put(tmp_path):
    here, there = scenario("cheap_work", 2, tmp_path)
    assert here + there == 4000
    assert there < 400


def test_any_communicator(tmp_path):
    assert scenario("halves", 4, tmp_path) == [True] * 4


def test_a_failure_anywhere_is_raised_everywhere(tmp_path):
    expected = [
        ("KeyError: 'lost on 0'", "in fragile"),
        ("KeyError: 'lost on 1'", "on rank 1"),
        ("KeyError: 'lost on 2'", "in fragile"),
        ("OverflowError: in the callback", "in refuse"),
        ("seed is 0 on rank 0 and 1 on rank 2", "the same call"),
        ("max_evals is 900 on rank 0 and 901 on rank 1", "the same call"),
        ("x0[0] = 9.0 is outside", "ValueError"),
        ("cannot be written", "ValueError"),
    ]
    for tracebacks in scenario("failures", 3, tmp_path):
        for text, (last_line, elsewhere) in zip(tracebacks, expected, strict=True):
            assert last_line in text.splitlines()[-1]
            assert elsewhere in text


@pytest.mark.parametrize(
    ("everyone", "number"),
    [(False, signal.SIGKILL), (True, signal.SIGTERM), (False, signal.SIGINT)],
)
def test_a_killed_job_ends_and_resumes_on_other_ranks(tmp_path, everyone, number):
    def job(ranks, pause, every):
        options = json.dumps({"max_evals": 2000, "mpi": True, "checkpoint_every": every})
        return start(
            [
                *mpiexec(ranks),
                sys.executable,
                PROGRAMS / "resumable.py",
                tmp_path,
                "degpa",
                pause,
                options,
            ]
        )

    process = job(3, 0.03, 0)
    wait_until(
        lambda: (
            len(list(tmp_path.glob("*.pid"))) == 3 and gpa.load(tmp_path / "degpa").result.nfev > 50
        )
    )
    ranks = sorted(int(path.stem) for path in tmp_path.glob("*.pid"))
    for pid in ranks if everyone else ranks[-1:]:
        os.kill(pid, number)
    assert finish(process, timeout=60).returncode != 0
    wait_until(lambda: not any(map(is_alive, ranks)), timeout=20)
    assert gpa.load(tmp_path / "degpa").result.nfev < 2000
    expected = f"degpa {bits(brisk('degpa').minimize(bowl, BOX, seed=1, max_evals=2000))}"
    assert finish(job(2, 0, 60)).stdout.splitlines() == [expected] * 2


def test_the_command_line_under_mpiexec(tmp_path):
    command = [*GPA, "run", "soco:4", "--dim=20", "--method=degpa", "--seed=1", "--json"]
    shared, alone = (
        json.loads(output([*mpiexec(2), *command, "--mpi"])),
        json.loads(output(command)),
    )
    assert shared | {"seconds": 0} == alone | {"seconds": 0}
    (tmp_path / "model.py").write_text("def f(x):\n    raise ValueError('mine')\n")
    done = run([*mpiexec(2), *GPA, "run", f"{tmp_path}/model.py:f", "--bounds=0:1", "--mpi"])
    assert done.returncode != 0
    assert "ValueError: mine" in done.stderr


def test_verify_checks_every_rank_and_names_a_mismatch():
    assert "digests match (2 ranks)" in output([*mpiexec(2), *GPA, "verify"])
    program = """
from mpi4py import MPI
from gpa.cli import main
from gpa.study import verify
good = verify.json.loads(verify.DIGESTS.read_text())
verify.compute_digests = lambda: good | ({"de": "0"} if MPI.COMM_WORLD.rank else {})
main()
"""
    done = run([*mpiexec(2), sys.executable, "-c", program, "verify"])
    assert done.returncode != 0
    assert f"MISMATCH: de on {os.uname().nodename}, rank 1, instruction set" in done.stdout


def test_without_mpi4py_all_else_works_and_asking_says_how_to_install():
    program = "import sys; sys.modules['mpi4py'] = None; from gpa.cli import main; main()"
    command = [sys.executable, "-c", program, "run", "soco:1", "--dim=8"]
    assert "best value" in output(command)
    done = run([*command, "--mpi"])
    assert done.returncode == 2
    assert "pip install '.[mpi]'" in done.stderr
