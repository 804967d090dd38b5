"""What a launcher (mpiexec, srun) or a batch scheduler has told this process."""

import hashlib
import os
from contextlib import AbstractContextManager, suppress
from typing import NamedTuple

from gpa._system.machine import usable_cores
from gpa._system.turns import being_first

# Where launchers put the number of copies, and the number of this one.
_VARIABLES = [
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
]


class Launch(NamedTuple):
    copies: int = 1  # of this program
    rank: int = 0
    by_srun: bool = False


class LaunchError(ValueError):
    """The job was started wrongly. Every copy finds the same, so one of them can say it for all."""


def _number(variable: str) -> int | None:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else None


def launched() -> Launch:
    for size, place in _VARIABLES:
        copies, rank = _number(size), _number(place)
        if copies is not None and rank is not None:
            # An mpiexec may itself use srun, to start one helper on each node.
            mpiexec = {"OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS"} & os.environ.keys()
            return Launch(copies, rank, "SLURM_STEP_NUM_TASKS" in os.environ and not mpiexec)
    return Launch()


def first_to_say(text: str) -> AbstractContextManager[bool]:
    """Whether none of the other copies on this node has said it. They wait while this one does.

    A launcher may end all copies as soon as one has exited, so a copy that has failed must not
    leave the message to another that may never get so far.
    """
    step = [os.environ.get(name) for name in ("SLURM_JOB_ID", "SLURM_STEP_ID")]
    job = step if launched().by_srun else os.getppid()
    return being_first(hashlib.sha256(repr((job, text)).encode()).digest(), launched().rank)


def abort_job(status: int) -> None:
    """For a copy that cannot start MPI, while the others wait for it. MPICH's mpiexec would let
    them wait for ever, so it is told in its own protocol (PMI-1). Other launchers need no telling.
    """
    if (socket := _number("PMI_FD")) is not None:
        with suppress(OSError):
            os.write(socket, b"cmd=init pmi_version=1 pmi_subversion=1\n")
            os.read(socket, 1024)
            os.write(socket, b"cmd=abort exitcode=%d\n" % status)


def core_count(sharers: int = 1) -> int:
    """This process's share of the cores, when `sharers` processes have the same ones.

    Slurm need not confine a job to the cores that it granted, so its word counts too.
    """
    granted = _number("SLURM_CPUS_PER_TASK")
    if not granted and (on_node := _number("SLURM_CPUS_ON_NODE")):
        granted = max(1, on_node // sharers)
    share = max(1, len(usable_cores()) // sharers)
    return min(share, granted or share)
