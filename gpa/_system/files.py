"""Replacing a file so that a crash leaves the old one or the new one, and locking one."""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

if sys.platform == "win32":
    from gpa._system.windows.locks import hold, let_go, lock
else:
    from gpa._system.posix.locks import hold, let_go, lock

__all__ = ["NO_ROOM", "cause_of", "hold", "let_go", "lock", "patiently", "replacing"]

T = TypeVar("T")

# The errors of a full disk, by the words in which a program reports them.
NO_ROOM = {
    "No space left on device": errno.ENOSPC,
    "There is not enough space on the disk": errno.ENOSPC,
    "Disk quota exceeded": errno.EDQUOT,
    "Disc quota exceeded": errno.EDQUOT,
    "File too large": errno.EFBIG,
}
# Windows refuses to replace or remove a file that is open. Readers and virus scanners soon let go.
_OPEN_FILES_STAY = sys.platform == "win32"
PATIENCE = 2.0  # seconds


def patiently(action: Callable[[], T]) -> T:
    """For a step on a file that another process may be reading or replacing."""
    deadline = time.monotonic() + PATIENCE
    while _OPEN_FILES_STAY and time.monotonic() < deadline:
        with suppress(PermissionError):
            return action()
        time.sleep(1e-3)
    return action()


def cause_of(error: OSError) -> str:
    may_be_open = _OPEN_FILES_STAY and isinstance(error, PermissionError)
    return f"{error.strerror}{' (another program may have it open)' * may_be_open}"


@contextmanager
def replacing(path: Path, close: Callable[[], None] | None = None) -> Iterator[BinaryIO]:
    """`close` closes the caller's own handle on the old file, and is called only where it must."""
    # A fixed name, so that what a killed process left behind is overwritten, not piled up.
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if close is not None and _OPEN_FILES_STAY:
            close()
        patiently(lambda: partial.replace(path))
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise
