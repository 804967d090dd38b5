"""The tables that compare the methods of a block."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from gpa._util.text import counted
from gpa.study.definition.problems import Key
from gpa.study.reporting import statistics
from gpa.study.reporting.blocks import MOST_COMPARED, TARGETS, Block, function_label
from gpa.study.reporting.means_file import Means
from gpa.study.reporting.statistics import LEVEL, Standing
from gpa.study.reporting.tables import Cell, Plain, Sign, Table

TIMED = (10, 20, 30, 40, 50)  # the places in TARGETS whose running times are tabled
SIGNS = {1: "+", -1: "\N{MINUS SIGN}", 0: "≈"}


def summary(block: Block) -> Table:
    rows: list[list[Cell]] = []
    for label in block.ranked:
        place, test = block.labels.index(label), block.friedman
        against = [record for (a, _), record in block.standings.items() if a == label]
        seconds = [each for key in block.keys for each in block.seconds(label, key)]
        known = sum(map(block.has_optimum, block.common(label, label)))
        rows.append(
            [
                label,
                f"{block.solved(label)} of {known}" if known else None,
                Plain(test.ranks[place]) if test else None,
                float(test.holm[place]) if test else None,
                sum(record.rank for record in against) if against else None,
                len(seconds),
                f"{statistics.mean(seconds):.3g}",
            ]
        )
    note = "Solved means a mean error of 1e-8 or less, where the optimum is known."
    if block.friedman:
        note += (
            f" Ranks are by mean, over the {counted(len(block.shared), 'problem')} that all ran"
            f" (Friedman p = {block.friedman.p_value:.2g}); Holm's p is against"
            " the first. Wins less losses sums the rank-sum tests against the others."
            + block.too_few
        )
    header = [
        "method",
        "solved",
        "mean rank",
        "Holm p",
        "wins less losses",
        "runs",
        "seconds a run",
    ]
    return block.table("summary", "Summary", note, header, rows)


def errors(block: Block) -> Table:
    def mean(label: str, key: Key) -> tuple[float, float]:
        return block.means[label, key], statistics.deviation(block.outcomes[label, key])

    title = f"Mean {block.measure} and deviation"
    return _averages(block, mean, "errors", title, _shown_as(block), ("mean", "sd"))


def medians(block: Block) -> Table:
    def median(label: str, key: Key) -> tuple[float, float]:
        low, middle, high = statistics.quartiles(block.outcomes[label, key])
        return middle, high - low

    title = f"Median {block.measure} and spread"
    note = f"IQR is the width of the middle half of the runs. {_shown_as(block)}"
    return _averages(block, median, "medians", title, note, ("median", "IQR"))


def _averages(
    block: Block,
    average: Callable[[str, Key], tuple[float, float]],
    kind: str,
    title: str,
    note: str,
    parts: tuple[str, str],
) -> Table:
    """`average` gives a method's average on a problem and its spread, which `parts` names."""
    rows: list[list[Cell]] = []
    labels, best = block.leading(MOST_COMPARED), set()
    for key in block.keys:
        row: list[Cell] = [function_label(key)]
        pairs = [average(label, key) if (label, key) in block.means else None for label in labels]
        lowest = min(pair[0] if pair else math.inf for pair in pairs)
        for pair in pairs:
            if pair and len(labels) > 1 and pair[0] == lowest < math.inf:
                best.add((len(rows), len(row)))
            row += [block.cell(key, pair[0]), pair[1]] if pair else [None, None]
        rows.append(row)
    note += f" Bold marks the best {parts[0]} of a row." * bool(best)
    table = block.table(kind, title, note, ["problem", *labels], rows, parts)
    table.best = best
    return table


def _shown_as(block: Block) -> str:
    notes = {
        "error": "Errors are floored at 1e-8.",
        "value": "Where no optimum is known, the objective's own values are shown.",
    }
    said = [text for kind, text in notes.items() if kind in block.measure]
    if any(math.inf in sample for sample in block.outcomes.values()):
        said.append("A run that found nothing feasible and finite counts as infinitely bad.")
    return " ".join(said)


def signs(block: Block, baseline: str) -> Table:
    labels = [baseline, *(m for m in block.leading(MOST_COMPARED) if m != baseline)]
    rows: list[list[Cell]] = [[function_label(key)] for key in block.keys]
    totals: list[Cell] = [" / ".join(SIGNS.values()).join("()")]
    for label in labels:
        for row, key in zip(rows, block.keys, strict=True):
            mean, test = block.means.get((label, key)), block.tests(label, baseline).get(key)
            row.append(None if mean is None else block.cell(key, mean))
            row.append(Sign("" if test is None else SIGNS[test]))
        totals += ["" if label == baseline else str(block.standing(label, baseline)), ""]
    note = (
        f"Mean {block.measure}s. By a rank-sum test at 95%, + marks a method that is better than "
        f"{baseline}, {SIGNS[-1]} one that is worse, and ≈ one that shows no difference. "
        "These tests are not corrected for their number. "
        f"{_shown_as(block)}{block.too_few}"
    )
    title = f"Problem by problem against {baseline}"
    return block.table(
        "signs", title, note, ["problem", *labels], [*rows, totals], ("mean", "test")
    )


def effects(block: Block, baseline: str) -> Table:
    """Holm's correction is over all the tests in the table."""
    labels = [label for label in block.leading(MOST_COMPARED) if label != baseline]
    plain = {(m, k): d for m in labels for k, d in block.differences(m, baseline).items()}
    adjusted = statistics.holm([difference.p_value for difference in plain.values()]).tolist()
    tests = {pair: plain[pair]._replace(p_value=p) for pair, p in zip(plain, adjusted, strict=True)}
    rows: list[list[Cell]] = [[function_label(key)] for key in block.keys]
    totals: list[Cell] = [" / ".join(SIGNS.values()).join("()")]
    for label in labels:
        for row, key in zip(rows, block.keys, strict=True):
            test = tests.get((label, key))
            row += [Plain(test.effect), test.p_value] if test else [None, None]
            row.append(Sign(SIGNS[test.outcome] if test else ""))
        record = Standing.of(test.outcome for (m, _), test in tests.items() if m == label)
        totals += ["", str(record), ""]
    note = (
        f"A12 is the chance that a run is better than one of {baseline}, with a tie counted as half"
        " (Vargha and Delaney), so 0.5 means no effect. p is that of the rank-sum test, with Holm's"
        f" correction for the {counted(len(tests), 'test')} in this table. Where it is below 0.05,"
        f" + marks a method that is better, and {SIGNS[-1]} one that is worse.{block.too_few}"
    )
    sizes = ((len(block.outcomes[m, k]), len(block.outcomes[baseline, k])) for m, k in tests)
    if not block.too_few and all(len(tests) * statistics.least_p(*each) >= LEVEL for each in sizes):
        note += " With so few runs, hardly any difference can survive the correction."
    title, parts = f"Effect sizes and corrected tests against {baseline}", ("A12", "p", "test")
    return block.table("effects", title, note, ["problem", *labels], [*rows, totals], parts)


def running_times(block: Block) -> Table:
    labels, rows, best = block.leading(MOST_COMPARED), list[list[Cell]](), set()
    for key, place in itertools.product(filter(block.has_optimum, block.keys), TIMED):
        row: list[Cell] = [f"{function_label(key)} to {TARGETS[place]:.0e}"]
        found = [block.courses.get((label, key)) for label in labels]
        least = min((one.expected[place] for one in found if one), default=math.inf)
        for label, one in zip(labels, found, strict=True):
            if one and one.expected[place] == least < math.inf and len(labels) > 1:
                best.add((len(rows), len(row)))
            row.append(one and float(one.expected[place]))
            row.append(one and f"{one.successes[place]} of {len(block.outcomes[label, key])}")
        if least < math.inf or place == TIMED[0]:
            rows.append(row)
    note = (
        "The expected running time (ERT) to reach an error is the evaluations of all runs, each"
        " counted until it got there, divided by the number that did. Smaller errors that no run"
        " reached are left out."
    ) + " Bold marks the shortest time of a row." * bool(best)
    table = block.table(
        "ert", "Expected running times", note, ["problem", *labels], rows, ("ERT", "runs")
    )
    table.best = best
    return table


def pairwise(block: Block) -> Table:
    labels = block.leading(MOST_COMPARED)
    rows: list[list[Cell]] = [
        [a, *(None if a == b else str(block.standings[a, b]) for b in labels)] for a in labels
    ]
    note = (
        "Wins / losses / ties of the row against the column, by uncorrected rank-sum tests at 95%."
    )
    return block.table("rank-sum", "Head to head", note + block.too_few, ["method", *labels], rows)


def against_baseline(block: Block, baseline: str) -> Table:
    rows: list[list[Cell]] = []
    for label in block.leading(MOST_COMPARED):
        if label != baseline and (keys := block.common(label, baseline)):
            record = block.standing(label, baseline)
            times = [(block.seconds(label, key), block.seconds(baseline, key)) for key in keys]
            ratio = sum(np.mean(a) for a, _ in times) / sum(np.mean(b) for _, b in times)
            faster = block.time_standing(label, baseline)
            rows.append([label, str(record), Plain(record.sensitivity), str(faster), Plain(ratio)])
    header = ["method", block.measure, "NI", "running time", "time ratio"]
    note = (
        "Wins / losses / ties by rank-sum tests at 95%. NI is the sensitivity index of"
        " Eq. 3.10: above 1 is better than the baseline."
    )
    return block.table("baseline", f"Against {baseline}", note + block.too_few, header, rows)


def against(block: Block, others: Means, name: str, title: str) -> Table:
    labels, rows = block.leading(MOST_COMPARED), []
    for algorithm, theirs in sorted(others.items()):
        keys = [key for key in block.keys if key in theirs]
        cells: list[Cell] = []
        for label in labels:
            signs = [
                statistics.against_published(
                    block.means[label, key],
                    block.results.shown_sign(key) * theirs[key],
                    block.has_optimum(key),
                )
                for key in keys
                if (label, key) in block.means
            ]
            cells.append(f"{len(signs) - signs.count(-1)} of {len(signs)}" if signs else None)
        if keys:
            rows.append([algorithm, *cells])
    note = "Problems on which the column's mean is no worse than the row's, to three digits."
    return block.table(name, title, note, ["algorithm", *labels], rows)


def comparisons(block: Block, baseline: str | None) -> list[Table]:
    """Those that compare the methods with each other, the summary first."""
    tables = [summary(block), errors(block), medians(block)]
    if len(block.labels) > 1:
        baseline = baseline if baseline in block.labels else block.labels[0]
        tables += [signs(block, baseline), effects(block, baseline)]
        tables += [pairwise(block), against_baseline(block, baseline)]
    return [*tables, running_times(block)]
