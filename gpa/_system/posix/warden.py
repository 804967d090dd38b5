"""Starting programs in such a way that they end with this process, however it ends."""

import sys

assert sys.platform != "win32"

import os
import selectors
import signal
import subprocess
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from gpa._system.posix.child import Selector
from gpa._system.posix.descendants import kill_descendants
from gpa._system.scratch import SCRATCH, remove_tree

# It waits for its input to close, as it does however this process dies.
_WARDEN = "trap '' HUP INT TERM; read _; kill -TERM 0; \"$@\"; kill -KILL 0"
_CLEAR = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from gpa._system.posix.warden import clear; clear(sys.argv[1])"
)


def clear(scratch: str) -> None:
    """Removes the folder, and kills all that has its name in its environment."""
    kill_descendants(None, scratch)
    remove_tree(scratch)


class Warden:
    """A small process that clears up if this one is killed. It leads the programs' process group,
    which also holds those of their descendants that drop the mark from their environment."""

    def __init__(self, scratch: str) -> None:
        library = str(Path(os.__file__).parent)  # first, so that no file of the user's hides it
        paths = [str(Path(path).absolute()) for path in (library, *sys.path) if path]
        self._process = subprocess.Popen(
            ["/bin/sh", "-c", _WARDEN, "gpa", sys.executable, "-c", _CLEAR, scratch, *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd="/",
            **_in_group(0),
        )
        # A worker's own group serves as well, and at a terminal a program may ask for a password.
        stays = SCRATCH in os.environ or _has_terminal()
        self._joining = {} if stays else _in_group(self._process.pid)
        self.dismiss = weakref.finalize(self, _dismiss, self._process, scratch, os.getpid())

    @property
    def has_died(self) -> bool:
        return self._process.poll() is not None

    def start(
        self, argv: Sequence[str], folder: Path, env: Mapping[str, str]
    ) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            argv,
            cwd=folder,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            bufsize=0,
            **self._joining,
        )

    def status_of(self, process: "subprocess.Popen[bytes]") -> int:
        return process.wait()


def _in_group(group: int) -> dict[str, Any]:
    if sys.version_info >= (3, 11):
        return {"process_group": group}
    return {"preexec_fn": partial(os.setpgid, 0, group)}


def _has_terminal() -> bool:
    with suppress(OSError), Path("/dev/tty").open("rb", buffering=0):
        return True
    return False


def _dismiss(warden: "subprocess.Popen[bytes]", scratch: str, owner: int) -> None:
    if os.getpid() == owner:
        if warden.returncode is None:  # until it is reaped, the number is its own
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(warden.pid, signal.SIGKILL)
        warden.communicate()
        clear(scratch)


def arrivals(process: "subprocess.Popen[bytes]", pipes: list[Any], seconds: float) -> list[Any]:
    """The pipes that can be read without waiting, after at most `seconds`."""
    with Selector() as selector:
        for pipe in pipes:
            selector.register(pipe, selectors.EVENT_READ)
        return [key.fileobj for key, _ in selector.select(seconds)]
