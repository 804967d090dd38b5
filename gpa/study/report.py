"""A sweep's report: the page, with the thesis's figures beside the sweep's own."""

from pathlib import Path

from gpa.study.execution.results import Results
from gpa.study.reporting.page import PathLike, write_page
from gpa.study.thesis.published import against_published, beside_thesis


def report(
    results: Results | PathLike,
    out: PathLike | None = None,
    *,
    compare: PathLike | None = None,
    baseline: str | None = None,
    tables: PathLike | None = None,
) -> Path:
    """Writes the page, by default as report.html in the sweep's folder, and returns its path.

    `compare` is a CSV file of other results to count against. `baseline` is the label that the
    others are measured against, by default the first. `tables` is a folder that gets every table
    as CSV, Markdown and LaTeX; the page links the same files.
    """
    return write_page(results, out, compare, baseline, tables, [beside_thesis, against_published])
