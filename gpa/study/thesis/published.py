"""The mean errors that the thesis prints, and tables that set ours beside them."""

from functools import cache
from pathlib import Path

from gpa.study.definition.problems import Key
from gpa.study.reporting import statistics
from gpa.study.reporting.blocks import MOST_COMPARED, Block, function_label
from gpa.study.reporting.comparisons import against
from gpa.study.reporting.means_file import Means, read_means
from gpa.study.reporting.tables import Cell, Table
from gpa.study.thesis.algorithms import thesis_algorithm
from gpa.suites import SUITES


@cache
def thesis_means() -> Means:
    """Gives the mean errors in the appendix tables of Tatsis (2019).

    They were read by machine, so the odd digit may be wrong.

    Returns
    -------
    dict
        For each algorithm, a dict from (suite, function, dim) to the mean error.

    Examples
    --------
    >>> from gpa import study
    >>> round(study.thesis_means()["GPALS-DE_0.5"]["soco", 3, 50])
    45
    """
    return read_means(Path(__file__).parent / "data" / "published.csv")


def _under_protocol(block: Block) -> list[Key]:
    """The problems whose budget is the suite's own, without which published figures say nothing."""
    suite = SUITES.get(block.suite)
    budget = suite and suite.budget_per_dim * block.dim
    return [key for key in block.keys if block.results.problem(key)["max_evals"] == budget]


def beside_thesis(block: Block) -> Table:
    """Our means beside the thesis's, for each method that is one of its algorithms."""
    columns = {}
    for label in block.leading(MOST_COMPARED):
        identity = block.results.manifest["methods"][label]["identity"]
        theirs = thesis_means().get(thesis_algorithm(identity, block.suite), {})
        if any(key in theirs for key in block.keys):
            columns[label] = theirs
    keys = _under_protocol(block) if columns else []
    rows: list[list[Cell]] = [
        [
            function_label(k),
            *(x for m in columns for x in (block.means.get((m, k)), columns[m].get(k))),
        ]
        for k in keys
    ]
    totals: list[Cell] = ["matches"]
    for label, theirs in columns.items():
        both = [key for key in keys if key in theirs and (label, key) in block.means]
        count = sum(statistics.matches(block.means[label, key], theirs[key]) for key in both)
        totals += [f"{count} of {len(both)}", ""]
    header = ["problem", *(text for label in columns for text in (label, "published"))]
    note = "Mean errors. A match is at most 10 times the published one, both floored at 1e-8."
    return block.table("thesis", "Beside the thesis", note, header, [*rows, totals] if rows else [])


def against_published(block: Block) -> Table:
    keys = _under_protocol(block)
    comparable = {
        algorithm: {key: means[key] for key in keys if key in means}
        for algorithm, means in thesis_means().items()
    }
    return against(block, comparable, "published", "Against published algorithms")
