"""The shipped figures against the thesis's text, and against each other."""

import re

import pytest
from helpers import ROOT

from gpa.study.reporting.statistics import against_published
from gpa.study.thesis.algorithms import ALGORITHMS
from gpa.study.thesis.experiments import EXPERIMENTS
from gpa.study.thesis.published import gap, thesis_counts, thesis_means

TEXT = ROOT.parent / "shared" / "thesis.txt"
needs_text = pytest.mark.skipif(not TEXT.exists(), reason="the thesis's text is not at hand")
TABLES = [name for name in EXPERIMENTS if name[0].isdigit()]
DIMS = 50, 100, 200, 500


def printed(table):
    text = TEXT.read_text(encoding="utf-8").partition(f"\nTable {table}:")[2]
    return [line.split("\t") for line in text.split("\n\n")[1].splitlines()]


def as_laid_out(table):
    """Our counts, in the order in which the thesis prints them."""
    counts, dims = thesis_counts(table), EXPERIMENTS[table].dims
    if table in ("3.2", "3.4"):
        return [row[dim][i] for row in counts.values() for i in (0, 1) for dim in dims]
    if table in ("3.1", "3.3", "3.10", "4.1", "4.3", "4.5", "4.8", "4.9"):
        return [number for dim in dims for row in counts.values() for number in row[dim]]
    return [number for row in counts.values() for dim in dims for number in row[dim]]


@needs_text
@pytest.mark.parametrize("table", TABLES)
def test_the_counts_are_those_of_the_text(table):
    rows = [row[1:] for row in printed(table)]
    if table == "3.9":
        rows = [row[1:4] for row in rows if len(row) == 7 and row[3] != "28"]
    numbers = [int(cell) for row in rows for cell in row if cell.isdigit()]
    assert as_laid_out(table) == [number for number in numbers if number < 30]  # not dimensions


@needs_text
@pytest.mark.parametrize(
    ("table", "first", "names"),
    [
        ("A.4", 1, "DEGPA,eDEGPA,RPSO-vm,Tuned IPSOLS,EvoPROpt,EM323,VXQR1,GODE"),
        ("B.7", 1, "SHADE_60,SHADE,mSHADE_60,mSHADE,L-SHADE,mL-SHADE"),
        ("B.8", 10, "SHADE_60,SHADE,mSHADE_60,mSHADE,L-SHADE,mL-SHADE"),
    ],
)
def test_each_mean_of_the_text_is_shipped_or_explained(table, first, names):
    rows = [row for row in printed(table) if any(cell.isdigit() for cell in row)]
    heads = [(name, dim) for name in names.split(",") for dim in DIMS]
    for (name, dim), row in zip(heads, rows, strict=True):
        cells = [re.sub(" ", "", cell).replace("−", "-") for cell in row[row.index(str(dim)) + 1 :]]
        for function, cell in enumerate(cells if "DEGPA" not in name else [], first):
            key = "soco", function, dim
            shipped = thesis_means()[name].get(key, gap(name, key))
            assert shipped in ([None] if cell == "-" else [float(cell), "faulty", "unreadable"])


def test_every_rival_has_runs_or_means():
    rivals = {rival for table in TABLES for _, rival in thesis_counts(table)}
    assert not rivals - ALGORITHMS.keys() - thesis_means().keys()
    assert len({rival for _, rival in thesis_counts("3.2")}) == 13


def test_no_gap_hides_a_shipped_mean():
    assert not [key for name, means in thesis_means().items() for key in means if gap(name, key)]


def test_the_shipped_means_give_the_published_counts():
    """This checks both the means, which were read by machine, and the way of comparing them."""
    means, off = thesis_means(), []
    for (algorithm, rival), row in (thesis_counts("3.2") | thesis_counts("3.4")).items():
        for dim, (count, _) in row.items():
            keys = [("soco", function, dim) for function in range(1, 20)]
            if all(key in means[rival] for key in keys):
                signs = [against_published(means[algorithm][k], means[rival][k]) for k in keys]
                off.append(abs(19 - signs.count(-1) - count))
    assert (len(off), off.count(0), max(off)) == (188, 183, 1)
