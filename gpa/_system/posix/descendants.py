"""Ending all that a process has started."""

from contextlib import suppress
from typing import Any


def kill_descendants(pid: int | None, mark: str) -> None:
    """Those below the process, if it still lives, and those whose environment holds its `mark`,
    which even an orphan keeps. They may have left its process group."""
    import psutil  # slow to import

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
