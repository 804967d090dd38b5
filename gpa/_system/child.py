"""A child process that ends with its parent, and takes all that it has started with it."""

import fcntl
import os
import selectors
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from types import ModuleType
from typing import NoReturn

from gpa._system.processes import SCRATCH, kill_descendants
from gpa._system.signals import overhear

Life = Callable[[Connection], None]  # what a child does, given its end of the connection
Selector = selectors.PollSelector  # for waiting on many children's connections

# The life is read before the slow imports, since the parent waits for that. A module comes from the
# folder where the parent found it, though the user's may have been put first on the path since.
_BOOT = """\
import sys
sys.path[:] = filter(None, sys.path)
import pickle
from importlib.machinery import PathFinder
from multiprocessing.connection import Connection
connection, lifeline = Connection(int(sys.argv[1])), int(sys.argv[2])
(sys.argv[:], sys.path[:], homes), life = connection.recv(), connection.recv_bytes()
class AsInParent:
    @staticmethod
    def find_spec(name, path=None, target=None):
        return PathFinder.find_spec(name, [homes[name]]) if name in homes else None
sys.meta_path.insert(sys.meta_path.index(PathFinder), AsInParent)
from gpa._system.child import settle_in
settle_in(connection, lifeline)
pickle.loads(life)(connection)
"""


def die(status: int) -> NoReturn:
    _flush()
    os._exit(status)


def settle_in(connection: Connection, lifeline: int) -> None:
    """Leaves signals to the parent, and kills this process's group once the parent's end of the
    lifeline closes, however it died."""

    def watch() -> None:
        os.read(lifeline, 1)
        os.killpg(0, signal.SIGKILL)

    # A handler, not SIG_IGN, which programs that the objective starts would inherit.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, overhear)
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
        self._scratch = f"{tempfile.gettempdir()}/gpa-{os.urandom(8).hex()}"

    def spawn(self, life: Life, env: Mapping[str, str]) -> None:
        """Starts a fresh interpreter, which does not import the user's main program."""
        ends = self._theirs.fileno(), self._their_lifeline.fileno()
        self._process = subprocess.Popen(
            [sys.executable, "-c", _BOOT, *map(str, ends)],
            stdin=subprocess.DEVNULL,
            env={**env, SCRATCH: self._scratch},
            pass_fds=ends,
            start_new_session=True,
        )
        self._started(self._process.pid)
        with suppress(ConnectionError):  # its death is noticed as any other is
            self.connection.send((sys.argv, sys.path, _homes()))
            self.connection.send(life)

    def fork(self, life: Life, siblings: list["ChildProcess"]) -> None:
        """Starts a copy of this process, for a life that cannot be pickled."""
        _flush()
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
            _flush()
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
        shutil.rmtree(self._scratch, ignore_errors=True)
        assert self._status is not None
        return self._status


def _homes() -> dict[str, str]:
    """For each top-level module that has been loaded from the path, the folder that has it."""
    homes, folders = {}, {Path(entry) for entry in sys.path if isinstance(entry, str)}
    for name, module in sys.modules.copy().items():
        if "." not in name and issubclass(type(module), ModuleType):
            spec = object.__getattribute__(module, "__dict__").get("__spec__")  # wakes no lazy one
            if getattr(spec, "has_location", False) and spec.name == name:
                place = Path(spec.origin)
                home = (place if spec.submodule_search_locations is None else place.parent).parent
                if home in folders or name == "gpa":  # which an editable install keeps off the path
                    homes[name] = str(home)
    return homes


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, ValueError, OSError):
            stream.flush()
