"""Replacing a file so that a crash leaves the old one or the new one, and locking one."""

import errno
import fcntl
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    # A fixed name, so that what a killed process left behind is overwritten, not piled up.
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


def _is_free(lock: Callable[[], object]) -> bool:
    try:
        return lock() is not False
    except OSError as error:  # any other error is a file system that has no locks
        return error.errno not in (errno.EACCES, errno.EAGAIN)


def lock(file: BinaryIO) -> bool:
    """Keeps everyone else from locking it until it is closed. False if another has it."""
    import filelock  # slow to import

    return _is_free(lambda: filelock.lock_descriptor(file.fileno(), blocking=False))


def lock_for_process(file: BinaryIO) -> bool:
    """Like `lock`, but this process may lock it again, as when a run replaces an abandoned one.
    filelock has no such lock, and its own does not see the one that release 0.2.0 takes."""
    return _is_free(lambda: fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB))
