"""The ranks of an MPI job. This module finds MPI, and checks how the job was started."""

import os
import sys
from typing import Any

from gpa._util import checks
from gpa._util.checks import difference
from gpa._util.extras import require
from gpa.parallel.launcher import Launch, LaunchError, launched


class MissingMPI(ImportError):
    """mpi4py, or an MPI library for it, is not installed on this node."""


def library() -> Any:
    try:
        return require("mpi4py.MPI", "mpi")
    except ImportError as error:
        raise MissingMPI(str(error)) from error.__cause__
    except RuntimeError as error:
        raise MissingMPI(
            "mpi4py found no MPI library; load your cluster's MPI module, "
            "or on one machine run: pip install mpich"
        ) from error


def world() -> Any:
    launch = launched()
    if launch.copies > 1 and launch.by_srun and _open_mpi_would_abort():
        raise _unconnected(launch, "Open MPI")
    mpi = library()
    if launch.copies > 1 and mpi.COMM_WORLD.size == 1:
        raise _unconnected(launch, mpi.get_vendor()[0])
    return mpi.COMM_WORLD


def _open_mpi_would_abort() -> bool:
    """Where srun offers no interface, Open MPI 4 aborts as it starts, and blames its own build.
    Only with its component s1 can it do without."""
    if "mpi4py.MPI" in sys.modules or any(name.startswith("PMI") for name in os.environ):
        return False
    ask = "import mpi4py; mpi4py.rc.initialize = False; from mpi4py.MPI import get_vendor as v"
    is_old = (
        _printed(sys.executable, "-c", f"{ask}; print(v()[0], v()[1][0] < 5)") == "Open MPI True"
    )
    components = _printed("ompi_info", "--parsable") if is_old else ""
    return bool(components) and "mca:pmix:s1:" not in components


def _printed(*command: str) -> str:
    """Empty if the command fails."""
    import subprocess  # slow to import, and seldom needed

    try:
        done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
    except (OSError, subprocess.SubprocessError):
        return ""
    return done.stdout.strip()


def _unconnected(launch: Launch, vendor: str) -> LaunchError:
    if launch.by_srun:
        return LaunchError(
            f"srun started {launch.copies} tasks, but did not connect them to {vendor}. Name the "
            "interface, as in `srun --mpi=pmix` for Open MPI or `srun --mpi=pmi2` for MPICH; "
            "`srun --mpi=list` shows what this cluster has"
        )
    return LaunchError(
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
            f"got {checks.brief(comm)}"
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


def check_same_on_all_ranks(calls: list[Any]) -> None:
    for rank, call in enumerate(calls[1:], 1):
        if found := difference(calls[0], call):
            name, first, other = found
            raise ValueError(
                f"every rank must make the same call, but {name} is {first} on rank 0 "
                f"and {other} on rank {rank}"
            )
