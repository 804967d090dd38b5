"""The figures that the thesis prints, and tables that set our mean errors beside its own."""

import csv
from collections.abc import Container
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gpa._util.types import Stored
from gpa.study.definition.methods import Entry
from gpa.study.definition.problems import Key
from gpa.study.reporting import statistics
from gpa.study.reporting.blocks import MOST_COMPARED, Block, function_label
from gpa.study.reporting.comparisons import against
from gpa.study.reporting.means_file import Means, read_means
from gpa.study.reporting.tables import Cell, Table
from gpa.study.thesis.algorithms import ALGORITHMS, reproduced, thesis_method
from gpa.suites import SUITES

DATA = Path(__file__).parent / "data"
Pair = tuple[str, str]  # an algorithm, and the rival that it is compared with
Counts = dict[Pair, dict[int, tuple[int, ...]]]  # by pair, and then by dimension


class Gap(NamedTuple):
    """Means that the thesis prints, and gpa does not ship."""

    why: str
    algorithms: tuple[str, ...]
    suite: str
    functions: Container[int]
    dims: Container[int] = (50, 100, 200, 500)


_SHADES = "SHADE", "SHADE_60", "mSHADE", "mSHADE_60"
_L_SHADES = "L-SHADE", "mL-SHADE"  # the thesis could not run them at n = 500
_ALL = range(1, 29)
_GAPS = (
    # Our copy of Table B.7 has one column for these two.
    Gap("unreadable", _SHADES, "soco", (8, 9)),
    Gap("unreadable", _L_SHADES, "soco", (8, 9), (50, 100, 200)),
    # This row of Table A.4 has lost a cell.
    Gap("unreadable", ("VXQR1",), "soco", range(13, 20), (100,)),
    # All are 780 too high, as if measured from an optimum of -390 in place of 390.
    Gap("faulty", _SHADES, "soco", (3,)),
    Gap("faulty", _L_SHADES, "soco", (3,), (50, 100, 200)),
    # These hardly depend on the algorithm, and lie far above every other's.
    Gap("faulty", ("DE_exp", "DE_bin", "CHC"), "soco", (8, 9)),
    Gap("faulty", ("G-CMA-ES",), "soco", (8, 9), (50, 100, 200)),
    Gap("faulty", ("MA-SSW-Chains",), "soco", (9,)),
    # Each repeats another algorithm's figures.
    Gap("faulty", ("GPALS-PSO_0.5",), "cec2013", _ALL, (30,)),
    Gap("faulty", ("GPALS-PSO_0.8",), "soco", _ALL, (500,)),
)
_GAP_NOTES = {
    "unreadable": " An unreadable mean is published, but could not be read from our copy.",
    "faulty": " A faulty mean is published, but is plainly wrong there.",
}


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
    return read_means(DATA / "published.csv")


def gap(algorithm: str, key: Key) -> str | None:
    """Why gpa lacks this mean, if the thesis prints it."""
    suite, function, dim = key
    fitting = (each for each in _GAPS if algorithm in each.algorithms and each.suite == suite)
    return next(
        (each.why for each in fitting if function in each.functions and dim in each.dims), None
    )


@cache
def thesis_counts(table: str) -> Counts:
    """A table of chapter 3 or 4: wins, losses and ties, or else the numbers of problems with a mean
    that is no worse, and with a worse one. They are empty where it has n/a."""
    found: Counts = {}
    with (DATA / "counts.csv").open(encoding="utf-8", newline="") as file:
        for row in (row for row in csv.DictReader(file) if row["table"] == table):
            counts = () if row["counts"] == "n/a" else tuple(map(int, row["counts"].split()))
            found.setdefault((row["algorithm"], row["rival"]), {})[int(row["dim"])] = counts
    return found


@cache
def _identities(suite: str) -> list[tuple[str, Stored]]:
    """Of each algorithm that has published means on the suite: with gpa's defaults, as `reproduce`
    runs it, and as printed."""
    return [
        (name, Entry(name, method).describe()["identity"])
        for name, means in thesis_means().items()
        if name in ALGORITHMS and any(key[0] == suite for key in means)
        for method in (
            thesis_method(name, suite),
            *(reproduced(name, suite, as_printed)[1] for as_printed in (False, True)),
        )
    ]


def _thesis_algorithm(block: Block, label: str) -> str:
    """The thesis's name for a stored method with exactly these settings, or ""."""
    identity = block.results.manifest["methods"][label]["identity"]
    return next((name for name, known in _identities(block.suite) if known == identity), "")


def _under_protocol(block: Block) -> list[Key]:
    """The problems whose budget is the suite's own, without which published figures say nothing."""
    suite = SUITES.get(block.suite)
    budgets = {key: block.results.problem(key)["max_evals"] for key in block.keys}
    return [key for key, budget in budgets.items() if suite and budget == suite.budget(key[2])]


def beside_thesis(block: Block) -> Table:
    """Our means beside the thesis's, for each method that is one of its algorithms."""
    names = {label: _thesis_algorithm(block, label) for label in block.leading(MOST_COMPARED)}
    columns = {
        label: thesis_means()[name]
        for label, name in names.items()
        if name and any(key in thesis_means()[name] or gap(name, key) for key in block.keys)
    }
    keys = _under_protocol(block) if columns else []
    rows: list[list[Cell]] = [[function_label(key)] for key in keys]
    totals: list[Cell] = ["matches"]
    for label, theirs in columns.items():
        for row, key in zip(rows, keys, strict=True):
            row += [block.means.get((label, key)), theirs.get(key, gap(names[label], key))]
        both = [key for key in keys if key in theirs and (label, key) in block.means]
        count = sum(statistics.matches(block.means[label, key], theirs[key]) for key in both)
        totals += [f"{count} of {len(both)}", ""]
    header = ["problem", *(text for label in columns for text in (label, "published"))]
    note = "Mean errors. A match is at most 10 times the published one, both floored at 1e-8."
    note += "".join(text for why, text in _GAP_NOTES.items() if any(why in row for row in rows))
    return block.table("thesis", "Beside the thesis", note, header, [*rows, totals] if rows else [])


def against_published(block: Block) -> Table:
    keys = _under_protocol(block)
    comparable = {
        algorithm: {key: means[key] for key in keys if key in means}
        for algorithm, means in thesis_means().items()
    }
    return against(block, comparable, "published", "Against published algorithms")
