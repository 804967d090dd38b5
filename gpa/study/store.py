"""A sweep's folder; docs/studies.md describes the format.

One process writes, and only appends, so the folder needs nothing from NFS but a lock.
"""

import errno
import fcntl
import json
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import BinaryIO

from gpa._files import replacing
from gpa._types import Stored
from gpa._version import NUMERICS, VERSION
from gpa.run.difference import difference
from gpa.study.cases import case_name
from gpa.study.spec import Study

FORMAT = 1
MANIFEST, RECORDS, DETAILS, LOCK = "study.json", "runs.log", "details.jsonl", "lock"


def read_manifest(folder: Path) -> Stored:
    path = folder / MANIFEST
    if not path.is_file():
        raise ValueError(f"{folder} is not a sweep's folder: it has no {MANIFEST}")
    try:
        manifest: Stored = json.loads(path.read_bytes())
        version = manifest["format"]
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path} is damaged; restore it, or sweep into a new folder") from None
    if version != FORMAT:
        raise ValueError(f"{folder} has format {version}, which gpa {VERSION} cannot read; upgrade")
    return manifest


def read_records(folder: Path) -> Iterator[tuple[Stored, int]]:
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


def read_details(file: BinaryIO, record: Stored) -> Stored:
    offset, length, checksum = record["details"]
    file.seek(offset)
    line = file.read(length)
    if zlib.crc32(line) != checksum:
        raise ValueError(f"{file.name} is damaged at byte {offset}; restore it from a copy")
    details: Stored = json.loads(line)
    return details


def identity_of(record: Stored) -> tuple[str, str, int | str, int, int]:
    return record["method"], record["suite"], record["function"], record["dim"], record["run"]


class Writer:
    """Holds a folder's lock, and appends to it. `done` has the runs that need no repeating."""

    def __init__(self, folder: Path, study: Study) -> None:
        self.folder = folder
        self._waiting: list[tuple[Stored, bytes]] = []
        described = _describe(study)
        self._lock = _take(folder)
        try:
            manifest = _extended(folder, described)
            self.done, self._end = set(), 0
            for record, self._end in read_records(folder):
                if "failure" not in record:
                    self.done.add(identity_of(record))
            if manifest is not None:
                with replacing(folder / MANIFEST) as file:
                    file.write(json.dumps(manifest, indent=1).encode())
        except BaseException:
            self._lock.close()
            raise

    def add(self, record: Stored, details: bytes) -> None:
        self._waiting.append((record, details))

    def commit(self) -> None:
        """Details reach the disk first, so no record ever points at nothing."""
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        lines = []
        try:
            with (self.folder / DETAILS).open("ab") as file:
                if _lacks_newline(self.folder / DETAILS):
                    file.write(b"\n")
                for record, details in waiting:
                    if details:
                        record["details"] = [file.tell(), len(details), zlib.crc32(details)]
                        file.write(details + b"\n")
                    text = json.dumps(record).encode()
                    lines.append(b"%08x %s\n" % (zlib.crc32(text), text))
                _sync(file)
            with (self.folder / RECORDS).open("ab") as file:
                if file.tell() != self._end:
                    file.truncate(self._end)  # a torn record
                self._end += file.write(b"".join(lines))
                _sync(file)
        except OSError as error:
            raise OSError(
                error.errno,
                f"cannot write to {self.folder}: {error.strerror}. The runs stored so far are "
                "safe; make room and repeat the command to go on",
            ) from None

    def __enter__(self) -> "Writer":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        with self._lock:
            self.commit()


def _sync(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())


def _lacks_newline(path: Path) -> bool:
    with path.open("rb") as file:
        return (
            file.seek(0, os.SEEK_END) > 0 and os.pread(file.fileno(), 1, file.tell() - 1) != b"\n"
        )


def _take(folder: Path) -> BinaryIO:
    """The lock dies with its process, so a killed sweep leaves none behind."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / MANIFEST).exists():
            for name in (RECORDS, DETAILS):
                if (folder / name).exists():
                    raise ValueError(f"{folder} has {name} but no {MANIFEST}; use another folder")
        lock = (folder / LOCK).open("ab")
    except OSError as error:
        raise ValueError(f"cannot use {folder} as a sweep's folder: {error.strerror}") from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        lock.close()
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise ValueError(
                f"{folder} is in use by another sweep; wait for it, or use another folder"
            ) from None
        raise ValueError(
            f"{folder} cannot be locked ({error.strerror}); use a file system that supports flock"
        ) from None
    return lock


def _describe(study: Study) -> Stored:
    return {
        "format": FORMAT,
        "numerics": NUMERICS,
        "seed": study.seed,
        "methods": {entry.label: entry.describe() for entry in study.entries},
        "problems": {case_name(case.key): case.describe() for case in study.cases},
    }


def _extended(folder: Path, new: Stored) -> Stored | None:
    """The folder's manifest with the study's additions; None if there are none."""
    if not (folder / MANIFEST).exists():
        return new
    old, grown = read_manifest(folder), False
    for key in ("seed", "numerics"):
        if old[key] != new[key]:
            raise ValueError(
                f"{folder} was made with {key} {old[key]}, not {new[key]}; use another folder"
            )
    for part, remedy in (("methods", "label"), ("problems", "name or folder")):
        for name, item in new[part].items():
            kept = old[part].setdefault(name, item)
            grown |= kept is item
            if found := difference(kept["identity"], item["identity"]):
                raise ValueError(
                    "{} already holds {!r}, where {} is {}, not {}; use another {}".format(
                        folder, name, *found, remedy
                    )
                )
    return old if grown else None
