"""Running outside programs, so that nothing that they start outlives the run."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

from gpa._system.processes import GRACE, unconnected_environment
from gpa._system.scratch import SCRATCH, new_scratch

if sys.platform == "win32":
    from gpa._system.windows.warden import Warden, arrivals
else:
    from gpa._system.posix.warden import Warden, arrivals

Sink = Callable[[bytes], None]

_CHUNK = 1 << 20  # bytes, which no pipe exceeds
_LOOK_EVERY = 0.02  # seconds, for the end of a program whose output something else holds open


class Supervisor:
    """Runs the programs of one run, from any thread. `close` ends all that they have started."""

    def __init__(self) -> None:
        self._lock, self._is_closed = threading.Lock(), False
        self._warden: Warden | None = None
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

    def _ready(self) -> Warden:
        if self._is_closed:
            raise InterruptedError("the run has ended")
        if self._warden is None or self._warden.has_died:
            self._scratch = self._scratch or new_scratch(os.environ.get(SCRATCH))
            if self._warden is not None:
                self._warden.dismiss.detach()
            self._warden = Warden(self._scratch)
        return self._warden

    def run(self, argv: Sequence[str], folder: Path, printed: Sink, errors: Sink) -> int:
        """Returns the program's status. Its output comes through pipes, which no full disk cuts."""
        with self._lock:
            warden = self._ready()
            env = unconnected_environment() | {SCRATCH: self._scratch}
            process = warden.start(argv, folder, env)
            self._running.add(process)
        try:
            _listen(process, printed, errors)
            return warden.status_of(process)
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
    sinks: dict[Any, Sink] = {process.stdout: printed, process.stderr: errors}
    try:
        has_ended = False
        while sinks and not has_ended:
            has_ended = process.poll() is not None  # then one more read gets all that it wrote
            for pipe in arrivals(process, list(sinks), 0 if has_ended else _LOOK_EVERY):
                if data := pipe.read(_CHUNK):
                    sinks[pipe](data)
                else:
                    del sinks[pipe]
                    pipe.close()
    finally:
        for pipe in sinks:
            threading.Thread(target=_discard, args=[pipe], daemon=True).start()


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
