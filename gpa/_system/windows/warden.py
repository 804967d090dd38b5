"""Starting programs in such a way that they end with this process, however it ends."""

import sys

assert sys.platform == "win32"

import _winapi
import msvcrt
import os
import subprocess
import weakref
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, BinaryIO

from gpa._system.scratch import remove_tree
from gpa._system.windows.batch import batch_line, is_batch_file
from gpa._system.windows.tree import ProcessTree

_PIPE = 1 << 20  # bytes, so that a program seldom has to wait for the next look at its output
_BRIEF = 0.1  # seconds of one wait for a process, which Ctrl-C cannot interrupt


def _pipe() -> tuple[BinaryIO, BinaryIO]:
    ours, theirs = (
        msvcrt.open_osfhandle(handle, os.O_NOINHERIT) for handle in _winapi.CreatePipe(None, _PIPE)
    )
    return os.fdopen(ours, "rb", 0), os.fdopen(theirs, "wb", 0)


def _clear(tree: ProcessTree, scratch: str) -> None:
    tree.kill()
    remove_tree(scratch)


class Warden:
    """Windows itself does its work, so it is no process."""

    has_died = False

    def __init__(self, scratch: str) -> None:
        self._tree = ProcessTree()
        self.dismiss = weakref.finalize(self, _clear, self._tree, scratch)

    def start(
        self, argv: Sequence[str], folder: Path, env: Mapping[str, str]
    ) -> "subprocess.Popen[bytes]":
        command: str | Sequence[str] = argv
        if is_batch_file(argv[0]):
            shell = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "cmd.exe")
            command = batch_line(str(shell), argv)
        with ExitStack() as stack:
            (printed, out), (errors, err) = _pipe(), _pipe()
            for end in (printed, errors):
                stack.enter_context(end)
            with out, err:
                process = self._tree.start(command, cwd=folder, env=env, stdout=out, stderr=err)
            process.stdout, process.stderr = printed, errors
            stack.pop_all()
        return process

    def status_of(self, process: "subprocess.Popen[bytes]") -> int:
        while True:
            with suppress(subprocess.TimeoutExpired):
                return process.wait(_BRIEF)


def _can_be_read(pipe: BinaryIO) -> bool:
    try:
        return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe.fileno()))[0])
    except BrokenPipeError:  # it is at its end
        return True


def arrivals(process: "subprocess.Popen[bytes]", pipes: list[Any], seconds: float) -> list[Any]:
    """The pipes that can be read without waiting, after at most `seconds`. Windows can wait for the
    program's end, but not for them."""
    if not any(map(_can_be_read, pipes)):
        with suppress(subprocess.TimeoutExpired):
            process.wait(seconds)
    return list(filter(_can_be_read, pipes))
