"""Other processes: their environment, and how they ended."""

import os
import signal
import sys
from contextlib import suppress

# Windows ends a process that has crashed with a status of its own, which is one of these.
_SYSTEM_STATUSES = range(0xC000_0000, 0xD000_0000)
_CONTROL_C_EXIT = 0xC000_013A  # also when its console is closed
_STATUS_NAMES = {
    0xC000_0005: "ACCESS_VIOLATION",
    0xC000_001D: "ILLEGAL_INSTRUCTION",
    0xC000_0094: "INTEGER_DIVIDE_BY_ZERO",
    0xC000_00FD: "STACK_OVERFLOW",
    0xC000_0135: "DLL_NOT_FOUND",
    _CONTROL_C_EXIT: "CONTROL_C_EXIT",
    0xC000_0374: "HEAP_CORRUPTION",
}


def _statuses(*signals: int) -> frozenset[int]:
    """Of a process that one of these has ended, and of the shell that ran it."""
    return frozenset(status for number in signals for status in (-number, 128 + number))


# Statuses, as `subprocess` gives them.
if sys.platform == "win32":
    KILLED = 137  # which gpa chooses itself
    TOLD_TO_END, OUT_OF_FILE_SIZE = frozenset([_CONTROL_C_EXIT]), frozenset[int]()
else:
    KILLED = -signal.SIGKILL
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


def unconnected_environment() -> dict[str, str]:
    """For a child, which must not pass for this rank if something in it starts MPI. Without a
    launcher, such variables are the user's own settings."""
    dropped = _CONNECTING if any(name in os.environ for name in _LAUNCHED) else ()
    return {name: text for name, text in os.environ.items() if not name.startswith(dropped)}


def was_ended(status: int) -> bool:
    """By the system, as opposed to a process that chose its status."""
    return status < 0 or status in _SYSTEM_STATUSES


def exit_in_words(status: int) -> str:
    """How a process ended, from its status as `subprocess` gives it."""
    if status in _SYSTEM_STATUSES:
        name = _STATUS_NAMES.get(status)
        return f"status 0x{status:X}{f' ({name})' if name else ''}"
    if status >= 0:
        return f"exit status {status}"
    return f"signal {next((s.name for s in signal.Signals if s == -status), -status)}"


def has_died(pid: int) -> bool:
    """True only if that is certain."""
    import psutil  # slow to import

    if sys.platform == "win32":  # where the signal 0 is Ctrl-C
        return not psutil.pid_exists(pid)
    with suppress(psutil.Error):
        return bool(psutil.Process(pid).status() == psutil.STATUS_ZOMBIE)
    try:
        os.kill(pid, 0)  # psutil takes a process that the system hides from this user for dead
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False
