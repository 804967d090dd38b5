"""Locks on files. Here a lock keeps readers out too, so it lies far beyond the file's end."""

import sys

assert sys.platform == "win32"

import msvcrt
from contextlib import suppress
from ctypes import byref
from typing import BinaryIO

from gpa._system.windows import api

_AT_ONCE, _EXCLUSIVE = 1, 2
_LOCK_VIOLATION = 33
_FAR = 1 << 62


def lock(file: BinaryIO) -> bool:
    """Keeps everyone else from locking it until it is closed. False if another has it."""
    handle, place = msvcrt.get_osfhandle(file.fileno()), api.FilePlace(offset=_FAR)
    try:
        api.lock_range(handle, _AT_ONCE | _EXCLUSIVE, 0, 1, 0, byref(place))
    except OSError as error:  # any other error is a file system that has no locks
        return error.winerror != _LOCK_VIOLATION
    return True


hold = lock


def let_go(file: BinaryIO) -> None:
    with suppress(OSError):
        handle, place = msvcrt.get_osfhandle(file.fileno()), api.FilePlace(offset=_FAR)
        api.unlock_range(handle, 0, 1, 0, byref(place))
