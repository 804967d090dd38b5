"""Processes that Windows ends together with all that they start: it calls that a job object."""

import sys

assert sys.platform == "win32"

import _winapi
import subprocess
import time
import weakref
from collections.abc import Sequence
from ctypes import byref, sizeof
from typing import Any

from gpa._system.processes import KILLED
from gpa._system.windows import api

_KILL_ON_CLOSE = 0x2000  # of the last handle, which happens however this process dies
_NO_CRASH_DIALOG = 0x400  # it would wait for a click
_SUSPENDED = 0x4
_LONGEST_DEATH = 5.0  # seconds. A process may be stuck in a driver.


class ProcessTree:
    """Its processes get no Ctrl-C, since it is for this process to decide what then happens."""

    def __init__(self) -> None:
        self._job = api.create_job(None, None)
        # Not at exit, when it is still needed for clearing up.
        weakref.finalize(self, _winapi.CloseHandle, self._job).atexit = False
        limits = api.JobLimits(flags=_KILL_ON_CLOSE | _NO_CRASH_DIALOG)
        api.limit_job(self._job, limits.KIND, byref(limits), sizeof(limits))

    def start(self, command: str | Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
        """It stands still until it has joined, so that it starts nothing unseen."""
        import psutil  # slow to import

        flags = _SUSPENDED | subprocess.CREATE_NEW_PROCESS_GROUP
        flags |= 0 if api.has_console() else subprocess.CREATE_NO_WINDOW  # or each would open one
        process: Any = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, creationflags=flags, **options
        )
        try:
            api.join_job(self._job, process._handle)
            psutil.Process(process.pid).resume()
        except BaseException:
            process.kill()
            raise
        return process

    def kill(self) -> None:
        """It waits for their end, since until then their files cannot be removed."""
        api.end_job(self._job, KILLED)
        account, deadline = api.JobAccount(), time.monotonic() + _LONGEST_DEATH
        while time.monotonic() < deadline:
            api.query_job(self._job, account.KIND, byref(account), sizeof(account), None)
            if not account.active:
                return
            time.sleep(1e-3)
