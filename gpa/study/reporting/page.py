"""One self-contained HTML page about a sweep, and its tables as files."""

import base64
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gpa import _checks
from gpa._extras import require
from gpa._files import replacing
from gpa._version import VERSION
from gpa.study.execution.results import Results, load
from gpa.study.reporting.blocks import Block, blocks
from gpa.study.reporting.figures import figures
from gpa.study.reporting.means_file import read_means
from gpa.study.reporting.statistics import LEVEL
from gpa.study.reporting.tables import Table, shown

FORMATS = {"csv": Table.to_csv, "md": Table.to_markdown, "tex": Table.to_latex}

PathLike = str | os.PathLike[str]


def write_page(
    results: Results | PathLike,
    out: PathLike | None,
    compare: PathLike | None,
    baseline: str | None,
    tables: PathLike | None,
    more_tables: Sequence[Callable[[Block], Table]],
) -> Path:
    """`gpa.study.report` describes the arguments. Each of `more_tables` adds one to each block."""
    results = results if isinstance(results, Results) else load(results)
    jinja2 = require("jinja2", "report")
    others = None if compare is None else read_means(compare)
    if not results.records:
        raise ValueError(f"{results.folder} has no finished run yet, so there is nothing to report")
    if baseline is not None:
        _checks.choice("baseline", baseline, results.manifest["methods"])
    ours = {key for _, key in results.groups}
    if others is not None and not any(key in ours for means in others.values() for key in means):
        raise ValueError(f"{compare} has no problem in common with {results.folder}")
    path = results.folder / "report.html" if out is None else Path(out).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"the report's file must end in .html, got {path}")

    def tables_of(block: Block) -> list[Table]:
        found = [*block.tables(baseline), *(make(block) for make in more_tables)]
        found.append(block.against(others or {}, "compared", "Against your file"))
        return [table for table in found if table.rows]

    sections: list[dict[str, Any]] = [
        {
            "block": b,
            "verdict": _verdict(b),
            "tables": tables_of(b),
            "figures": figures(b),
        }
        for b in blocks(results)
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gpa.study.reporting"), autoescape=True
    )
    environment.filters.update(shown=shown, base64=_base64)
    page = environment.get_template("report.html").render(
        results=results,
        sections=sections,
        formats=FORMATS,
        version=VERSION,
        data=_data_used(results),
    )
    _write(path, page)
    for table in (table for section in sections for table in section["tables"] if tables):
        for suffix, render in FORMATS.items():
            _write(Path(tables or "").expanduser() / f"{table.name}.{suffix}", render(table))
    return path


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(text.encode())


def _base64(data: str | bytes) -> str:
    return base64.b64encode(data.encode() if isinstance(data, str) else data).decode()


def _verdict(block: Block) -> str:
    best, test = block.ranked[0], block.friedman
    known = sum(map(block.has_optimum, block.keys))
    solves = f"solves {block.solved(best)} of {known} problems" if known else ""
    if test is None:
        return (
            f"{best} {solves}."
            if solves and len(block.labels) == 1
            else "No methods can be ranked."
        )
    if (test.ranks == test.ranks[0]).all():
        return "All methods rank alike."
    behind = int((test.holm < LEVEL).sum()) if test.p_value < LEVEL else 0
    lead = f"Its lead over {behind} of the {len(block.labels) - 1} others" if behind else "No lead"
    return f"{best} ranks first{f' and {solves}' if solves else ''}. {lead} is significant."


def _data_used(results: Results) -> dict[str, list[str]]:
    """For each kind of shift data, the functions that used it."""
    used: dict[str, dict[str, None]] = {}
    for problem in results.manifest["problems"].values():
        suite, function, _ = problem["key"]
        used.setdefault(problem["identity"]["data"], {})[f"{suite}:{function}"] = None
    return {data: list(names) for data, names in used.items()}
