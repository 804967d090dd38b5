"""One self-contained HTML page about a sweep, and its tables as files."""

import base64
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gpa._util import checks
from gpa._util.extras import require
from gpa._util.text import counted
from gpa._util.types import PathLike
from gpa._util.version import VERSION
from gpa.study.definition.problems import case_name
from gpa.study.execution.results import Results
from gpa.study.execution.status import status
from gpa.study.execution.store import identity_of
from gpa.study.reporting.blocks import MOST_COMPARED, Block, blocks
from gpa.study.reporting.canvas import our_look, write_file
from gpa.study.reporting.comparisons import against, comparisons
from gpa.study.reporting.figures import figures
from gpa.study.reporting.means_file import read_means
from gpa.study.reporting.statistics import LEVEL
from gpa.study.reporting.tables import Table, shown
from gpa.suites import FLOOR

FORMATS = {"csv": Table.to_csv, "md": Table.to_markdown, "tex": Table.to_latex}


def write_page(
    results: Results,
    out: PathLike | None,
    compare: PathLike | None,
    baseline: str | None,
    tables: PathLike | None,
    figure_folder: PathLike | None,
    more_tables: Sequence[Callable[[Block], Table]],
) -> Path:
    """`gpa.study.report` describes the arguments. Each of `more_tables` adds one to each block."""
    jinja2 = require("jinja2", "report")
    others = None if compare is None else read_means(compare)
    if not results.records:
        raise ValueError(
            f"{results.folder} has no such finished run, so there is nothing to report"
        )
    if baseline is not None:
        checks.choice("baseline", baseline, results.manifest["methods"])
    ours = {key for _, key in results.groups}
    if others is not None and not any(key in ours for means in others.values() for key in means):
        raise ValueError(f"{compare} has no problem in common with {results.folder}")
    path = results.folder / "report.html" if out is None else Path(out).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"the report's file must end in .html, got {path}")

    def tables_of(block: Block) -> list[Table]:
        found = [*comparisons(block, baseline), *(make(block) for make in more_tables)]
        found.append(against(block, others or {}, "compared", "Against your file"))
        return [table for table in found if table.rows]

    def figures_of(block: Block) -> list[tuple[str, str, bytes]]:
        found = []
        with our_look():
            for figure in figures(block):
                found.append((figure.title, figure.caption, svg := figure.saved("svg")))
                if figure_folder:
                    figure.write(Path(figure_folder, f"{block.name}-{figure.name}"), svg=svg)
        del block.courses  # they are large, and no longer needed
        return found

    sections: list[dict[str, Any]] = [
        {
            "block": b,
            "verdict": _verdict(b),
            "tables": tables_of(b),
            "figures": figures_of(b),
        }
        for b in blocks(results)
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gpa.study.reporting"), autoescape=True
    )
    environment.filters.update(shown=shown, base64=_base64, counted=counted)
    page = environment.get_template("report.html").render(
        results=results,
        sections=sections,
        formats=FORMATS,
        version=VERSION,
        data=_data_used(results),
        cautions=_cautions(results),
        most=MOST_COMPARED,
    )
    write_file(path, page)
    for table in (table for section in sections for table in section["tables"] if tables):
        for suffix, render in FORMATS.items():
            write_file(Path(tables or "", f"{table.name}.{suffix}"), render(table))
    return path


def _base64(data: str | bytes) -> str:
    return base64.b64encode(data.encode() if isinstance(data, str) else data).decode()


def _verdict(block: Block) -> str:
    best, test = block.ranked[0], block.friedman
    known = sum(map(block.has_optimum, block.keys))
    solves = f"solves {block.solved(best)} of {counted(known, 'problem')}" if known else ""
    if test is None:
        return (
            f"{best} {solves}."
            if solves and len(block.labels) == 1
            else "No methods can be ranked."
        )
    if (test.ranks == test.ranks[0]).all():
        return "All methods rank alike."
    behind = int((test.holm < LEVEL).sum()) if test.p_value < LEVEL else 0
    lead = (
        f"Its lead over {behind} of {counted(len(block.labels) - 1, 'other')}"
        if behind
        else "No lead"
    )
    return f"{best} ranks first{f' and {solves}' if solves else ''}. {lead} is significant."


def _cautions(results: Results) -> list[str]:
    """What a reader must know before trusting the page."""
    found, cautions = status(results), []
    if found.missing:
        cautions.append(
            f"This sweep {'seems' if found.inferred else 'is'} unfinished: it still lacks "
            f"{counted(found.missing, 'run')}, so the results may change. "
            "Repeat the sweep's command to finish it."
        )
    if found.shard:
        cautions.append(f"This is only shard {found.shard} of a study. Join all with gpa merge.")
    if infeasible := sum(not record["feasible"] for record in results.records):
        cautions.append(f"{counted(infeasible, 'run')} found no feasible point.")
    if failed := sum(record.get("nfail", 0) for record in results.records):
        cautions.append(f"{counted(failed, 'evaluation')} failed or gave NaN, and ranked worst.")
    cautions += results.overflows()
    below = {
        case_name(identity_of(r).key): None
        for r in results.records
        if r["feasible"] and r["error"] < -max(FLOOR, 1e-6 * abs(r["fun"]))
    }
    if below:
        cautions.append(
            f"Runs beat the stated optimum of {', '.join(below)}, and count as solved. Is it right?"
        )
    return cautions


def _data_used(results: Results) -> dict[str, list[str]]:
    """For each kind of shift data, the functions that used it."""
    used: dict[str, dict[str, None]] = {}
    for problem in results.manifest["problems"].values():
        suite, function, _ = problem["key"]
        used.setdefault(problem["identity"]["data"], {})[f"{suite}:{function}"] = None
    return {data: list(names) for data, names in used.items()}
