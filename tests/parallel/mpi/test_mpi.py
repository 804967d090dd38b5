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

pytestmark = pytest.mark.mpi


def scenario(name, ranks, folder):
    output([*mpiexec(ranks), sys.executable, PROGRAMS / "ranks.py", name, folder], timeout=240)
    return [json.loads((folder / f"{rank}.json").read_text()) for rank in range(ranks)]


@pytest.mark.parametrize("ranks", [1, 2, 3, 7])
@pytest.mark.slow
def test_every_rank_gets_the_serial_bits(ranks, tmp_path):
    seen = scenario("same_bits", ranks, tmp_path)
    assert len(seen[0]) == 4 * (len(gpa.METHODS) + 1)
    assert [row for row in seen[0] if row[1] != row[2]] == []
    assert all(other == seen[0] for other in seen)


@pytest.mark.slow
def test_secondary_populations_evolve_on_other_ranks(tmp_path):
    seen = scenario("who_evolves", 3, tmp_path)
    assert all(rank["generations"] > 0 for rank in seen)
    assert sum(rank["evaluations"] for rank in seen) == 400
    assert [rank["callbacks"] > 0 for rank in seen] == [True, False, False]


def test_cheap_work_stays_put(tmp_path):
    here, there = scenario("cheap_work", 2, tmp_path)
    assert here + there == 4000
    assert there < 400


@pytest.mark.exhaustive
def test_timeouts_records_fits_and_time_limits(tmp_path):
    expected = {"timeout": True, "first": [True, 40], "repeated": [True, 0], "max_time": True}
    assert scenario("simulators", 3, tmp_path) == [expected] * 3


@pytest.mark.slow
def test_large_points(tmp_path):
    assert scenario("large_points", 3, tmp_path) == [True] * 3


@pytest.mark.slow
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
    [(False, 9), (True, signal.SIGTERM), (False, signal.SIGINT)],
)
@pytest.mark.slow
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


@pytest.mark.exhaustive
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
    assert done.stderr.count("\nValueError: mine") in (1, 2)  # twice if it came from rank 1
    assert done.stderr.count("sys.exit(main())") + done.stderr.count("in _run_module_as_main") == 1


def with_a_fault(fault, arguments, **options):
    """`gpa` on three ranks, each of which first runs `fault`."""
    program = f"""
import sys
from gpa.cli import main
from gpa.parallel.launcher import launched
rank = launched().rank
{fault}
main()
"""
    return run([*mpiexec(3), sys.executable, "-c", program, *arguments], timeout=60, **options)


BROKEN_COMM = """
from mpi4py import MPI
class Broken(MPI.Intracomm):
    def {call}(self, *args, **options):
        if rank in {ranks}:
            raise MPI.Exception(MPI.ERR_INTERN)
        return super().{call}(*args, **options)
import gpa.parallel.mpi
gpa.parallel.mpi.world = lambda: Broken(MPI.COMM_WORLD)
"""


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (BROKEN_COMM.format(call="Idup", ranks=[2]), "error: MPI failed on rank 2"),
        (BROKEN_COMM.format(call="Idup", ranks=[0, 1, 2]), "error: MPI failed on rank 0"),
        (BROKEN_COMM.format(call="Isend", ranks=[1]), "error: MPI failed on rank 1"),
        ("if rank == 1: sys.argv[2] = 'absent.py:f'", "error: on rank 1"),
        ("sys.argv += ['--checkpoint=absent/run.gpa']", "error: checkpoint"),
        ("if rank == 2: sys.modules['mpi4py'] = None", "error: on rank 2"),
        ("sys.modules['mpi4py'] = None", "error: this needs mpi4py"),
    ],
    ids=["set-up", "every set-up", "send", "model", "checkpoint", "mpi4py", "every mpi4py"],
)
@pytest.mark.slow
def test_a_fault_of_gpas_own_ends_all_ranks_with_one_message(fault, message, tmp_path):
    done = with_a_fault(fault, ["run", "math:fsum", "--bounds=0:1", "--mpi"], cwd=tmp_path)
    assert done.returncode != 0
    [line] = [line for line in done.stderr.splitlines() if line.startswith("error:")]
    assert line.startswith(message)
    assert "Traceback" not in done.stderr


@pytest.mark.exhaustive
def test_copies_may_not_share_a_checkpoint(tmp_path):
    command = ["run", "soco:1", "--dim=8"]
    done = with_a_fault("", [*command, "--checkpoint=run.gpa"], cwd=tmp_path)
    assert (done.returncode, done.stderr.count("Add --mpi"), done.stdout) == (2, 1, "")
    assert not list(tmp_path.iterdir())
    done = with_a_fault("sys.argv += [f'--checkpoint=run{rank}.gpa']", command, cwd=tmp_path)
    assert (done.returncode, done.stdout.count("best value")) == (0, 3)
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.exhaustive
def test_verify_checks_every_rank_and_names_a_mismatch():
    assert "digests match (2 ranks)" in output([*mpiexec(2), *GPA, "verify"])
    program = """
from mpi4py import MPI
from gpa.cli import main
from gpa.methods import digests as verify
fault = {"de": "0"} if MPI.COMM_WORLD.rank else {}
verify.compute_digests = lambda numerics, expected: expected | fault
main()
"""
    done = run([*mpiexec(2), sys.executable, "-c", program, "verify"])
    assert done.returncode != 0
    for numerics in (1, 2):
        assert f"de under numerics {numerics} on {os.uname().nodename}, rank 1, ins" in done.stdout


def test_without_mpi4py_all_else_works_and_asking_says_how_to_install():
    program = "import sys; sys.modules['mpi4py'] = None; from gpa.cli import main; main()"
    command = [sys.executable, "-c", program, "run", "soco:1", "--dim=8"]
    assert "best value" in output(command)
    done = run([*command, "--mpi"])
    assert done.returncode == 2
    assert "pip install '.[mpi]'" in done.stderr
