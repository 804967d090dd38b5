"""A sweep's report: the page, with the thesis's figures beside the sweep's own."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gpa.study.execution.results import Results, load
from gpa.study.reporting.page import PathLike, write_page
from gpa.study.thesis.published import against_published, beside_thesis


def report(
    results: Results | PathLike,
    out: PathLike | None = None,
    *,
    compare: PathLike | None = None,
    baseline: str | None = None,
    tables: PathLike | None = None,
    figures: PathLike | None = None,
    methods: str | Iterable[str] = (),
    problems: str | Iterable[str] = (),
    dims: Any = None,
) -> Path:
    """Writes the page, by default as report.html in the sweep's folder, and returns its path.

    `compare` is a CSV file of other results to count against. `baseline` is the label that the
    others are measured against, by default the first. `tables` is a folder that gets every table
    as CSV, Markdown and LaTeX; the page links the same files. `figures` is a folder that gets every
    figure as PDF, SVG and PNG. `methods` are the labels to show, in order. `problems` are names of
    your own, suites, or functions as in "soco:1-5", and `dims` are numbers of variables.
    """
    chosen = (results if isinstance(results, Results) else load(results)).only(
        methods, problems, dims
    )
    return write_page(
        chosen, out, compare, baseline, tables, figures, [beside_thesis, against_published]
    )
