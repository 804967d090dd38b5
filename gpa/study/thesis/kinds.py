"""The kinds of result that the thesis has. Each turns the evidence into tables."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gpa.study.definition.problems import Key
from gpa.study.reporting.blocks import function_label
from gpa.study.reporting.comparisons import errors
from gpa.study.reporting.statistics import Standing
from gpa.study.reporting.tables import Cell, Plain, Table
from gpa.study.thesis.algorithms import BASELINE, DE_GRID, TENTHS
from gpa.study.thesis.evidence import Evidence
from gpa.study.thesis.published import Counts, against_published, beside_thesis, thesis_means

Kind = Callable[[Sequence[Evidence], Counts], list[Table]]  # from the evidence at each dimension
ONLY_DRAWN = " The thesis only draws this, so there are no published numbers to show."
RECORD = "Wins / losses / ties"
TIMES = (
    " Ours are those of gpa's own code, on the machine that did each run, whereas the thesis timed"
    " SHADE's authors' program."
)


def _by_dimension(make: Callable[[Evidence, Counts], list[Table]]) -> Kind:
    return lambda everywhere, counts: [t for found in everywhere for t in make(found, counts)]


def _table(
    found: Evidence, kind: str, note: str, header: Sequence[str], rows: list[list[Cell]]
) -> Table:
    return Table(f"{found.block.name}-{kind}", found.block.title, note, list(header), rows)


def _printed(counts: tuple[int, ...] | None) -> Cell:
    return None if counts is None else " / ".join(map(str, counts)) or "n/a"


def _tests(found: Evidence) -> str:
    errors = "errors, floored at 1e-8" if found.floor else "errors, with no floor"
    return f"by rank-sum tests at 95% on the final {errors}.{found.block.too_few}"


@_by_dimension
def means(found: Evidence, _: Counts) -> list[Table]:
    """The appendices."""
    block = found.block
    ours, rivals = beside_thesis(block), against_published(block)
    complete = ours.rows and len(ours.header) > 2 * len(block.labels)
    return [ours, rivals] if complete else [ours, errors(block), rivals]


@_by_dimension
def wins(found: Evidence, counts: Counts) -> list[Table]:
    """Rank-sum tests. A rival that gpa does not have is compared by its means, in another table."""
    tested: list[list[Cell]] = []
    untested: list[list[Cell]] = []
    for (algorithm, rival), published in counts.items():
        theirs = _printed(published.get(found.dim))
        if rival in found.labels:
            tested.append([algorithm, rival, str(found.standing(algorithm, rival)), theirs])
        else:
            record = found.by_means(found.our_means(algorithm), rival)
            untested.append([algorithm, rival, str(record) if any(record) else "no means", theirs])
    note = (
        "gpa does not have these rivals, and the thesis prints at most their mean errors, so no"
        " test can be made. Our column counts the functions on which our mean is lower / higher /"
        " equal, to three digits and floored at 1e-8, where the rival's is known. The published"
        " column has the wins / losses / ties of the thesis's rank-sum tests."
    )
    header = ["algorithm", "against", "ours", "published"]
    return [
        _table(found, "wins", f"{RECORD}, {_tests(found)}", header, tested),
        _table(found, "means", note, [*header[:2], "our means", "published tests"], untested),
    ]


@_by_dimension
def faster(found: Evidence, counts: Counts) -> list[Table]:
    """Rank-sum tests of running times."""
    rows: list[list[Cell]] = [
        [*pair, str(found.time_standing(*pair)), _printed(published.get(found.dim))]
        for pair, published in counts.items()
    ]
    note = f"{RECORD}, by rank-sum tests at 95% on running times.{found.block.too_few}{TIMES}"
    return [_table(found, "faster", note, ["algorithm", "against", "ours", "published"], rows)]


@_by_dimension
def times(found: Evidence, _: Counts) -> list[Table]:
    def median(label: str, key: Key) -> Cell:
        seconds = found.block.seconds(label, key)
        return Plain(1000 * np.median(seconds)) if seconds else None

    rows: list[list[Cell]] = [
        [function_label(key), *(median(label, key) for label in found.labels.values())]
        for key in found.keys
    ]
    note = f"The median running time, in milliseconds.{TIMES}{ONLY_DRAWN}"
    return [_table(found, "times", note, ["problem", *found.labels], rows)]


@_by_dimension
def no_worse(found: Evidence, counts: Counts) -> list[Table]:
    """One table for each algorithm. Where the thesis has no count, its own means give one."""
    rows: dict[str, list[list[Cell]]] = {}
    for (algorithm, rival), published in counts.items():
        ours = found.by_means(found.our_means(algorithm), rival)
        theirs = published.get(found.dim)
        if not published:
            own = {k: mean for k, mean in thesis_means()[algorithm].items() if k[2] == found.dim}
            record = found.by_means(own, rival)
            theirs = (record.wins + record.ties,) if own else None
        count = ours.wins + ours.ties if any(ours) else None
        rows.setdefault(algorithm, []).append(
            [rival, count, sum(ours), theirs[0] if theirs else None]
        )
    note = (
        "The number of functions on which the mean error is no worse than the rival's published"
        ' one, to three digits and floored at 1e-8. "of" is how many we could compare.'
    )
    if not any(counts.values()):
        note += " The thesis only draws this, so its counts are worked out from its own means."
    tables = []
    for algorithm, listed in rows.items():
        header = ["against", "ours", "of", "published"]
        tables.append(table := _table(found, f"no-worse-{algorithm}", note, header, listed))
        table.title += f", {algorithm}"
    return tables


@_by_dimension
def shares(found: Evidence, counts: Counts) -> list[Table]:
    """Wins, losses and ties of one pair, in per cent."""
    [pair] = counts
    record = found.standing(*pair)
    rows: list[list[Cell]] = [
        [name, Plain(100 * count / max(sum(record), 1))] for name, count in record._asdict().items()
    ]
    note = f"Per cent of the functions, for {' against '.join(pair)}, {_tests(found)}{ONLY_DRAWN}"
    return [_table(found, "shares", note, ["outcome", "ours"], rows)]


class _Duel(NamedTuple):
    ours: Standing
    published: Standing | None


def _duels(found: Evidence, counts: Counts) -> dict[str, list[_Duel]]:
    """By algorithm: one against each of its rivals."""
    duels: dict[str, list[_Duel]] = {}
    for pair, published in counts.items():
        theirs = Standing(*published[found.dim]) if published.get(found.dim) else None
        duels.setdefault(pair[0], []).append(_Duel(found.standing(*pair), theirs))
    return duels


@_by_dimension
def mean_wins(found: Evidence, counts: Counts) -> list[Table]:
    def mean(records: Sequence[Standing | None]) -> Cell:
        wins = [record.wins for record in records if record]
        return Plain(np.mean(wins)) if wins else None

    rows: list[list[Cell]] = [
        [algorithm, *map(mean, zip(*duels, strict=True))]
        for algorithm, duels in _duels(found, counts).items()
    ]
    note = f"The mean number of wins against the five plain DEs, {_tests(found)}"
    return [_table(found, "mean-wins", note, ["algorithm", "ours", "published"], rows)]


@_by_dimension
def ranks(found: Evidence, counts: Counts) -> list[Table]:
    rows: list[list[Cell]] = [
        [algorithm, sum(duel.ours.rank for duel in duels)]
        for algorithm, duels in _duels(found, counts).items()
    ]
    note = f"Wins less losses against all the others, {_tests(found)}{ONLY_DRAWN}"
    return [_table(found, "ranks", note, ["algorithm", "ours"], rows)]


@_by_dimension
def sensitivity(found: Evidence, counts: Counts) -> list[Table]:
    def index(record: Standing | None) -> Cell:
        return Plain(record.sensitivity) if record and any(record) else None

    rows: list[list[Cell]] = [
        [change, str(ours), index(ours), index(theirs), theirs and str(theirs)]
        for change, [(ours, theirs)] in _duels(found, counts).items()
    ]
    note = (
        f"A record has the {RECORD.lower()} against the baseline of Eq. 3.9, {_tests(found)} NI is"
        " the index of Eq. 3.10, which is 1 for the baseline and higher for a better setting."
    )
    header = ["change", "record", "NI", "published", "published record"]
    return [_table(found, "sensitivity", note, header, rows)]


def impact(everywhere: Sequence[Evidence], counts: Counts) -> list[Table]:
    """Unlike the other kinds, this sums over the dimensions."""
    ours: dict[str, int] = {}
    theirs: dict[str, int] = {}
    for (change, _), published in counts.items():
        setting = change.split()[0]
        ours[setting] = ours.get(setting, 0) + sum(
            abs(found.standing(change, BASELINE).rank) for found in everywhere
        )
        theirs[setting] = theirs.get(setting, 0) + sum(
            abs(Standing(*record).rank) for record in published.values()
        )
    rows: list[list[Cell]] = [
        [setting, *(Plain(100 * x[setting] / max(sum(x.values()), 1)) for x in (ours, theirs))]
        for setting in ours
    ]
    first = everywhere[0]
    note = (
        "Each setting's share, in per cent, of all the differences between wins and losses against"
        f" the baseline of Eq. 3.9, {_tests(first)} The published shares are of n = 10 and 30."
    )
    table = _table(first, "impact", note, ["setting", "ours", "published"], rows)
    table.title += "".join(f" and {found.dim}" for found in everywhere[1:])
    return [table]


@_by_dimension
def trajectories(found: Evidence, _: Counts) -> list[Table]:
    rows: list[list[Cell]] = []
    for algorithm in found.labels:
        for key, steps in found.trajectories(algorithm).items():
            last = steps[-1]["parameters"]
            ends = Plain(last["F"]), Plain(last["CR"]), last["crossover"]
            rows.append([algorithm, function_label(key), len(steps) - 1, *ends])
    note = (
        "Where the parameters of the first run ended. The thesis prints no numbers, and does not"
        " say which problems it shows."
    )
    header = ["algorithm", "problem", "cycles", "F", "CR", "crossover"]
    return [_table(found, "trajectories", note, header, rows)]


@_by_dimension
def maps(found: Evidence, _: Counts) -> list[Table]:
    note = "log10 of the mean error. The thesis prints no numbers; `gpa report` draws the map."
    tables = []
    for key in found.keys:
        rows: list[list[Cell]] = [[str(cr)] for cr in reversed(TENTHS)]
        for row, cr in zip(rows, reversed(TENTHS), strict=True):
            errors = (found.block.means.get((DE_GRID[f, cr], key), math.nan) for f in TENTHS)
            row += [Plain(math.log10(error)) for error in errors]
        name = function_label(key)
        tables.append(_table(found, f"map-{name}", note, ["CR \\ F", *map(str, TENTHS)], rows))
        tables[-1].title += f", {name}"
    return tables
