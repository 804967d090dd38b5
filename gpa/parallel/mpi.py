"""Finding MPI, and acting together on all ranks."""

import os
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from gpa import _checks
from gpa._extras import require
from gpa.parallel.failure import Failure

T = TypeVar("T")

# Where launchers put the number of ranks and this process's rank.
_LAUNCHERS = [
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
]


def launched() -> tuple[int, int]:
    """How many copies of this program a launcher started, and which one this is."""
    for size, rank in _LAUNCHERS:
        if os.environ.get(size, "").isdigit() and os.environ.get(rank, "").isdigit():
            return int(os.environ[size]), int(os.environ[rank])
    return 1, 0


def library() -> Any:
    try:
        return require("mpi4py.MPI", "mpi")
    except RuntimeError as error:
        raise ImportError(
            "mpi4py found no MPI library; load your cluster's MPI module, "
            "or on one machine run: pip install mpich"
        ) from error


def world() -> Any:
    comm = library().COMM_WORLD
    if comm.size == 1 and launched()[0] > 1:
        raise ValueError(
            f"the launcher started {launched()[0]} ranks, but mpi4py sees only one: they belong "
            "to different MPI libraries; use the mpiexec of the library that mpi4py loads"
        )
    return comm


def check_communicator(comm: Any) -> None:
    mpi = library()
    if not isinstance(comm, mpi.Intracomm) or comm == mpi.COMM_NULL:
        raise TypeError(
            f"comm must be an mpi4py intracommunicator such as MPI.COMM_WORLD, "
            f"got {_checks.brief(comm)}"
        )


def has_private_windows(comm: Any) -> bool:
    """Before 5.0, Open MPI can put the windows of disjoint communicators in the same shared
    memory (https://github.com/open-mpi/ompi/issues/9492)."""
    mpi = library()
    name, version = mpi.get_vendor()
    return name != "Open MPI" or version[0] >= 5 or bool(comm.size >= mpi.COMM_WORLD.size)


def where(comm: Any) -> str:
    return f"rank {comm.rank} ({os.uname().nodename})"


def all_or_nothing(
    comm: Any, action: Callable[[], T], share: Callable[[T], Any]
) -> tuple[T, list[Any]]:
    """Runs `action` on every rank. If it raises on any, it raises on all. Otherwise returns its
    result, and every rank's `share` of theirs."""
    try:
        result = action()
        mine = share(result)
    except BaseException as error:
        comm.allgather(Failure(error, where(comm)))
        raise
    shares = comm.allgather(mine)
    for other in shares:
        if isinstance(other, Failure):
            other.throw()
    return result, shares


def is_first_rank() -> bool:
    """True too where MPI is not in use."""
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi is None or not mpi.Is_initialized() or mpi.COMM_WORLD.rank == 0


def executor(comm: Any) -> Any:
    """A context that gives rank 0 a pool of the other ranks, and those None once it is closed."""
    return require("mpi4py.futures", "mpi").MPICommExecutor(comm, root=0)
