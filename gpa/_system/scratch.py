"""Temporary folders, which are removed whatever a program has left in them."""

import os
import shutil
import sys
import tempfile
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from gpa._system.machine import host_name
from gpa._system.processes import has_died

# In the environment: a child's own folder, which its parent removes once the child has ended.
SCRATCH = "GPA_SCRATCH"


def new_scratch(outer: str | None = None) -> str:
    """The path of a folder that is not yet made."""
    top, start = outer or tempfile.gettempdir(), f"gpa-{zlib.crc32(host_name().encode()):08x}-"
    if sys.platform == "win32":
        _remove_abandoned(top, start)
    return str(Path(top, f"{start}{os.getpid()}-{os.urandom(6).hex()}"))


@cache
def _remove_abandoned(top: str, start: str) -> None:
    """On Windows, nothing outlives a killed process to do that."""
    with suppress(OSError):
        for folder in Path(top).glob(f"{start}*-*"):
            if (pid := folder.name.split("-")[2]).isdecimal() and has_died(int(pid)):
                remove_tree(str(folder))


def remove_tree(top: str) -> None:
    """Also what is marked read-only. It never raises, and leaves what cannot be removed."""
    opened: set[Path] = set()

    def open_up(_: Any, name: str, __: Any) -> None:
        for path in {Path(name), Path(name).parent} - opened - {Path(top).parent}:
            with suppress(OSError):
                # Elsewhere a file's mode does not keep it, and may be that of a hard link's twin.
                if not path.is_symlink() and (path.is_dir() or sys.platform == "win32"):
                    path.chmod(0o700)
                    opened.add(path)

    count = -1
    while count < (count := len(opened)):
        shutil.rmtree(top, onerror=open_up)
