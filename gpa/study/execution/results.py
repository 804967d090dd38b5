"""Reading a sweep's folder."""

import json
import math
import os
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpa._util.extras import require
from gpa._util.text import counted
from gpa._util.types import Array, PathLike, Stored
from gpa.problems.references import parse_numbers
from gpa.study.definition.problems import Key, case_name
from gpa.study.definition.study import Study
from gpa.study.execution import store
from gpa.study.execution.manifest import (
    Manifest,
    chosen_keys,
    chosen_labels,
    read_manifest,
    without,
)
from gpa.study.execution.store import StoredRun, identity_of
from gpa.suites import FLOOR
from gpa.suites.builtin import why_infinite

COLUMNS = ("method", "suite", "function", "dim", "run", "seed", "error", "nfev", "seconds")


def _lean(record: Any) -> Any:
    """With one copy of each key and name among all records, which halves their memory."""
    if isinstance(record, dict):
        return {sys.intern(key): _lean(value) for key, value in record.items()}
    return sys.intern(record) if isinstance(record, str) else record


def reported_error(record: StoredRun) -> float:
    return record["error"] if record["feasible"] and not math.isnan(record["fun"]) else math.inf


class Results:
    """The runs in a sweep's folder, as it stood when first read. `sweep` and `load` return one.

    Attributes
    ----------
    records : list of dict
        One for each finished run, ordered by method, problem and run.
    failures : list of dict
        The runs whose last attempt failed. Each has its traceback under "failure".
    manifest : dict
        The study's seed, each method's settings, and each problem's budget and data.

    Examples
    --------
    >>> from gpa import study
    >>> results = study.sweep(
    ...     out="results", suite="soco", dims=8, functions=1, methods="de,pso", runs=2, workers=1
    ... )
    >>> first = results.records[0]
    >>> first["method"], first["nfev"], len(results.details(first)["x"])
    ('de', 40000, 8)
    """

    def __init__(self, folder: Path, manifest: Manifest | None = None) -> None:
        self.folder, self.manifest = folder, manifest or read_manifest(folder)
        self.swept: Study | None = None  # the study of the sweep that returned this

    @cached_property
    def _latest(self) -> list[StoredRun]:
        latest = {identity_of(r): _lean(r) for r, _ in store.read_records(self.folder)}
        self.manifest = read_manifest(self.folder)  # a running sweep may have added to it
        places = {label: place for place, label in enumerate(self.manifest["methods"])}
        names = {tuple(problem["key"]) for problem in self.manifest["problems"].values()}
        return sorted(
            (r for run, r in latest.items() if run.label in places and run.key in names),
            key=lambda r: (places[r["method"]], r["suite"], r["dim"], r["function"], r["run"]),
        )

    @cached_property
    def records(self) -> list[StoredRun]:
        return [record for record in self._latest if "failure" not in record]

    @cached_property
    def failures(self) -> list[StoredRun]:
        return [record for record in self._latest if "failure" in record]

    @cached_property
    def groups(self) -> dict[tuple[str, Key], list[StoredRun]]:
        """The records of each method on each problem."""
        groups: dict[tuple[str, Key], list[StoredRun]] = {}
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

    def shown_sign(self, key: Key) -> int:
        """The factor that turns an outcome back into the user's own number."""
        problem = self.problem(key)
        return -1 if problem.get("maximize") and problem["optimum"] is None else 1

    def overflows(self) -> list[str]:
        """A sentence or two for each benchmark problem on which some runs saw no finite value."""
        counts = Counter(identity_of(r).key for r in self.records if r["fun"] == math.inf)
        return [
            f"{counted(count, 'run')} on {case_name(key)} found no finite value. {why}"
            for key, count in counts.items()
            if (why := why_infinite(*key))
        ]

    def only(
        self,
        methods: str | Iterable[str] = (),
        problems: str | Iterable[str] = (),
        dims: Any = None,
    ) -> "Results":
        """Chooses some of the runs.

        Parameters
        ----------
        methods : str or iterable of str
            The labels of the methods to take, in this order. The default is all.
        problems : str or iterable of str
            The problems to take: names of your own, suites, or functions as in "soco:1-5".
        dims : int, str or sequence of int
            Takes only the problems with so many variables.

        Returns
        -------
        Results
        """
        if not (methods or problems or dims):
            return self
        latest, manifest = self._latest, self.manifest
        labels = chosen_labels(manifest, methods) or list(manifest["methods"])
        every = {tuple(problem["key"]) for problem in manifest["problems"].values()}
        keys = chosen_keys(manifest, problems) or every
        if dims:
            keys = {key for key in keys if key[2] in parse_numbers("dims", dims)}
        left_out = manifest["methods"].keys() - labels, {case_name(key) for key in every - keys}
        part = Results(self.folder, without(manifest, *left_out))
        part.manifest["methods"] = {label: manifest["methods"][label] for label in labels}
        places = {label: place for place, label in enumerate(labels)}
        kept = [r for r in latest if r["method"] in places and identity_of(r).key in keys]
        part._latest = sorted(kept, key=lambda r: places[r["method"]])
        return part

    def outcomes(self, label: str, key: Key, floor: float = FLOOR) -> Array:
        """What is compared: errors, raised to `floor`, or values where no optimum is known.
        Lower is better, so values that are maximised are negated. An infeasible or NaN result
        counts as +inf."""
        known, sign = self.problem(key)["optimum"] is not None, self.shown_sign(key)
        return np.array(
            [
                math.inf
                if not r["feasible"] or math.isnan(r["fun"])
                else (max(r["error"], floor) if known else sign * r["fun"])
                for r in self.groups.get((label, key), [])
            ]
        )

    def progress(self, record: StoredRun, history: ArrayLike) -> Array:
        """A run's history as rows of an evaluation and the outcome by then, with no floor. That is
        +inf until a feasible point has been found."""
        problem = self.problem(identity_of(record).key)
        sign = -1 if problem.get("maximize") else 1
        evaluations, values = (np.reshape(history, (-1, 2)) * [1.0, sign]).T
        # Release 0.1.0 did not store this. The best value can rise only while it is infeasible.
        start = record.get(
            "feasible_from", evaluations[1:][values[1:] > values[:-1]].max(initial=0)
        )
        counts = record["feasible"] and start is not None and evaluations >= start
        # In a noisy run, lucky values lie below the final estimate.
        values = np.maximum(values, sign * record["fun"])
        values -= sign * (record.get("optimum", problem["optimum"]) or 0)
        return np.column_stack([evaluations, np.where(counts & ~np.isnan(values), values, np.inf)])

    def each_progress(self, records: Sequence[StoredRun]) -> Iterator[Array]:
        for record, text in zip(records, self.each_details_text(records), strict=False):
            # Only this part is parsed, since the rest is long.
            history = text.partition(b'"history":')[2].partition(b',"trajectory"')[0]
            yield self.progress(record, json.loads(history))

    def details(self, record: StoredRun) -> Stored:
        """Reads the bulky parts of a run.

        Parameters
        ----------
        record : dict
            One of `records`.

        Returns
        -------
        dict
            The run's best point under "x", and its "history" and "trajectory".
        """
        return next(self.each_details([record]))

    def each_details(self, records: Iterable[StoredRun]) -> Iterator[Stored]:
        return map(json.loads, self.each_details_text(records))

    def each_details_text(self, records: Iterable[StoredRun]) -> Iterator[bytes]:
        path = self.folder / store.DETAILS
        if not path.is_file():
            raise ValueError(f"{path} is missing; {store.MEND}")
        with path.open("rb") as file:
            yield from (store.read_details(file, record) for record in records)

    def to_frame(self, *extra: str) -> Any:
        """Makes a pandas table with one row for each run.

        Parameters
        ----------
        *extra : {"fun", "feasible"}
            Further columns.

        Returns
        -------
        pandas.DataFrame
            Its column "error" is +inf for a run that found no feasible point with a finite value,
            and NaN if the optimum is unknown.
        """
        frame = require("pandas", "report").DataFrame(self.records, columns=[*COLUMNS, *extra])
        frame["error"] = np.array([*map(reported_error, self.records)])
        return frame


def load(folder: str | os.PathLike[str]) -> Results:
    """Opens a sweep's folder for reading. This is safe while a sweep writes to it.

    Parameters
    ----------
    folder : path
        The folder.

    Returns
    -------
    Results

    Examples
    --------
    >>> from gpa import study
    >>> results = study.sweep(
    ...     out="results", suite="soco", dims=8, functions=1, methods="de,pso", runs=2, workers=1
    ... )
    >>> study.load("results").to_frame().method.tolist()
    ['de', 'de', 'pso', 'pso']
    """
    return Results(Path(folder).expanduser())


def as_results(given: Results | PathLike) -> Results:
    return given if isinstance(given, Results) else load(given)
