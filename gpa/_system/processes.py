"""Other processes: their command lines, how they ended, and ending all that they have started."""

import os
import shlex
import signal
from contextlib import suppress
from typing import Any

# In the environment: a child's own folder, which its parent removes once the child has ended.
SCRATCH = "GPA_SCRATCH"
KILLED = -signal.SIGKILL  # a status, as `subprocess` gives it


def _statuses(*signals: int) -> frozenset[int]:
    """Of a process that one of these has ended, and of the shell that ran it."""
    return frozenset(status for number in signals for status in (-number, 128 + number))


TOLD_TO_END = _statuses(signal.SIGHUP, signal.SIGINT, signal.SIGTERM)
OUT_OF_FILE_SIZE = _statuses(signal.SIGXFSZ)
# Seconds between a signal to one process and its effect on another. If a whole job is being ended,
# a run that waits so long ends before it can take a death for the point's failure.
GRACE = 0.25
# The beginnings of the variables through which MPI finds its way to the launcher.
_CONNECTING = (
    *("PMI_FD", "PMI_PORT", "PMI_SIZE", "PMIX_", "SLURM_STEP", "SLURM_MPI_TYPE"),
    *("OMPI_COMM_WORLD_SIZE", "OMPI_UNIVERSE_SIZE", "OMPI_MCA_ess", "OMPI_MCA_orte"),
    *("OMPI_MCA_pmix", "OMPI_APP_CTX_NUM_PROCS", "PRTE_LAUNCHED", "HYDI_CONTROL_FD"),
)
_LAUNCHED = "PMI_RANK", "PMI_ID", "PMIX_RANK", "OMPI_COMM_WORLD_RANK", "SLURM_STEP_ID"

split_words, quoted = shlex.split, shlex.quote  # as the system's shell does


def unconnected_environment() -> dict[str, str]:
    """For a child, which must not pass for this rank if something in it starts MPI. Without a
    launcher, such variables are the user's own settings."""
    dropped = _CONNECTING if any(name in os.environ for name in _LAUNCHED) else ()
    return {name: text for name, text in os.environ.items() if not name.startswith(dropped)}


def exit_in_words(status: int) -> str:
    """How a process ended, from its status as `subprocess` gives it."""
    if status >= 0:
        return f"exit status {status}"
    return f"signal {next((s.name for s in signal.Signals if s == -status), -status)}"


def has_died(pid: int) -> bool:
    """True only if that is certain."""
    import psutil  # slow to import

    with suppress(psutil.Error):
        return bool(psutil.Process(pid).status() == psutil.STATUS_ZOMBIE)
    try:
        os.kill(pid, 0)  # psutil takes a process that the system hides from this user for dead
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def kill_descendants(pid: int | None, mark: str) -> None:
    """Those below the process, if it still lives, and those whose environment holds its `mark`,
    which even an orphan keeps. They may have left its process group."""
    import psutil

    def is_marked(process: Any) -> bool:
        return any(mark in text for text in process.environ().values())

    def family() -> set[Any]:
        found: set[Any] = set()
        for number in psutil.pids():
            with suppress(psutil.Error, OSError):
                process = psutil.Process(number)
                if process not in found and (number == pid or is_marked(process)):
                    found |= {process, *process.children(recursive=True)}
        return found

    stopped: set[Any] = set()
    while new := family() - stopped:
        for process in new:
            with suppress(psutil.Error):
                process.suspend()  # first, so that none starts another unseen
        stopped |= new
    for process in stopped:
        with suppress(psutil.Error):
            process.kill()
