"""Other processes: their command lines, how they ended, and ending all that they have started."""

import os
import shlex
import signal
from contextlib import suppress
from typing import Any

# In the environment: a child's own folder, which its parent removes once the child has ended.
SCRATCH = "GPA_SCRATCH"
KILLED = -signal.SIGKILL  # a status, as `subprocess` gives it
ENDED_FROM_OUTSIDE = -signal.SIGINT, -signal.SIGTERM, KILLED

split_words, quoted = shlex.split, shlex.quote  # as the system's shell does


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
