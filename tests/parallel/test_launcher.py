import os
import subprocess
import sys

import pytest
from click.testing import CliRunner
from helpers import GPA, finish, run, start

from gpa.cli import cli
from gpa.parallel import launcher


@pytest.mark.parametrize(
    ("variables", "sharers", "expected"),
    [
        ({}, 1, 16),
        ({}, 5, 3),
        ({}, 99, 1),
        ({"SLURM_CPUS_PER_TASK": "4", "SLURM_CPUS_ON_NODE": "12"}, 1, 4),
        ({"SLURM_CPUS_PER_TASK": "64"}, 1, 16),
        ({"SLURM_CPUS_ON_NODE": "12"}, 3, 4),
        ({"SLURM_CPUS_PER_TASK": ""}, 1, 16),
    ],
)
def test_cores_follow_affinity_and_slurm(monkeypatch, variables, sharers, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setattr(os, "environ", variables)
    assert launcher.core_count(sharers) == expected


@pytest.mark.mpi
def test_srun_without_an_interface_is_told_to_name_one():
    step = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_STEP_ID": "0"}
    done = run([*GPA, "run", "soco:1", "--dim=8", "--mpi"], env=step | {"SLURM_JOB_ID": "1"})
    assert done.returncode == 2
    assert "srun --mpi=pmix" in done.stderr


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--checkpoint run.gpa", 2, "Add --mpi"),
        ("--record run-0.csv --checkpoint run.gpa", 2, "each other's checkpoint"),
        ("--checkpoint run10.gpa", 2, "Add --mpi"),
        ("--checkpoint run.gpa --no-mpi", 0, ""),
        ("--checkpoint run-00.gpa", 0, ""),
        ("", 0, "each makes a whole run"),
    ],
)
def test_copies_without_mpi(flags, status, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    env = {"PMI_SIZE": "2", "PMI_RANK": "0"}
    done = CliRunner().invoke(cli, f"run soco:1 --dim 8 {flags}", env=env)
    assert done.exit_code == status
    assert message in done.output
    assert ("--mpi" in done.output) == bool(message)


def test_copies_that_fail_alike_say_so_once_even_if_the_first_never_gets_so_far(tmp_path):
    program = "import gpa.cli; gpa.cli.common.HEAD_START = 0; input(); gpa.cli.main()"

    def copy(rank, step):
        env = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": str(rank), "SLURM_STEP_ID": str(step)}
        command = [sys.executable, "-c", program, "run", "soco:1", "--dim=8", "--checkpoint=a.gpa"]
        return start(command, env=env | {"TMPDIR": str(tmp_path)}, stdin=subprocess.PIPE)

    def messages(*copies):
        for each in copies:
            each.stdin.write("\n")
            each.stdin.flush()
        ended = list(map(finish, copies))
        assert {each.returncode for each in ended} == {2}
        return sum(each.stderr.count("Add --mpi") for each in ended)

    late, *prompt, of_another_step = *(copy(rank, 0) for rank in range(3)), copy(3, 1)
    assert [messages(*prompt), messages(late), messages(of_another_step)] == [1, 0, 1]
