"""A run's record: a CSV file with a row for each evaluation, from which a repeat takes them."""

import io
import os
import time
import weakref
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import BinaryIO

import numpy as np

from gpa._system.files import hold, let_go, replacing
from gpa._util.types import Array
from gpa.jobs.flow import Event
from gpa.problems.evaluated import MISTAKES, Evaluated, Fault
from gpa.storage.provenance import unsaved, unwritable
from gpa.storage.record_format import Layout, Row
from gpa.storage.retrying import Retrying

SYNC_EVERY = 1.0  # seconds. A killed process loses nothing; a power cut loses this much.
SIGNAL_SKEW = 5.0  # seconds within which a scheduler signals all the processes of a job


def _are_one_mistake(rows: list[Row]) -> bool:
    """Whether there is no value, and no failure but one typing mistake."""
    kinds = tuple(kind.__name__ for kind in (*MISTAKES, ModuleNotFoundError, UnboundLocalError))
    failures = {row.failure for row in rows} - {""}
    if len(failures) != 1 or not failures.pop().startswith(kinds):
        return not rows
    return all(row.failure or np.isnan(np.frombuffer(row.outputs[0])[0]) for row in rows)


_OPEN: "weakref.WeakSet[Record]" = weakref.WeakSet()  # those that hold their file's lock


class Record:
    """Opening it checks that the file is this run's, and takes out the failures to be tried again.

    An ask/tell run `may_be_abandoned`, so another run of this process may take its file over.
    Given `max_evals`, it keeps each call's in `budgets`, for a method that plans by its budget.
    """

    def __init__(
        self, layout: Layout, retrying: Retrying, may_be_abandoned: bool, max_evals: int | None
    ) -> None:
        self.path, self.failure, self.gave_failures = layout.path, "", False
        self._layout, self._unwritten = layout, b""
        self._latest_failures: deque[tuple[float, Row]] = deque()  # each after its time
        self._retrying, self._may_be_abandoned = retrying, may_be_abandoned
        try:
            self._open()
            try:
                self._rows = self._load(max_evals)
            except BaseException:
                self._shut()
                raise
        except OSError as error:
            raise unwritable("record", self.path, error) from error
        self._index()
        self._events = sorted(((row.event, row) for row in self._rows if row.event), reverse=True)
        self._last_arrival = self._events[0][0].arrival if self._events else 0
        self._synced_at = time.monotonic()

    def _open(self) -> None:
        self._file: BinaryIO = self.path.open("a+b", buffering=0)
        try:
            self._lock()
        except ValueError:
            self._file.close()
            raise

    def _lock(self) -> None:
        for other in list(_OPEN):
            if other._may_be_abandoned and other.path == self.path:
                other._unlock()
        if not hold(self._file):
            raise ValueError(f"record {self.path} is in use by another run; give each run its own")
        _OPEN.add(self)

    def _unlock(self) -> None:
        _OPEN.discard(self)
        let_go(self._file)

    def _shut(self) -> None:
        if not self._file.closed:
            self._unlock()
            self._file.close()

    def _load(self, max_evals: int | None) -> list[Row]:
        self._file.seek(0)
        raw = self._file.read()
        rows = self._layout.read(raw)
        if _are_one_mistake(rows):
            rows = []  # they say nothing about their points, and the code may have been mended
        elif rows:
            self._layout.check_code()
        self.budgets = [] if max_evals is None else self._layout.budgets(max_evals, len(rows))
        header, kept = self._layout.header(keeps_stamp=bool(rows)), self._less_retried(rows)
        tickets = {row.event.ticket for row in kept if row.event}
        self.retried: dict[int, Array] = {
            row.event.ticket: np.frombuffer(row.point)
            for row in rows
            if row.event and row.event.ticket not in tickets
        }
        rows = kept

        def clean() -> Iterator[bytes]:
            return map(str.encode, chain([header], map(self._layout.line, rows)))

        stored = io.BytesIO(raw)
        if all(stored.read(len(line)) == line for line in clean()):
            self._file.truncate(stored.tell())
        else:  # so that what is appended is in the same dialect
            self._replace(clean())
        return rows

    def _less_retried(self, rows: list[Row]) -> list[Row]:
        if self._retrying.everything:
            return [row for row in rows if not self._layout.has_failed(row)]
        covers = self._retrying.covers
        return [row for row in rows if not (row.failure and covers(Fault(row.failure).holds_up_to))]

    def _replace(self, content: Iterable[bytes]) -> None:
        try:
            with replacing(self.path, self._shut) as file:
                file.writelines(content)
            self._shut()
        finally:
            if self._file.closed:
                self._open()

    def _index(self) -> None:
        """A point that has several rows, as with a noisy objective, gets them in their order."""
        self._waiting: dict[bytes, list[Row]] = defaultdict(list)
        for row in reversed(self._rows):
            self._waiting[row.point].append(row)

    def pass_over(self, count: int) -> None:
        """Forgets the first rows, which a checkpoint has already used."""
        if len(self._rows) >= count:
            self._rows = self._rows[count:]
            self._index()

    def recall(self, points: Array) -> tuple[list[int], Evaluated | None]:
        """Which of the points the file had when it was opened, and what they gave."""
        found = {}
        for i, point in enumerate(points if self._waiting else ()):
            if rows := self._waiting.get(key := point.tobytes()):
                found[i] = rows.pop()
                if not rows:
                    del self._waiting[key]
        if not (places := list(found)):
            return [], None
        evaluated = self._layout.evaluated(points[places], list(found.values()))
        self.gave_failures = self.gave_failures or bool(evaluated.failed().any())
        return places, evaluated

    def next_after(self, arrival: int) -> tuple[Event, Array, Evaluated] | None:
        """Of the rows that the file had when it was opened."""
        while self._events and self._events[-1][0].arrival <= arrival:
            self._events.pop()
        if not self._events:
            return None
        event, row = self._events[-1]
        point = np.frombuffer(row.point).copy()
        evaluated = self._layout.evaluated(point[None], [row])
        self.gave_failures = self.gave_failures or bool(evaluated.failed().any())
        return event, point, evaluated

    def add_event(self, event: Event, point: Array, evaluated: Evaluated) -> int:
        self._last_arrival = max(event.arrival, self._last_arrival + 1)
        self.add(point[None], evaluated, event._replace(arrival=self._last_arrival))
        return self._last_arrival

    def add(self, points: Array, evaluated: Evaluated, event: Event | None = None) -> None:
        if self not in _OPEN and not self._file.closed:
            self._lock()
        rows = (row._replace(event=event) for row in self._layout.rows(points, evaluated))
        kept = [row for row in rows if not row.failure or Fault(row.failure).holds_up_to]
        if evaluated.faults:
            now = time.monotonic()
            self._latest_failures += [(now, row) for row in kept if row.failure]
            while self._latest_failures and self._latest_failures[0][0] < now - SIGNAL_SKEW:
                self._latest_failures.popleft()
        self._unwritten += "".join(map(self._layout.line, kept)).encode()
        self._write(sync=time.monotonic() - self._synced_at > SYNC_EVERY)

    def take_back_failures(self) -> None:
        """Those of the last moments before a SIGTERM, which may have hit the objective first."""
        since = time.monotonic() - SIGNAL_SKEW
        lines = {self._layout.line(r).encode() for at, r in self._latest_failures if at >= since}
        if lines and not self._unwritten:
            with suppress(OSError):
                self._replace(line for line in self._stored_lines() if line not in lines)

    def _stored_lines(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            yield from file

    def _write(self, sync: bool) -> None:
        try:
            while self._unwritten:
                self._unwritten = self._unwritten[self._file.write(self._unwritten) :]
            if sync:
                self._synced_at = time.monotonic()
                os.fsync(self._file.fileno())
                self._keep_in_place()
        except OSError as error:
            self.failure = unsaved("record", self.path, error, self.failure)
        else:
            self.failure = "" if sync else self.failure

    def _keep_in_place(self) -> None:
        """Puts the file back if it has been removed, or a spreadsheet has saved over it."""
        with suppress(FileNotFoundError):
            if os.path.samestat(self.path.stat(), os.fstat(self._file.fileno())):
                return
        self._file.seek(0)
        self._replace(iter(lambda: self._file.read(1 << 20), b""))

    def close(self) -> None:
        if not self._file.closed:
            self._write(sync=True)
            self._shut()
