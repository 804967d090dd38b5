"""Reading a sweep's folder."""

import json
import math
import os
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gpa._extras import require
from gpa._types import Array, Stored
from gpa.study.definition.problems import Key, case_name
from gpa.study.execution import store
from gpa.study.execution.manifest import read_manifest
from gpa.study.execution.records import Manifest, Record, identity_of
from gpa.suites import FLOOR

COLUMNS = ("method", "suite", "function", "dim", "run", "seed", "error", "nfev", "seconds")


class Results:
    """The runs in a folder, as it stood when first read.

    Attributes
    ----------
    records : list of dict
        One for each finished run, ordered by method, problem and run. `details` has the rest.
    failures : list of dict
        The runs whose last attempt failed, each with its traceback under "failure".
    manifest : dict
        The study's seed, each method's settings, and each problem's budget and data.
    """

    def __init__(self, folder: Path, manifest: Manifest | None = None) -> None:
        self.folder, self.manifest = folder, manifest or read_manifest(folder)

    @cached_property
    def _latest(self) -> list[Record]:
        latest = {identity_of(r): r for r, _ in store.read_records(self.folder)}
        self.manifest = read_manifest(self.folder)  # a running sweep may have added to it
        places = {label: place for place, label in enumerate(self.manifest["methods"])}
        return sorted(
            latest.values(),
            key=lambda r: (places[r["method"]], r["suite"], r["dim"], r["function"], r["run"]),
        )

    @cached_property
    def records(self) -> list[Record]:
        return [record for record in self._latest if "failure" not in record]

    @cached_property
    def failures(self) -> list[Record]:
        return [record for record in self._latest if "failure" in record]

    @cached_property
    def groups(self) -> dict[tuple[str, Key], list[Record]]:
        """The records of each method on each problem."""
        groups: dict[tuple[str, Key], list[Record]] = {}
        for r in self.records:
            groups.setdefault(identity_of(r)[:2], []).append(r)
        return groups

    def __len__(self) -> int:
        return len(self.records)

    def __repr__(self) -> str:
        return f"<{len(self):,} runs in {self.folder}>"

    def problem(self, key: Key) -> Stored:
        """A problem's max_evals, data and optimum."""
        identity: Stored = self.manifest["problems"][case_name(key)]["identity"]
        return identity

    def outcomes(self, label: str, key: Key) -> Array:
        """What is compared: errors floored at 1e-8, or values where no optimum is known.
        An infeasible or NaN result counts as +inf."""
        known = self.problem(key)["optimum"] is not None
        return np.array(
            [
                math.inf
                if not r["feasible"] or math.isnan(r["fun"])
                else (max(r["error"], FLOOR) if known else r["fun"])
                for r in self.groups.get((label, key), [])
            ]
        )

    def details(self, record: Record) -> Stored:
        """A run's best point `x`, `history` and `trajectory`."""
        return next(self.each_details([record]))

    def each_details(self, records: Iterable[Record]) -> Iterator[Stored]:
        return map(json.loads, self.each_details_text(records))

    def each_details_text(self, records: Iterable[Record]) -> Iterator[bytes]:
        path = self.folder / store.DETAILS
        if not path.is_file():
            raise ValueError(f"{path} is missing; restore it from a copy")
        with path.open("rb") as file:
            yield from (store.read_details(file, record) for record in records)

    def to_frame(self, *extra: str) -> Any:
        """A pandas table with one row for each run. `extra` may name "fun" and "feasible"."""
        return require("pandas", "report").DataFrame(self.records, columns=[*COLUMNS, *extra])


def load(folder: str | os.PathLike[str]) -> Results:
    """Opens a sweep's folder for reading. This is safe while a sweep writes to it."""
    return Results(Path(folder).expanduser())
