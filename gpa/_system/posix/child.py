"""A child process that ends with its parent, and takes all that it has started with it."""

import sys

assert sys.platform != "win32"

import fcntl
import os
import selectors
import signal
import subprocess
import threading
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe

from gpa._system.boot import Life, flush, interpreter, send_life
from gpa._system.posix.descendants import kill_descendants
from gpa._system.scratch import SCRATCH, new_scratch, remove_tree
from gpa._system.signals import leave_signals_to_parent

# For waiting on many children's connections. Some Pythons for macOS have no poll.
Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


def settle_in(connection: Connection, lifeline: int) -> None:
    """Leaves signals to the parent, and kills this process's group once the parent's end of the
    lifeline closes, however it died."""

    def watch() -> None:
        os.read(lifeline, 1)
        os.killpg(0, signal.SIGKILL)

    leave_signals_to_parent()
    os.set_inheritable(connection.fileno(), False)
    os.set_inheritable(lifeline, False)
    threading.Thread(target=watch, daemon=True).start()
    if hasattr(fcntl, "F_SETSIG"):  # Linux can do it even while C code holds the interpreter
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


class ChildProcess:
    """The parent's view of a child, which leads a process group of its own."""

    def __init__(self) -> None:
        self.connection, self._theirs = Pipe()
        self._their_lifeline, self._lifeline = Pipe(duplex=False)
        self._process: subprocess.Popen[bytes] | None = None
        self._status: int | None = None
        self._pid = 0
        # It is in the environment of all that the child starts, and so marks that too.
        self._scratch = new_scratch()

    def spawn(self, life: Life, env: Mapping[str, str]) -> None:
        ends = self._theirs.fileno(), self._their_lifeline.fileno()
        self._process = subprocess.Popen(
            interpreter(*ends),
            stdin=subprocess.DEVNULL,
            env={**env, SCRATCH: self._scratch},
            pass_fds=ends,
            start_new_session=True,
        )
        self._started(self._process.pid)
        send_life(self.connection, life)

    def fork(self, life: Life, siblings: list["ChildProcess"]) -> None:
        """Starts a copy of this process, for a life that cannot be pickled."""
        flush()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about MPI's own threads
            pid = os.fork()
        if pid:
            self._started(pid)
            return
        try:
            os.setsid()
            os.environ[SCRATCH] = self._scratch
            for child in (self, *siblings):
                child.connection.close()
                child._lifeline.close()
            settle_in(self._theirs, self._their_lifeline.fileno())
            life(self._theirs)
            flush()
        finally:
            os._exit(0)  # the parent's exit handlers, MPI's among them, are not ours to run

    def _started(self, pid: int) -> None:
        self._pid = pid
        self._theirs.close()
        self._their_lifeline.close()

    def has_ended(self) -> bool:
        if self._process is not None:
            self._status = self._process.poll()
        elif self._status is None:
            try:
                pid, status = os.waitpid(self._pid, os.WNOHANG)
            except ChildProcessError:  # the user's program has reaped it
                pid, status = self._pid, 0
            self._status = os.waitstatus_to_exitcode(status) if pid else None
        return self._status is not None

    def end(self, patience: float) -> int:
        """Kills it unless it ends within `patience` seconds, and returns its status."""
        self.connection.close()
        deadline = time.monotonic() + patience
        while not self.has_ended():
            if time.monotonic() >= deadline:
                kill_descendants(self._pid, self._scratch)
                os.kill(self._pid, signal.SIGKILL)
            time.sleep(1e-3)
        if self._status:
            kill_descendants(None, self._scratch)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._pid, signal.SIGKILL)
        self._lifeline.close()
        remove_tree(self._scratch)
        assert self._status is not None
        return self._status
