"""A child process that ends with its parent, and takes all that it has started with it."""

import sys

assert sys.platform == "win32"

import os
import selectors
import subprocess
import time
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing.connection import Pipe, PipeConnection, wait
from typing import Any

from gpa._system.boot import Life, interpreter, send_life
from gpa._system.scratch import SCRATCH, new_scratch, remove_tree
from gpa._system.signals import leave_signals_to_parent
from gpa._system.windows.tree import ProcessTree

MOST_WAITED_FOR = 60  # connections in one call; Windows allows 64, and Python needs some itself
_LOOK_EVERY = 1e-3  # seconds, where there are more


def settle_in(connection: PipeConnection) -> None:
    leave_signals_to_parent()
    os.set_handle_inheritable(connection.fileno(), False)


class Selector:
    """What a pool needs of `selectors`, which on Windows takes only sockets."""

    def __init__(self) -> None:
        self._keys: dict[Any, selectors.SelectorKey] = {}

    def register(self, connection: Any, events: int, data: Any) -> None:
        self._keys[connection] = selectors.SelectorKey(connection, -1, events, data)

    def unregister(self, connection: Any) -> None:
        del self._keys[connection]

    def select(self, seconds: float) -> list[tuple[selectors.SelectorKey, int]]:
        every, deadline = list(self._keys), time.monotonic() + seconds
        first, *others = [
            every[i : i + MOST_WAITED_FOR] for i in range(0, len(every) or 1, MOST_WAITED_FOR)
        ]
        while True:
            ready = [connection for some in others for connection in wait(some, 0)]
            ready += wait(first, 0 if ready else min(seconds, _LOOK_EVERY) if others else seconds)
            if ready or not others or time.monotonic() >= deadline:
                return [(self._keys[connection], selectors.EVENT_READ) for connection in ready]

    def close(self) -> None:
        self._keys.clear()


class ChildProcess:
    """The parent's view of a child."""

    def __init__(self) -> None:
        self.connection, self._theirs = Pipe()
        self._tree, self._scratch = ProcessTree(), new_scratch()

    def spawn(self, life: Life, env: Mapping[str, str]) -> None:
        with self._theirs:
            os.set_handle_inheritable(handle := self._theirs.fileno(), True)
            self._process = self._tree.start(
                interpreter(handle),
                env={**env, SCRATCH: self._scratch},
                startupinfo=subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]}),
            )
        send_life(self.connection, life)

    def fork(self, life: Life, siblings: list["ChildProcess"]) -> None:
        raise OSError("Windows cannot fork a process")

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def end(self, patience: float) -> int:
        """Kills it unless it ends within `patience` seconds, and returns its status."""
        self.connection.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        self._tree.kill()
        remove_tree(self._scratch)
        return self._process.wait()
