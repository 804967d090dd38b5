"""Finding the programs that a worker has started, also those that have left its process group."""

import os
import signal
from collections import defaultdict
from contextlib import suppress
from pathlib import Path


def kill_descendants(pid: int | None, mark: str) -> None:
    """Those below the process, if it still lives, and those whose environment holds its `mark`,
    which even an orphan keeps. It needs Linux's /proc, and does nothing elsewhere."""
    stopped: set[int] = set()
    while found := _find(pid, mark.encode()) - stopped:
        _signal(found, signal.SIGSTOP)  # first, so that none starts another unseen
        stopped |= found
    _signal(stopped, signal.SIGKILL)


def _find(pid: int | None, mark: bytes) -> set[int]:
    children, found = defaultdict(list), [] if pid is None else [pid]
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            parent = int((folder / "stat").read_bytes().rpartition(b")")[2].split()[1])
            children[parent].append(int(folder.name))
            if mark in (folder / "environ").read_bytes():
                found.append(int(folder.name))
    for process in found:
        found += children.pop(process, [])
    return set(found)


def _signal(processes: set[int], number: int) -> None:
    for process in processes:
        with suppress(ProcessLookupError, PermissionError):
            os.kill(process, number)
