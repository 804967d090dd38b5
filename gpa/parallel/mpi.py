"""Finding MPI."""

import sys
from typing import Any

from gpa import _checks
from gpa._extras import require
from gpa.parallel.launcher import LaunchError, launched


def library() -> Any:
    try:
        return require("mpi4py.MPI", "mpi")
    except RuntimeError as error:
        raise ImportError(
            "mpi4py found no MPI library; load your cluster's MPI module, "
            "or on one machine run: pip install mpich"
        ) from error


def world() -> Any:
    mpi, launch = library(), launched()
    if mpi.COMM_WORLD.size > 1 or launch.copies == 1:
        return mpi.COMM_WORLD
    vendor = mpi.get_vendor()[0]
    if launch.by_srun:
        raise LaunchError(
            f"srun started {launch.copies} tasks, but did not connect them to {vendor}, so each "
            "is alone. Name the interface, as in `srun --mpi=pmix` for Open MPI or "
            "`srun --mpi=pmi2` for MPICH; `srun --mpi=list` shows what this cluster has"
        )
    raise LaunchError(
        f"the launcher started {launch.copies} ranks, but mpi4py sees only one: they belong to "
        f"different MPI libraries; use the mpiexec of {vendor}, which mpi4py loads"
    )


def among_ranks(comm: Any) -> bool:
    """Whether `comm`, which may be None, asks for more than one process."""
    if comm is None:
        return False
    mpi = library()
    if not isinstance(comm, mpi.Intracomm) or comm == mpi.COMM_NULL:
        raise TypeError(
            f"comm must be an mpi4py intracommunicator such as MPI.COMM_WORLD, "
            f"got {_checks.brief(comm)}"
        )
    return bool(comm.size > 1)


def world_if_launched() -> Any:
    """All ranks if a launcher started several, and otherwise None."""
    return world() if launched().copies > 1 else None


def connected_rank() -> int | None:
    """This process's rank; None unless MPI has connected it to others."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not mpi.Is_initialized() or mpi.COMM_WORLD.size == 1:
        return None
    return int(mpi.COMM_WORLD.rank)
