"""Locks on files."""

import sys

assert sys.platform != "win32"

import errno
import fcntl
import os
import struct
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import BinaryIO


def _is_free(lock: Callable[[], object]) -> bool:
    try:
        return lock() is not False
    except OSError as error:  # any other error is a file system that has no locks
        return error.errno not in (errno.EACCES, errno.EAGAIN)


def lock(file: BinaryIO) -> bool:
    """Keeps everyone else from locking it until it is closed. False if another has it."""
    import filelock  # slow to import

    return _is_free(lambda: filelock.lock_descriptor(file.fileno(), blocking=False))


_HELD: "weakref.WeakSet[BinaryIO]" = weakref.WeakSet()


def hold(file: BinaryIO) -> bool:
    """Like `lock`, until `let_go`. It also keeps out release 0.2.0, whose kind of lock was lost
    whenever its process closed any handle on the file."""
    _HELD.add(file)
    if not hasattr(fcntl, "F_OFD_SETLK"):
        return lock(file)
    return _is_free(lambda: _set_lock(file, fcntl.F_WRLCK))


def let_go(file: BinaryIO) -> None:
    _HELD.discard(file)
    with suppress(OSError):
        if hasattr(fcntl, "F_OFD_SETLK"):
            _set_lock(file, fcntl.F_UNLCK)
        else:
            fcntl.flock(file, fcntl.LOCK_UN)


def _set_lock(file: BinaryIO, kind: int) -> bytes:
    whole_file = struct.pack("hhqqi0q", kind, os.SEEK_SET, 0, 0, 0)
    return fcntl.fcntl(file, fcntl.F_OFD_SETLK, whole_file)


def _leave_locks_to_parent() -> None:
    """A forked worker shares them, and would keep them after its parent had been killed."""
    for file in _HELD:
        with suppress(OSError, ValueError):
            own = os.open(file.name, os.O_RDWR | os.O_APPEND)
            os.dup2(own, file.fileno(), inheritable=False)
            os.close(own)


os.register_at_fork(after_in_child=_leave_locks_to_parent)
