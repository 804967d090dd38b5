"""A sweep's report: the page, with the thesis's figures beside the sweep's own."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gpa._util.docstrings import spell_out
from gpa._util.types import PathLike
from gpa.study.execution.results import Results, as_results
from gpa.study.reporting.page import write_page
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
    """Writes one web page with the statistics, tables and figures of a sweep.

    It needs the packages of the extra "report".

    Parameters
    ----------
    results : Results or path
        The runs, or their folder.
    out : path, optional
        The page. The default is report.html in the sweep's folder.
    compare : path, optional
        A CSV file of other people's results to compare with, as `read_means` reads it.
    baseline : str, optional
        The label of the method that the others are tested against. The default is the first.
    tables : path, optional
        A folder that gets every table as CSV, Markdown and LaTeX.
    figures : path, optional
        A folder that gets every figure as PDF, SVG and PNG.
    methods, problems, dims
        A choice among the runs, as for `Results.only`.

    Returns
    -------
    pathlib.Path
        The page.

    Examples
    --------
    >>> from gpa import study
    >>> results = study.sweep(
    ...     out="results", suite="soco", dims=8, functions=1, methods="de,pso", runs=2, workers=1
    ... )
    >>> study.report(results, baseline="pso").name
    'report.html'
    """
    chosen = as_results(results).only(methods, problems, dims)
    return write_page(
        chosen, out, compare, baseline, tables, figures, [beside_thesis, against_published]
    )


spell_out(report, "methods", Results.only)
