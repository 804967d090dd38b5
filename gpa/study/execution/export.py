"""A sweep's runs in the formats of other tools."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gpa._system.files import replacing
from gpa._util import checks
from gpa._util.docstrings import spell_out
from gpa._util.text import as_cell
from gpa._util.types import PathLike, Stored
from gpa._util.version import VERSION
from gpa.study.definition.problems import OWN, Key
from gpa.study.execution.results import COLUMNS, Results, as_results, reported_error
from gpa.suites import get_suite

FIRST_OWN_ID = 1001  # IOHanalyzer numbers its functions
NOTHING_FOUND = 1e300  # its JSON has no infinity


def export(
    results: Results | PathLike,
    out: PathLike | None = None,
    *,
    format: str = "csv",
    methods: str | Iterable[str] = (),
    problems: str | Iterable[str] = (),
    dims: Any = None,
) -> Path:
    """Writes a sweep's finished runs in a form that other tools read.

    Parameters
    ----------
    results : Results or path
        The runs, or their folder.
    out : path, optional
        Where to write. The default is runs.csv, or ioh, in the sweep's folder.
    format : {"csv", "ioh"}
        "csv" is one file with a row for each run. "ioh" is a new folder with each run's history,
        for IOHanalyzer and IOHinspector.
    methods, problems, dims
        A choice among the runs, as for `Results.only`.

    Returns
    -------
    pathlib.Path
        What was written.

    Examples
    --------
    >>> from gpa import study
    >>> results = study.sweep(
    ...     out="results", suite="soco", dims=8, functions=1, methods="de,pso", runs=2, workers=1
    ... )
    >>> study.export(results).name
    'runs.csv'
    """
    kind = re.sub("^ioh(analy[sz]er|profiler)$", "ioh", str(format).lower())
    kind = checks.choice("format", kind, ("csv", "ioh"))
    results = as_results(results).only(methods, problems, dims)
    if not results.records:
        raise ValueError(
            f"{results.folder} has no such finished run, so there is nothing to export"
        )
    usual = results.folder / {"csv": "runs.csv", "ioh": "ioh"}[kind]
    path = usual if out is None else Path(out).expanduser()
    path.parent.mkdir(parents=True, exist_ok=True)
    (_as_csv if kind == "csv" else _as_ioh)(results, path)
    return path


spell_out(export, "methods", Results.only)


def _as_csv(results: Results, path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise ValueError(
            f"the file must end in .csv, got {path}; for a folder, give the format ioh"
        )
    columns = *COLUMNS, "fun", "feasible", "max_evals"
    with replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow(columns)
        for (_, key), records in results.groups.items():
            for record in records:
                row = {**results.problem(key), **record, "error": reported_error(record)}
                cells = (row[name] for name in columns)
                writer.writerow(
                    as_cell(c) if isinstance(c, str) else c if c == c else "" for c in cells
                )
        text.detach()


def _safe(text: object) -> str:
    return re.sub(r"[^A-Za-z0-9.=-]+", "-", str(text))[:60]


def _as_ioh(results: Results, folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ValueError(f"{folder} is not empty; remove it, or give another folder")
    labels = list(dict.fromkeys(label for label, _ in results.groups))
    own = sorted({str(key[1]) for _, key in results.groups if key[0] == OWN})
    infos: dict[Path, Stored] = {}
    for label, key in results.groups:
        suite, function, dim = key
        number = FIRST_OWN_ID + own.index(str(function)) if suite == OWN else int(function)
        name = str(function) if suite == OWN else get_suite(suite).titles[number - 1]
        place = folder / f"{labels.index(label) + 1}-{_safe(label)}" / suite
        data = f"data_f{number}_{_safe(name)}/IOHprofiler_f{number}_DIM{dim}.dat"
        scenario = {
            "dimension": dim,
            "path": data,
            "runs": _ioh_runs(results, label, key, place / data),
        }
        info = {
            "version": "0.3.3",  # of the format
            "suite": suite,
            "function_id": number,
            "function_name": name,
            "maximization": results.shown_sign(key) < 0,
            "algorithm": {"name": label, "info": f"run by gpa {VERSION}"},
            "attributes": ["evaluations", "raw_y"],
            "scenarios": [],
        }
        path = place / f"IOHprofiler_f{number}_{_safe(name)}.json"
        infos.setdefault(path, info)["scenarios"].append(scenario)
    for path, info in infos.items():
        path.write_text(json.dumps(info, indent=1))


def _ioh_runs(results: Results, label: str, key: Key, path: Path) -> list[Stored]:
    """As in ioh's own logs, raw_y is the error where the optimum is known, and else the value."""
    records, sign, runs = results.groups[label, key], results.shown_sign(key), []
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w") as file:
        for record, details in zip(records, results.each_details(records), strict=False):
            rows = results.progress(record, details["history"]).tolist()
            steps = {max(int(count), 1): value for count, value in rows if value < math.inf}
            best = min(steps.values(), default=NOTHING_FOUND)
            last = max(record["nfev"], 1)
            steps = dict(sorted(({1: NOTHING_FOUND, last: best} | steps).items()))
            file.write("evaluations raw_y\n")
            file.writelines(f"{count} {sign * value!r}\n" for count, value in steps.items())
            found_at = next(count for count, value in steps.items() if value == best)
            found = {"evals": found_at, "y": sign * max(best, -NOTHING_FOUND), "x": details["x"]}
            runs.append({"instance": record.get("instance", 1), "evals": last, "best": found})
    return runs
