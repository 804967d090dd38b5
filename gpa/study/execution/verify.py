"""Checking that a folder's runs give the same bits when they are repeated."""

import json
import os
from typing import Any, NamedTuple

import numpy as np

from gpa import _core
from gpa._system.machine import host_name
from gpa._util import checks
from gpa._util.types import Stored
from gpa.methods import get_method
from gpa.methods.digests import Verdict, summed
from gpa.methods.digests import verify_machine as verify_machine
from gpa.parallel.blas import ONE_THREAD, limited
from gpa.parallel.mpi import among_ranks
from gpa.parallel.mpi.ranks import rank_pool
from gpa.study.definition.methods import Entry
from gpa.study.definition.problems import OWN, Case, Key, case_name
from gpa.study.definition.study import Study, Unit
from gpa.study.definition.study_file import read_study
from gpa.study.execution.manifest import Manifest
from gpa.study.execution.one_run import execute
from gpa.study.execution.results import Results, as_results


def verify_results(
    results: Results | str | os.PathLike[str],
    sample: int = 10,
    study: Study | str | os.PathLike[str] | None = None,
    comm: Any = None,
) -> Verdict:
    """Repeats some of a sweep's runs, and checks that they give the stored results bit for bit.

    Parameters
    ----------
    results : Results or path
        The runs, or their folder.
    sample : int
        How many runs to repeat. They are spread over the folder.
    study : Study or path, optional
        A folder holds no code, so runs of your own problems, algorithms or solvers need this.
    comm : mpi4py communicator, optional
        Every rank of it repeats those runs. Only rank 0 needs the folder.

    Returns
    -------
    Verdict
        A named tuple: the number `checked`, a list of `mismatches` in words, and the number of
        runs that were `skipped` for lack of their code.

    Examples
    --------
    >>> from gpa import study
    >>> results = study.sweep(
    ...     out="results", suite="soco", dims=8, functions=1, methods="de,pso", runs=2, workers=1
    ... )
    >>> study.verify_results(results, sample=2)
    Verdict(checked=2, mismatches=[], skipped=0)
    """

    def read() -> Study | None:
        return study if isinstance(study, Study | None) else read_study(study)

    if not among_ranks(comm):
        given = read()
        return _repeat(_pick(results, sample, given), given)
    with rank_pool(comm) as ranks:
        given = ranks.each(read)
        picked = ranks.from_first(lambda: _pick(results, sample, given))
        return ranks.together(lambda: _repeat(picked, given), summed)


class _Sample(NamedTuple):
    manifest: Manifest
    runs: list[Stored]  # each a record with its details
    skipped: int


def _rebuilt(manifest: Manifest, study: Study | None) -> tuple[dict[str, Entry], dict[Key, Case]]:
    """The methods and problems of the study, and those of the folder that need no code."""
    entries = {entry.label: entry for entry in study.entries} if study else {}
    cases = {case.key: case for case in study.cases} if study else {}
    for label, method in manifest["methods"].items():
        if label not in entries and method["recipe"] and method["recipe"]["settings"] is not None:
            entries[label] = Entry(
                label, get_method(method["recipe"]["name"], **method["recipe"]["settings"])
            )
    for problem in manifest["problems"].values():
        key = tuple(problem["key"])
        if key not in cases and key[0] != OWN:
            cases[key] = Case(key, 1, problem["identity"]["max_evals"], problem["data_dir"])
    return entries, cases


def _pick(folder: Results | str | os.PathLike[str], sample: int, study: Study | None) -> _Sample:
    results = as_results(folder)
    groups = results.groups  # first, since reading the runs brings the manifest up to date
    entries, cases = _rebuilt(results.manifest, study)
    records = [
        record
        for (label, key), group in groups.items()
        if label in entries and key in cases
        for record in group
    ]
    if not records:
        raise ValueError(f"no run in {results.folder} can be repeated; give the study that made it")
    count = min(checks.integer("sample", sample, 1), len(records))
    picked = [records[i] for i in np.linspace(0, len(records) - 1, count).round().astype(int)]
    runs = [{**record, **results.details(record)} for record in picked]
    return _Sample(results.manifest, runs, len(results) - len(records))


def _repeat(sample: _Sample, study: Study | None) -> Verdict:
    entries, cases = _rebuilt(sample.manifest, study)
    mismatches = []
    for old in sample.runs:
        case = cases[old["suite"], old["function"], old["dim"]]
        data = sample.manifest["problems"][case_name(case.key)]["identity"]["data"]
        numerics = sample.manifest["numerics"]
        unit = Unit(entries[old["method"]], case, old["run"], old["seed"], numerics)
        with limited(ONE_THREAD):
            mismatch = _rerun(old, data, unit)
        # Releases up to 0.2.0 left BLAS its threads in a sweep with one worker.
        mismatches.append(mismatch if mismatch and _rerun(old, data, unit) else None)
    return Verdict(len(sample.runs), list(filter(None, mismatches)), sample.skipped)


def _rerun(old: Stored, data: str, unit: Unit) -> str | None:
    name = f"{unit.entry.label} on {case_name(unit.case.key)}, run {unit.run}"
    if data != (here := unit.case.describe(unit.numerics)["identity"]["data"]):
        raise ValueError(f"{name} used the data {data!r}, not {here!r}; check GPA_SOCO_DATA")
    again, details = execute(unit)
    if "failure" in again:
        return f"{name} now fails: {again['failure'].splitlines()[-1]}"
    new = again | json.loads(details)
    for part in ("fun", "nfev", "x", "history", "trajectory"):
        if json.dumps(old[part]) != json.dumps(new[part]):
            return f"{name} differs in {part} on {host_name()}, instruction set {_core.PATH}"
    return None
