"""The tables for one suite at one dimension."""

import itertools
import math
from functools import cached_property

import numpy as np

from gpa._types import Array, Stored
from gpa.study.definition.problems import OWN, Key
from gpa.study.execution.results import Results
from gpa.study.reporting import statistics
from gpa.study.reporting.means_file import Means
from gpa.study.reporting.statistics import Record
from gpa.study.reporting.tables import Cell, Plain, Table
from gpa.suites import FLOOR

MOST_COMPARED = 16  # methods; pairwise tables grow with the square
SUITE_TITLES = {"soco": "SOCO", "cec2013": "CEC-2013", OWN: "Own problems"}


def blocks(results: Results) -> list["Block"]:
    return [Block(results, *pair) for pair in sorted({key[::2] for _, key in results.groups})]


def function_label(key: Key) -> str:
    return str(key[1]) if key[0] == OWN else f"f{key[1]}"


class Block:
    """The runs of one suite at one dimension. `labels` and `functions` may narrow them."""

    def __init__(
        self,
        results: Results,
        suite: str,
        dim: int,
        labels: list[str] | None = None,
        functions: list[int] | None = None,
    ) -> None:
        self.results, self.suite, self.dim = results, suite, dim
        self.name, self.title = f"{suite}-{dim}", f"{SUITE_TITLES[suite]}, n = {dim}"
        self.outcomes: dict[tuple[str, Key], Array] = {
            (label, key): results.outcomes(label, key)
            for label, key in results.groups
            if key[::2] == (suite, dim)
            and (labels is None or label in labels)
            and (functions is None or key[1] in functions)
        }
        present = dict.fromkeys(label for label, _ in self.outcomes)
        self.labels = [label for label in labels or present if label in present]
        self.keys = sorted({key for _, key in self.outcomes})
        self.means = {pair: statistics.mean(sample) for pair, sample in self.outcomes.items()}
        self.shared = [k for k in self.keys if all((m, k) in self.means for m in self.labels)]

    @cached_property
    def friedman(self) -> statistics.Friedman | None:
        if len(self.labels) < 2 or not self.shared:
            return None
        return statistics.friedman([[self.means[m, k] for m in self.labels] for k in self.shared])

    @cached_property
    def ranked(self) -> list[str]:
        """The labels, best first."""
        if self.friedman is None:
            return self.labels
        return [self.labels[i] for i in np.argsort(self.friedman.ranks, kind="stable")]

    def leading(self, count: int) -> list[str]:
        """The best few labels, in their own order."""
        return [label for label in self.labels if label in self.ranked[:count]]

    def settings(self, label: str) -> Stored:
        identity = self.results.manifest["methods"][label]["identity"]
        return {"method": identity["method"], **identity["settings"]}

    def has_optimum(self, key: Key) -> bool:
        return self.results.problem(key)["optimum"] is not None

    def solved(self, label: str) -> int:
        return sum(
            self.has_optimum(k) and self.means.get((label, k), 1) <= FLOOR for k in self.keys
        )

    def common(self, a: str, b: str) -> list[Key]:
        return [key for key in self.keys if (a, key) in self.means and (b, key) in self.means]

    def record(self, a: str, b: str) -> Record:
        return Record.of(
            statistics.rank_sum(self.outcomes[a, key], self.outcomes[b, key])
            for key in self.common(a, b)
        )

    @cached_property
    def records(self) -> dict[tuple[str, str], Record]:
        records = {}
        for a, b in itertools.combinations(self.leading(MOST_COMPARED), 2):
            wins, losses, ties = records[a, b] = self.record(a, b)
            records[b, a] = Record(losses, wins, ties)
        return records

    def table(
        self, name: str, title: str, note: str, header: list[str], rows: list[list[Cell]]
    ) -> Table:
        if len(self.labels) > MOST_COMPARED and name != "summary":
            note += f" The {MOST_COMPARED} best ranked of {len(self.labels)} methods are shown."
        return Table(f"{self.name}-{name}", f"{title}: {self.title}", note, header, rows)

    def summary(self) -> Table:
        rows: list[list[Cell]] = []
        for label in self.ranked:
            place, test = self.labels.index(label), self.friedman
            against = [record for (a, _), record in self.records.items() if a == label]
            seconds = [
                r["seconds"] for k in self.keys for r in self.results.groups.get((label, k), [])
            ]
            rows.append(
                [
                    label,
                    f"{self.solved(label)} of {len(self.common(label, label))}",
                    Plain(test.ranks[place]) if test else None,
                    float(test.holm[place]) if test else None,
                    sum(record.rank for record in against) if against else None,
                    len(seconds),
                    f"{statistics.mean(seconds):.3g}",
                ]
            )
        note = "Solved means a mean error of 1e-8 or less."
        if self.friedman:
            note += (
                f" Ranks are by mean, over the {len(self.shared)} problems that all ran"
                f" (Friedman p = {self.friedman.p_value:.2g}); Holm's p is against"
                " the first. Wins less losses sums the rank-sum tests against the others."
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
        return self.table("summary", "Summary", note, header, rows)

    def errors(self) -> Table:
        rows: list[list[Cell]] = []
        labels, best = self.leading(MOST_COMPARED), set()
        for key in self.keys:
            row: list[Cell] = [function_label(key)]
            lowest = min(self.means.get((label, key), math.inf) for label in labels)
            for label in labels:
                sample = self.outcomes.get((label, key))
                if len(labels) > 1 and self.means.get((label, key)) == lowest:
                    best.add((len(rows), len(row)))
                row += (
                    [None, None]
                    if sample is None
                    else [self.means[label, key], statistics.deviation(sample)]
                )
            rows.append(row)
        header = ["problem", *(f"{label} {part}" for label in labels for part in ("mean", "sd"))]
        note = "Errors are floored at 1e-8; where no optimum is known, values are shown."
        table = self.table("errors", "Mean error and deviation", note, header, rows)
        table.best = best
        return table

    def pairwise(self) -> Table:
        labels = self.leading(MOST_COMPARED)
        rows: list[list[Cell]] = [
            [a, *(None if a == b else str(self.records[a, b]) for b in labels)] for a in labels
        ]
        note = "Wins / losses / ties of the row against the column, by rank-sum tests at 95%."
        return self.table("rank-sum", "Head to head", note, ["method", *labels], rows)

    def against_baseline(self, baseline: str) -> Table:
        def seconds(label: str, key: Key) -> list[float]:
            return [record["seconds"] for record in self.results.groups[label, key]]

        rows: list[list[Cell]] = []
        for label in self.leading(MOST_COMPARED):
            if label != baseline and (keys := self.common(label, baseline)):
                record = self.records.get((label, baseline)) or self.record(label, baseline)
                times = [(seconds(label, key), seconds(baseline, key)) for key in keys]
                ratio = sum(np.mean(a) for a, _ in times) / sum(np.mean(b) for _, b in times)
                faster = Record.of(statistics.rank_sum(a, b) for a, b in times)
                rows.append(
                    [label, str(record), Plain(record.sensitivity), str(faster), Plain(ratio)]
                )
        header = ["method", "error", "NI", "running time", "time ratio"]
        note = (
            "Wins / losses / ties by rank-sum tests at 95%. NI is the sensitivity index of"
            " Eq. 3.10: above 1 is better than the baseline."
        )
        return self.table("baseline", f"Against {baseline}", note, header, rows)

    def against(self, others: Means, name: str, title: str) -> Table:
        labels, rows = self.leading(MOST_COMPARED), []
        for algorithm, theirs in sorted(others.items()):
            keys = [key for key in self.keys if key in theirs]
            cells: list[Cell] = []
            for label in labels:
                signs = [
                    statistics.against_published(
                        self.means[label, key], theirs[key], self.has_optimum(key)
                    )
                    for key in keys
                    if (label, key) in self.means
                ]
                cells.append(f"{len(signs) - signs.count(-1)} of {len(signs)}" if signs else None)
            if keys:
                rows.append([algorithm, *cells])
        note = "Problems on which the column's mean is no worse than the row's, to three digits."
        return self.table(name, title, note, ["algorithm", *labels], rows)

    def tables(self, baseline: str | None) -> list[Table]:
        """Those that compare the methods with each other, the summary first."""
        tables = [self.summary(), self.errors()]
        if len(self.labels) > 1:
            tables.append(self.pairwise())
            tables.append(
                self.against_baseline(baseline if baseline in self.labels else self.labels[0])
            )
        return tables
