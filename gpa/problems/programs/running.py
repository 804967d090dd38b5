"""One try of a program: its folder, what it printed, and whether the machine let it down."""

import errno
import os
import shutil
import tempfile
import time
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

from gpa._system.commands import LOCAL_ENCODING
from gpa._system.files import NO_ROOM
from gpa._system.processes import GRACE, KILLED, OUT_OF_FILE_SIZE, TOLD_TO_END
from gpa._system.scratch import remove_tree
from gpa._system.signals import overheard
from gpa._system.supervisor import Supervisor
from gpa._util.text import encoding_of
from gpa.problems.evaluated import MachineError

READ = 1 << 20  # bytes from the end of a program's output
_MARK = 4  # bytes at its start that may name the encoding; no character has more
_BLOCK = 4096  # bytes that a disk takes unless it is full


class Tail:
    """The last `size` bytes or so of a stream."""

    def __init__(self, size: int) -> None:
        self._size, self._kept, self._is_cut = size, bytearray(), False

    def add(self, data: bytes) -> None:
        self._kept += data
        if (excess := (len(self._kept) - self._size - _MARK) // _MARK * _MARK) > self._size:
            del self._kept[_MARK : _MARK + excess]
            self._is_cut = True

    def add_file(self, path: Path) -> "Tail":
        with path.open("rb") as file:
            self.add(file.read(_MARK))
            if (start := (path.stat().st_size - self._size) // _MARK * _MARK) > _MARK:
                self._is_cut = bool(file.seek(start))
            self.add(file.read())
        return self

    def text(self) -> str:
        raw = bytes(self._kept)
        text = raw.decode(encoding := encoding_of(raw), "replace")
        if encoding == "utf-8" and "\ufffd" in text.split("\n", self._is_cut)[-1]:
            text = raw.decode(LOCAL_ENCODING, "replace")
        text = text.replace("\ufeff", "").replace("\0", "")
        text = text.replace("\r\r\n", "\n")  # on Windows, printing a CSV text doubles each \r
        lines = unicodedata.normalize("NFC", text.rstrip("\x1a")).splitlines()
        return "\n".join(lines[self._is_cut :] or lines)


class Order(NamedTuple):
    """All that one evaluation needs."""

    argv: Sequence[str]
    copies: Mapping[str, Path]  # by their names in the folder, as the next two are
    inputs: Mapping[str, bytes]
    output: str | None
    size: int  # bytes from the end of the result that are to be read


class Ended(NamedTuple):
    status: int
    printed: str
    errors: str
    result: str | None  # None if the file for it is missing


def carry_out(order: Order, supervisor: Supervisor) -> Ended:
    """A program that was told to end is run once more. If the whole job is being ended, this
    process is gone before that can count as the point's failure."""
    signals, began = len(overheard), time.monotonic()
    ended = _try(order, supervisor)
    says_so = ended.status and "SIGTERM" in ended.errors  # as a program that catches it may
    was_told = ended.status in TOLD_TO_END or says_so or len(overheard) > signals
    if was_told or ended.status == KILLED:
        time.sleep(GRACE)
    elif ended.status:  # it may have caught the signal; a quick failure must stay quick
        time.sleep(min(GRACE, time.monotonic() - began))
    return _try(order, supervisor) if was_told else ended


def _try(order: Order, supervisor: Supervisor) -> Ended:
    printed, errors, result = Tail(order.size), Tail(READ), None
    try:
        with ExitStack() as stack:
            stack.callback(remove_tree, top := tempfile.mkdtemp(dir=supervisor.scratch()))
            folder = Path(top, "run")
            _furnish(folder, order)
            status = supervisor.run(order.argv, folder, printed.add, errors.add)
            shown, complaints = printed.text(), errors.text()
            _check_room(Path(top), status, complaints)
            if order.output and (folder / order.output).is_file():
                result = Tail(order.size).add_file(folder / order.output).text()
    except OSError as error:
        is_full = error.errno in NO_ROOM.values()
        remedy = "make room, or set TMPDIR to another disk" if is_full else "mend it"
        raise MachineError(
            f"{Path(order.argv[0]).name} could not be run in a folder under "
            f"{os.environ.get('TMPDIR') or 'TMPDIR'}: {error}. That is no fault of the point; "
            f"{remedy}, and repeat the call"
        ) from None
    return Ended(status, shown, complaints, result if order.output else shown)


def _furnish(folder: Path, order: Order) -> None:
    for name in ("input", *order.copies, *order.inputs, order.output or "output"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    for name, path in order.copies.items():
        if path.is_dir():
            shutil.copytree(path, folder / name, dirs_exist_ok=True)
        else:
            shutil.copy(path, folder / name)
    for name, content in order.inputs.items():
        _writable(folder / name).write_bytes(content)
    if order.output:
        _writable(folder / order.output).unlink(missing_ok=True)  # an old result must not be read


def _writable(path: Path) -> Path:
    """A copy is read-only if the user's file is."""
    with suppress(FileNotFoundError):
        path.chmod(path.stat().st_mode | 0o200)
    return path


def _check_room(folder: Path, status: int, complaints: str) -> None:
    """Few programs notice that a file of theirs was cut short."""
    for words, code in NO_ROOM.items():
        if words in complaints or (code == errno.EFBIG and status in OUT_OF_FILE_SIZE):
            raise OSError(code, words)
    folder.mkdir(exist_ok=True)
    (folder / "room").write_bytes(os.urandom(_BLOCK))  # which no file system can compress
