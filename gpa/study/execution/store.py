"""The runs in a sweep's folder; docs/formats.md describes the format.

One process writes, and only appends, so the folder works on any shared file system.
"""

import json
import os
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypedDict

from gpa._system.files import replacing
from gpa._util.types import Stored
from gpa.study.definition.problems import Key, case_name
from gpa.study.execution.claim import Claim
from gpa.study.execution.manifest import (
    MANIFEST,
    Manifest,
    changed_code,
    conflict,
    joined,
    read_manifest,
    without,
    write_manifest,
)


class Identity(NamedTuple):
    """What tells one run of a folder from another."""

    label: str
    key: Key
    run: int


class StoredRun(TypedDict, total=False):
    """A line of runs.log, which users get as a dict. A failed run has `failure` in place of `fun`
    and all that follows."""

    method: str
    suite: str
    function: int | str
    dim: int
    run: int
    seed: int
    versions: Stored
    failure: str
    fun: float
    error: float
    feasible: bool
    nfev: int
    seconds: float
    feasible_from: int | None  # the evaluation from which its history is feasible, if not the first
    nfail: int  # if any evaluation failed
    timeout: float  # its problem's, if some of those may have exceeded it
    instance: int  # of a BBOB function
    optimum: float  # of that instance
    details: list[int]  # the offset, length and checksum of its line in details.jsonl


def identity_of(record: StoredRun) -> Identity:
    key = record["suite"], record["function"], record["dim"]
    return Identity(record["method"], key, record["run"])


RECORDS, DETAILS = "runs.log", "details.jsonl"
ACCEPT = "add --accept-changes (in Python, accept_changes=True)"
MEND = "restore it from a copy, or repeat the sweep, which does the affected runs again"


def read_records(folder: Path) -> Iterator[tuple[StoredRun, int]]:
    """Each whole record, with the offset at which it ends. A torn last one is passed over."""
    path, end, bad_line = folder / RECORDS, 0, None
    if not path.exists():
        return
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if bad_line:
                raise ValueError(
                    f"{path}, line {bad_line}, is damaged; the folder was left as it is. "
                    "Delete that line, and the next sweep will repeat its run"
                )
            end += len(line)
            text = line[9:].rstrip(b"\r\n")
            if line.endswith(b"\n") and line[:8] == b"%08x" % zlib.crc32(text):
                yield json.loads(text), end
            else:
                bad_line = number


def as_line(record: StoredRun) -> bytes:
    text = json.dumps(record).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def names_of(runs: Iterable[Identity]) -> set[str]:
    """The labels and the problems' names that occur, as the manifest has them."""
    return {name for label, key in {run[:2] for run in runs} for name in (label, case_name(key))}


def read_details(file: BinaryIO, record: StoredRun) -> bytes:
    offset, length, checksum = record["details"]
    file.seek(offset)
    line = file.read(length)
    if zlib.crc32(line) != checksum:
        raise ValueError(f"{file.name} is damaged at byte {offset}; {MEND}")
    return line


def without_details(folder: Path, records: Iterable[StoredRun]) -> Iterator[Identity]:
    """Those of these finished runs whose details are cut short, damaged or gone."""
    path = folder / DETAILS
    with path.open("rb") if path.exists() else Path(os.devnull).open("rb") as file:
        for record in records:
            try:
                read_details(file, record)
            except ValueError:
                yield identity_of(record)


class Writer:
    """Claims a folder for a described study, and appends to it. `done` has the runs that need no
    repeating: they are whole, and not wanted `again`. `workers` is only told to those who ask for
    the folder's status."""

    def __init__(
        self,
        folder: Path,
        described: Manifest,
        workers: int = 1,
        accept_changes: bool = False,
        again: Callable[[StoredRun], bool] = lambda record: False,
    ) -> None:
        self.folder = folder
        self._waiting: list[tuple[StoredRun, bytes]] = []
        self._claim = claim(folder, workers)
        try:
            old = read_manifest(folder) if (folder / MANIFEST).exists() else None
            if old is not None and (reason := conflict(old, described)):
                other = "label, name or folder" if "holds" in reason else "folder"
                raise ValueError(f"{folder} {reason}; use another {other}")
            self._size = _size(folder / RECORDS)
            failed = self._take_stock(again)
            held = names_of(self._finished)
            if old and not accept_changes and (reason := changed_code(old, described, held)):
                raise ValueError(
                    f"{folder} {reason}. Use another folder, or remove those runs with gpa drop. "
                    f"If the change leaves the results as they were, {ACCEPT}"
                )
            # What has only ever failed, and is no longer asked for, is no part of the study.
            gone = names_of(failed) - held - {*described["methods"], *described["problems"]}
            self.manifest = without(joined(old or described, described), gone, gone)
            if self.manifest != old:
                self._check_alone()
                write_manifest(folder, self.manifest)
        except BaseException:
            self._claim.release()
            raise

    def _take_stock(self, again: Callable[[StoredRun], bool]) -> set[Identity]:
        """Returns the runs that have ever failed. A run's last line is the one that counts."""
        self.done, self.damaged, failed = set[Identity](), set[Identity](), set[Identity]()
        self._finished, self._end = Counter[Identity](), 0  # their numbers of lines

        def finished() -> Iterator[StoredRun]:
            for record, end in read_records(self.folder):
                self._end = end
                self.done.discard(run := identity_of(record))
                self.damaged.discard(run)
                if "failure" in record:
                    failed.add(run)
                    continue
                self._finished[run] += 1
                self.done.update(() if again(record) else [run])
                yield record

        for run in without_details(self.folder, finished()):
            self.done.discard(run)
            self.damaged.add(run)
        return failed

    def _drop_superseded(self) -> None:
        """The line of a finished run stays until that run has been finished again."""
        if self._finished.total() > len(self._finished):
            self._check_alone()
            with suppress(OSError), replacing(self.folder / RECORDS) as file:
                for record, _ in read_records(self.folder):
                    self._finished[run := identity_of(record)] -= "failure" not in record
                    if not self._finished[run]:
                        file.write(as_line(record))

    def _check_alone(self) -> None:
        if not self._claim.is_held() or _size(self.folder / RECORDS) != self._size:
            raise ValueError(
                f"another sweep has taken over {self.folder}, so this one stops. The runs stored "
                "so far are safe; repeat the command when the other has ended"
            )

    def add(self, record: StoredRun, details: bytes) -> None:
        self._waiting.append((record, details))

    def commit(self) -> None:
        """Details reach the disk first, so no record ever points at nothing."""
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        self._check_alone()
        lines = []
        try:
            with (self.folder / DETAILS).open("ab") as file:
                if _lacks_newline(self.folder / DETAILS):
                    file.write(b"\n")
                for record, details in waiting:
                    if details:
                        record["details"] = [file.tell(), len(details), zlib.crc32(details)]
                        file.write(details + b"\n")
                    lines.append(as_line(record))
                _sync(file)
            with (self.folder / RECORDS).open("ab") as file:
                if file.tell() != self._end:
                    file.truncate(self._end)  # a torn record
                self._size = self._end = self._end + file.write(b"".join(lines))
                _sync(file)
            self._finished.update(identity_of(r) for r, _ in waiting if "failure" not in r)
        except OSError as error:
            raise OSError(
                error.errno,
                f"cannot write to {self.folder}: {error.strerror}. The runs stored so far are "
                "safe; make room and repeat the command to go on",
            ) from None

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, *details: object) -> None:
        try:
            self.commit()
            if details[0] is None:
                self._drop_superseded()
        finally:
            self._claim.release()


def _size(path: Path) -> int:
    try:
        with path.open("rb") as file:  # unlike stat, opening makes NFS ask its server
            return file.seek(0, os.SEEK_END)
    except FileNotFoundError:
        return 0


def _sync(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())


def _lacks_newline(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
        return file.read(1) not in (b"", b"\n")


def claim(folder: Path, workers: int) -> Claim:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in (RECORDS, DETAILS):
            if (folder / name).exists() and not (folder / MANIFEST).exists():
                raise ValueError(f"{folder} has {name} but no {MANIFEST}; use another folder")
        return Claim(folder, workers)
    except OSError as error:
        raise ValueError(f"cannot use {folder} as a sweep's folder: {error.strerror}") from None
