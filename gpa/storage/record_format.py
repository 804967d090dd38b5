"""The columns of a record; docs/formats.md describes them."""

import csv
import math
import re
import zlib
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, dropwhile, islice, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpa._util.text import as_cell, decoded, read_number
from gpa._util.types import Array, Stored
from gpa._util.version import NUMERICS
from gpa.jobs.flow import Event
from gpa.problems.constraints.combined import Constraints
from gpa.problems.constraints.matrices import SparseMatrix, digest_of
from gpa.problems.evaluated import Evaluated, Fault, stacked
from gpa.problems.returns import Returns
from gpa.problems.variables.box import Box
from gpa.storage.choice_cells import ChoiceCells
from gpa.storage.provenance import Provenance, agreed_batch, left_alone

FORMAT = 1
MOST_READINGS = 10_000  # of one row, if its choices are no longer as they were written
INFEASIBLE_MARK = "!"  # after a row's check, from numerics 3 on
STAMP = re.compile(
    r"check \(gpa record (?P<format>\d+) numerics (?P<numerics>\d+) seed (?P<seed>\d+)"
    r"(?P<digests>(?: [\w.-]+=\w+)*)\)"
)
_BY_ENTRIES = {"matrices": "entries"}  # in a stamp whose digests leave out a sparse matrix's zeros
_LINE, _PREAMBLE = re.compile(r"^.*$", re.MULTILINE), re.compile(r'"?sep=|\W*$')
_CHECK = re.compile(r"k[0-9a-f]{8}\W*$")


class Row(NamedTuple):
    """Its numbers are kept as the bytes of doubles."""

    point: bytes
    outputs: tuple[bytes, ...]  # the value, each constraint's that is not linear, the residuals
    failure: str
    mark: str = ""
    event: Event | None = None  # only in an asynchronous run

    def check(self) -> str:
        """It begins with a letter, so that a spreadsheet leaves it as text."""
        blocks = self.point, *self.outputs, _bytes(list(self.event or ()))
        numbers = np.frombuffer(b"".join(blocks)) + 0.0  # -0 may be saved as 0
        return f"k{zlib.crc32(numbers.data):08x}"


def numerics_of(path: Path) -> int | None:
    try:
        with path.open("rb") as file:
            stamp = STAMP.search(decoded(file.read(1 << 22)))
    except OSError:
        return None
    return int(stamp["numerics"]) if stamp and int(stamp["numerics"]) <= NUMERICS else None


def _as_text(text: str) -> str:
    """A cell that no spreadsheet runs as a formula."""
    text = as_cell(text)
    return '"{}"'.format(text.replace('"', '""')) if re.search(r'[",;\t]', text) else text


def _bytes(numbers: list[float]) -> bytes:
    return array("d", [x if x == x else math.nan for x in numbers]).tobytes()  # every NaN alike


def _each_row(block: Array) -> list[bytes]:
    return [row.tobytes() for row in np.where(np.isnan(block), np.nan, block)]


def _texts(numbers: bytes) -> Iterator[str]:
    return map(repr, memoryview(numbers).cast("d").tolist())


class Layout:
    """Reading a file gives `run` the file's seed, if its own was drawn."""

    def __init__(
        self, path: Path, run: Provenance, box: Box, constraints: Constraints, returns: Returns
    ) -> None:
        self.path, self.run, self._dim = path, run, box.dim
        self._names = box.names.names if box.names else [f"x{j}" for j in range(box.dim)]
        self._choices = {j: ChoiceCells(levels) for j, levels in box.choices.items()}
        self._constraints, self._returns, parts = constraints, returns, constraints.parts
        self._kept = [i for i, part in enumerate(parts) if not part.linear]
        named = [parts[i].names or [parts[i].name] for i in self._kept]
        self._titles = ["value", *chain.from_iterable(named)]
        self._columns = {i: len(parts[i].names) for i in self._kept if parts[i].names}
        if self._returns.fits:
            self._kept.append(len(parts))
            self._titles.append("residuals")
        self._stored: dict[str, str] = {}
        self._added: dict[str, str] = {}
        self.batch: int | None = None
        self._workers = 0  # of an asynchronous run

    def list_events(self, batch: int | None, workers: int) -> None:
        """Makes it the layout of an asynchronous run. Unless a `batch` is given, that is the
        file's, or else the number of workers."""
        self.batch, self._workers = batch, workers
        self._titles += Event._fields

    def _digests(self, in_full: bool) -> dict[str, str]:
        """The budget is left out, since the values hold for a longer run too."""
        identity = self.run.identity | {"problem": self.run.problem, "max_evals": None}
        groups = {"method": ("method", "settings"), "start": ("init", "x0", "log_scale", "noisy")}
        parts: Stored = {
            name: [identity.pop(key, None) for key in keys] for name, keys in groups.items()
        }
        parts["problem"] = identity
        return {name: digest_of(part, in_full)[:8] for name, part in parts.items()}

    def _fresh_stamp(self) -> dict[str, str]:
        is_sparse = any(isinstance(part.matrix, SparseMatrix) for part in self._constraints.parts)
        marks = _BY_ENTRIES if is_sparse else {}
        if self.run.numerics > 2:  # for a reader that does not know the run
            flags = {name: "1" for name in ("maximize", "noisy") if name in self.run.identity}
            marks = marks | {"variables": str(self._dim)} | flags
        return self._digests(in_full=False) | marks | (self.run.fingerprint or {})

    def header(self, keeps_stamp: bool) -> str:
        """The stamp is that of the file that was read, or else this run's."""
        run, names, titles = self.run, self._names, list[str]()
        for title in (*self._titles, "failure"):
            while title in names or title in titles:
                title += "_"
            titles.append(title)
        digests = (self._stored if keeps_stamp else self._fresh_stamp()) | self._added
        if self._workers:
            stored = digests.get("batch", "")
            if stored.isdecimal() and int(stored):
                self.batch = agreed_batch("record", self.path, int(stored), self.batch)
            self.batch = self.batch or self._workers
            digests = digests | {"batch": str(self.batch)}
        listed = "".join(f" {name}={digest}" for name, digest in digests.items())
        stamp = f"check (gpa record {FORMAT} numerics {run.numerics} seed {run.seed}{listed})"
        return ",".join([*map(_as_text, [*names, *titles]), stamp]) + "\n"

    def line(self, row: Row) -> str:
        cells = [
            f"[{' '.join(_texts(numbers))}]" if len(numbers) != 8 else next(_texts(numbers))
            for numbers in row.outputs
        ]
        cells += map(str, row.event or ())
        last = row.check() + row.mark
        point = list(_texts(row.point))
        for j, choice in self._choices.items():
            label = choice.labels[int(float(point[j]))]
            point[j] = label if label[0] == "-" else _as_text(label)  # only a number begins so
        return ",".join([*point, *cells, _as_text(row.failure), last]) + "\n"

    def rows(self, points: Array, evaluated: Evaluated) -> Iterator[Row]:
        blocks = [self._returns.sign * evaluated.values]
        for i in self._kept:
            part, width = evaluated.parts[i], self._columns.get(i)
            blocks += list(np.broadcast_to(part, (len(part), width)).T) if width else [part]
        violations = evaluated.violations if self.run.numerics > 2 else None
        for i, outputs in enumerate(zip(*map(_each_row, blocks), strict=True)):
            fault = evaluated.faults.get(i)
            mark = INFEASIBLE_MARK * bool(violations is not None and violations[i])
            yield Row(points[i].tobytes(), outputs, fault.text if fault else "", mark)

    def evaluated(self, points: Array, rows: Sequence[Row]) -> Evaluated:
        values, *kept = stacked(
            [tuple(np.frombuffer(n)[None] for n in row.outputs) for row in rows]
        )
        for place, i in enumerate(self._kept):
            if width := self._columns.get(i):
                kept[place : place + width] = [np.hstack(kept[place : place + width])]
        blocks = [
            part.linear_values(points) if part.linear else kept.pop(0)
            for part in self._constraints.parts
        ]
        faults = {i: Fault(row.failure) for i, row in enumerate(rows) if row.failure}
        return self._constraints.judge(
            self._returns.sign * values[:, 0], blocks, tuple(kept), faults
        )

    def has_failed(self, row: Row) -> bool:
        """A point that a constraint kept from the objective has NaN too."""
        if not (row.failure or np.isnan(np.frombuffer(b"".join(row.outputs))).any()):
            return False
        return bool(self.evaluated(np.frombuffer(row.point)[None], [row]).failed()[0])

    def read(self, raw: bytes) -> list[Row]:
        if not raw or raw.isspace():
            return []
        text = decoded(raw)
        lines = dropwhile(
            lambda line: _PREAMBLE.match(line[1][0]), enumerate(_LINE.finditer(text), 1)
        )
        head = next((line[0] for _, line in lines), "")
        if not (stamp := STAMP.search(head)):
            raise self._refusal("is not a gpa record, or its first row has been changed")
        self._check_run(stamp)
        if head[stamp.end() :].strip(' ,;\t"'):
            raise self._refusal("has had columns added or moved; its last must be the check")
        mark = re.search(r"([,;\t|])[\s\"']*$", head[: stamp.start()])
        rows = []
        for number, line in lines:
            if line[0].strip(' ,;\t"'):
                try:
                    rows.append(self._row(line[0], mark[1] if mark else ","))
                except (ValueError, csv.Error) as error:
                    rest = text[line.end() :]  # a kill can tear only the last line
                    if rest and (_CHECK.search(line[0]) or rest.strip("\n")):
                        raise self._refusal(f"cannot be used: line {number} {error}") from None
        return rows

    def _check_run(self, stamp: re.Match[str]) -> None:
        if int(stamp["format"]) > FORMAT or int(stamp["numerics"]) > NUMERICS:
            raise self._refusal("is from a newer release of gpa")
        self._stored = dict(item.split("=") for item in stamp["digests"].split())
        causes = {
            "problem": "other bounds, names, constraints or another kind of objective",
            "method": "another method, other settings or another asynchronous",
            "start": "another x0, init, log_scale or noisy",
        }
        in_full = self._stored.keys().isdisjoint(_BY_ENTRIES)
        for name, digest in self._digests(in_full).items():
            if self._stored.get(name) != digest:
                raise self._refusal(f"is from another run, with {causes[name]}")
        if self.run.seed_is_drawn:
            self.run = self.run._replace(seed=int(stamp["seed"]))
        for name in ("numerics", "seed"):
            if int(stamp[name]) != (here := getattr(self.run, name)):
                raise self._refusal(
                    f"is from another run: {name} is {stamp[name]} there, but {here} here"
                )

    def budgets(self, max_evals: int, rows: int) -> list[tuple[int, int]]:
        """The `max_evals` of each call so far, after the number of rows from which it held. This
        call's is added, in the header too, unless the file has as many `rows` already."""
        stored = self._stored.get("budgets", "")
        numbers = [int(text) for text in stored.split("_") if rows and text.isdecimal()]
        listed = list(zip(numbers[::2], numbers[1::2], strict=False))
        if not listed or (listed[-1][1] != max_evals and rows < max_evals):
            listed = [
                *(pair for pair in listed if pair[0] < rows),
                (rows * bool(listed), max_evals),
            ]
        self._added = {"budgets": "_".join(str(number) for pair in listed for number in pair)}
        return listed

    def check_code(self) -> None:
        self.run.check_code(f"record {self.path}", self._stored)

    def _row(self, line: str, mark: str) -> Row:
        cells = (
            next(csv.reader([line], delimiter=mark, skipinitialspace=True))
            if '"' in line
            else line.split(mark)
        )
        width = self._dim + len(self._titles) + 2
        while len(cells) > width and not cells[-1].strip():
            cells.pop()
        if len(cells) != width:
            raise ValueError(
                f"has {len(cells)} cells instead of {width}; has a column been added or removed?"
            )
        candidates = [choice.levels(cells[j]) for j, choice in self._choices.items()]
        for levels in islice(product(*candidates), MOST_READINGS):
            for j, level in zip(self._choices, levels, strict=True):
                cells[j] = str(level)
            if (row := self._of_numbers(cells)).check() + row.mark == cells[-1].strip():
                return row
        raise ValueError(
            "does not have the numbers that were written. A spreadsheet rounds them to 15 "
            "digits when it saves the file, so save only a copy"
        )

    def _of_numbers(self, cells: list[str]) -> Row:
        numbers = [_numbers(cell) for cell in cells[:-2]]
        event = None
        if self._workers:
            counts = [cell[0] for cell in numbers[-len(Event._fields) :]]
            del numbers[-len(counts) :]
            event = Event(*(int(count) if math.isfinite(count) else 0 for count in counts))
        return Row(
            _bytes([cell[0] for cell in numbers[: self._dim]]),
            tuple(map(_bytes, numbers[self._dim :])),
            cells[-2].strip().removeprefix("'"),
            INFEASIBLE_MARK * cells[-1].strip().endswith(INFEASIBLE_MARK),
            event,
        )

    def _refusal(self, reason: str) -> ValueError:
        return left_alone("record", self.path, reason)


def _numbers(cell: str) -> list[float]:
    try:
        return [float(cell)]
    except ValueError:
        found = []
    for text in cell.strip().strip("[]").split() or ["nan"] * ("[" not in cell):
        try:
            number: float | None = float(text)
        except ValueError:
            number = math.nan if text == "NA" else read_number(text, decimal_comma=True)
        if number is None:
            raise ValueError(f"has {text!r} where a number belongs")
        found.append(number)
    return found
