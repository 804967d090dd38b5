"""Running outside programs, so that nothing that they start outlives the run."""

import os
import selectors
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from gpa._system.processes import GRACE, SCRATCH, kill_descendants, unconnected_environment

Sink = Callable[[bytes], None]

_CHUNK = 1 << 20  # bytes, which no pipe exceeds
_LOOK_EVERY = 0.02  # seconds, for the end of a program whose output something else holds open
# It waits for its input to close, as it does however this process dies.
_WARDEN = "trap '' HUP INT TERM; read _; kill -TERM 0; \"$@\"; kill -KILL 0"
_CLEAR = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from gpa._system.supervisor import clear; clear(sys.argv[1])"
)


def clear(scratch: str) -> None:
    """Removes the folder, and kills all that has its name in its environment."""
    kill_descendants(None, scratch)
    shutil.rmtree(scratch, ignore_errors=True)


class _Warden:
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
        self.joining = {} if stays else _in_group(self._process.pid)
        self.dismiss = weakref.finalize(self, _dismiss, self._process, scratch, os.getpid())

    @property
    def has_died(self) -> bool:
        return self._process.poll() is not None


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


class Supervisor:
    """Runs the programs of one run, from any thread. `close` ends all that they have started."""

    def __init__(self) -> None:
        self._lock, self._is_closed = threading.Lock(), False
        self._warden: _Warden | None = None
        self._running: set[subprocess.Popen[bytes]] = set()
        self._scratch = ""

    def __reduce__(self) -> tuple[Any, ...]:
        return Supervisor, ()

    def scratch(self) -> str:
        """A folder that is removed in the end."""
        with self._lock:
            self._ready()
            Path(self._scratch).parent.mkdir(mode=0o700, exist_ok=True)
            Path(self._scratch).mkdir(mode=0o700, exist_ok=True)
            return self._scratch

    def _ready(self) -> _Warden:
        if self._is_closed:
            raise InterruptedError("the run has ended")
        if self._warden is None or self._warden.has_died:
            outer = os.environ.get(SCRATCH) or tempfile.gettempdir()
            self._scratch = self._scratch or f"{outer}/gpa-{os.urandom(8).hex()}"
            if self._warden is not None:
                self._warden.dismiss.detach()
            self._warden = _Warden(self._scratch)
        return self._warden

    def run(self, argv: Sequence[str], folder: Path, printed: Sink, errors: Sink) -> int:
        """Returns the program's status. Its output comes through pipes, which no full disk cuts."""
        with self._lock:
            joining = self._ready().joining
            process = subprocess.Popen(
                argv,
                cwd=folder,
                env=unconnected_environment() | {SCRATCH: self._scratch},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                bufsize=0,
                **joining,
            )
            self._running.add(process)
        try:
            _listen(process, printed, errors)
            return process.wait()
        finally:
            _stop(process)
            self._running.discard(process)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        for process in self._running.copy():
            _stop(process)
        if self._warden is not None:
            self._warden.dismiss()


def _listen(process: "subprocess.Popen[bytes]", printed: Sink, errors: Sink) -> None:
    """Until the program ends, though what it leaves running may keep its pipes open."""
    with selectors.PollSelector() as selector:
        pipes: Any = process.stdout, process.stderr
        for pipe, sink in zip(pipes, (printed, errors), strict=True):
            selector.register(pipe, selectors.EVENT_READ, (pipe, sink))
        try:
            has_ended = False
            while selector.get_map() and not has_ended:
                has_ended = process.poll() is not None  # then one more read gets all that it wrote
                for key, _ in selector.select(0 if has_ended else _LOOK_EVERY):
                    pipe, sink = key.data
                    if data := pipe.read(_CHUNK):
                        sink(data)
                    else:
                        selector.unregister(pipe)
                        pipe.close()
        finally:
            for key in selector.get_map().values():
                threading.Thread(target=_discard, args=key.data[:1], daemon=True).start()


def _discard(pipe: IO[bytes]) -> None:
    """So that a server that the program has started for later evaluations can go on printing."""
    with pipe:
        while pipe.read(_CHUNK):
            pass


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """It gets a moment in which to hand back a licence."""
    if process.poll() is None:
        process.terminate()
        try:
            process.wait(GRACE)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
