"""Checking that this machine gives the bits that others gave."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpa import _checks, _core
from gpa._types import Stored
from gpa._version import NUMERICS
from gpa.methods import METHODS, get_method
from gpa.problems import SUITES, Problem, cec2013, soco
from gpa.study.cases import OWN, Case, case_name
from gpa.study.entries import Entry
from gpa.study.execute import execute
from gpa.study.results import Results, load
from gpa.study.spec import Study, Unit
from gpa.study.study_file import read_study

DIGESTS = Path(__file__).parent / "data" / "digests.json"


class Verdict(NamedTuple):
    checked: int
    mismatches: list[str]
    skipped: int = 0


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def compute_digests() -> dict[str, str]:
    """Of every built-in function's values, and of seeded runs of every method."""
    digests = {}
    for suite in SUITES.values():
        for function in suite.functions:
            problem = _shipped(suite.name, function, 30)
            unit = _core.sample("uniform", function, 13 * 30).reshape(13, 30)
            digests[problem.name] = _digest(problem((2 * unit - 1) * problem.bounds[:, 1]).tolist())
    problems = _shipped("soco", 14, 11), _shipped("soco", 5, 8), _shipped("cec2013", 28, 5)
    for name in METHODS:
        runs = [get_method(name).minimize(p, seed=2019, max_evals=4000 * p.dim) for p in problems]
        digests[name] = _digest([(r.x.tolist(), r.fun, r.nfev, r.trajectory) for r in runs])
    return digests


def _shipped(suite: str, function: int, dim: int) -> Problem:
    return soco(function, dim, data_dir="") if suite == "soco" else cec2013(function, dim)


def verify_machine(comm: Any = None) -> Verdict:
    """Recomputes the stored digests here, or on every rank of `comm`."""

    def compare() -> list[str]:
        place = (
            f"{os.uname().nodename}, rank {comm.rank if comm else 0}, instruction set {_core.PATH}"
        )
        return [
            f"{name} on {place}: expected {expected[name]}, got {digest}"
            for name, digest in compute_digests().items()
            if digest != expected[name]
        ]

    expected = json.loads(DIGESTS.read_text())
    if comm is None:
        return Verdict(len(expected), compare())
    from gpa.parallel.mpi import all_or_nothing

    _, found = all_or_nothing(comm, compare, list)
    return Verdict(len(expected) * comm.size, [line for lines in found for line in lines])


def verify_results(
    results: Results | str | os.PathLike[str],
    sample: int = 10,
    study: Study | str | os.PathLike[str] | None = None,
) -> Verdict:
    """Reruns `sample` runs, spread over the folder, and compares all that was stored of them.

    A folder holds no code. Runs of your own problems, engines or solvers need their `study`.
    """
    results = results if isinstance(results, Results) else load(results)
    if results.manifest["numerics"] != NUMERICS:
        raise ValueError(
            f"{results.folder} has numerics {results.manifest['numerics']}, and this gpa has "
            f"{NUMERICS}; verify it with the release that made it"
        )
    given = study if isinstance(study, Study | None) else read_study(study)
    entries = {entry.label: entry for entry in given.entries} if given else {}
    cases = {case.key: case for case in given.cases} if given else {}
    for label, method in results.manifest["methods"].items():
        if label not in entries and method["recipe"] and method["recipe"]["settings"] is not None:
            entries[label] = Entry(
                label, get_method(method["recipe"]["name"], **method["recipe"]["settings"])
            )
    for problem in results.manifest["problems"].values():
        key = tuple(problem["key"])
        if key not in cases and key[0] != OWN:
            cases[key] = Case(key, 1, problem["identity"]["max_evals"], problem["data_dir"])
    units = [
        (record, Unit(entries[label], cases[key], record["run"], record["seed"]))
        for (label, key), records in results.groups.items()
        if label in entries and key in cases
        for record in records
    ]
    if not units:
        raise ValueError(f"no run in {results.folder} can be repeated; give the study that made it")
    count = min(_checks.integer("sample", sample, 1), len(units))
    picked = [units[i] for i in np.linspace(0, len(units) - 1, count).round().astype(int)]
    mismatches = [found for record, unit in picked if (found := _rerun(results, record, unit))]
    return Verdict(count, mismatches, len(results) - len(units))


def _rerun(results: Results, record: Stored, unit: Unit) -> str | None:
    name = f"{unit.entry.label} on {case_name(unit.case.key)}, run {unit.run}"
    stored, here = results.problem(unit.case.key)["data"], unit.case.describe()["identity"]["data"]
    if stored != here:
        raise ValueError(f"{name} used the data {stored!r}, not {here!r}; check GPA_SOCO_DATA")
    again, details = execute(unit)
    if "failure" in again:
        return f"{name} now fails: {again['failure'].splitlines()[-1]}"
    old, new = record | results.details(record), again | json.loads(details)
    for part in ("fun", "nfev", "x", "history", "trajectory"):
        if json.dumps(old[part]) != json.dumps(new[part]):
            return (
                f"{name} differs in {part} on {os.uname().nodename}, instruction set {_core.PATH}"
            )
    return None
