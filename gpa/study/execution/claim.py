"""Keeping a folder to one writer, also where file locks do not reach other nodes.

The writer creates the file `owner`, which only one can do on any file system, and rewrites the
time in it every second. A file that has stopped changing was left by a writer that died.
"""

import json
import os
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from gpa._system.files import lock, patiently
from gpa._system.machine import host_name, pid_space
from gpa._system.processes import has_died
from gpa._system.signals import interruptibly

OWNER, LOCK = "owner", "lock"
BEAT = 1.0  # seconds between two signs of life
SILENCE = 10.0  # seconds without one after which the writer counts as dead
SKEW = 60.0  # seconds by which the clocks of two nodes may differ


class Owner(NamedTuple):
    host: str
    pid: int
    system: str  # within which that pid means one process
    token: str
    workers: int
    time: float

    def has_died(self) -> bool:
        """True only if that is certain, which takes being on the same machine."""
        return (self.host, self.system) == (host_name(), pid_space()) and has_died(self.pid)


def _read(path: Path) -> bytes | None:
    try:
        return patiently(path.read_bytes)
    except FileNotFoundError:
        return None


def _parsed(text: bytes | None) -> Owner | None:
    try:
        return Owner(**json.loads(text or b""))
    except (ValueError, TypeError):
        return None


def current_owner(folder: Path) -> Owner | None:
    """Who seems to be writing to the folder, judged without waiting."""
    owner = _parsed(_read(folder / OWNER))
    recent = owner is not None and time.time() - owner.time < SILENCE + SKEW
    return owner if owner and recent and not owner.has_died() else None


class Claim:
    """The right to write to a folder, until `release`."""

    def __init__(self, folder: Path, workers: int) -> None:
        self._folder, self._path = folder, folder / OWNER
        token = os.urandom(8).hex()
        self._me = Owner(host_name(), os.getpid(), pid_space(), token, workers, 0)
        with ExitStack() as stack:
            # Where it works, this refuses at once, and keeps out releases that know no `owner`.
            if not lock(stack.enter_context((folder / LOCK).open("ab"))):
                raise self._in_use()
            self._file = self._create()
            stack.callback(self._remove)
            stack.enter_context(self._file)  # so that it is closed before it is removed
            self._beat()
            stopped = threading.Event()
            heart = threading.Thread(target=self._keep_beating, args=(stopped,), daemon=True)
            heart.start()
            stack.callback(heart.join)
            stack.callback(stopped.set)
            self.release = stack.pop_all().close

    def _create(self) -> BinaryIO:
        while True:
            with suppress(FileExistsError):
                return self._path.open("xb", buffering=0)
            seen, deadline = _read(self._path), time.monotonic() + SILENCE
            owner = _parsed(seen)
            while seen is not None and (now := _read(self._path)) is not None:
                if now != seen:
                    raise self._in_use()
                if time.monotonic() > deadline or (owner and owner.has_died()):
                    patiently(lambda: self._path.unlink(missing_ok=True))
                    break
                interruptibly(time.sleep, 0.05)

    def _beat(self) -> None:
        text = json.dumps(self._me._replace(time=time.time())._asdict()).encode()
        self._file.seek(0)
        self._file.write(text.ljust(512))
        os.fsync(self._file.fileno())

    def _keep_beating(self, stopped: threading.Event) -> None:
        while not stopped.wait(BEAT):
            with suppress(OSError):  # the writer meets the same fault, and reports it
                self._beat()

    def is_held(self) -> bool:
        """False if another writer took this one for dead, as when its job was suspended."""
        return self._me.token.encode() in (_read(self._path) or b"")

    def _remove(self) -> None:
        with suppress(OSError):
            if self.is_held() or not self._path.stat().st_size:
                patiently(self._path.unlink)

    def _in_use(self) -> ValueError:
        owner = _parsed(_read(self._path))
        who = f" (process {owner.pid} on {owner.host})" if owner else ""
        return ValueError(
            f"{self._folder} is in use by another sweep{who}; wait for it, or give each sweep or "
            "shard its own folder and join them with `gpa merge`"
        )
