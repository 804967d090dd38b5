"""The runs of one suite at one dimension, and the statistics that tables and figures share."""

import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpa._util.text import counted
from gpa._util.types import Array, Stored
from gpa.study.definition.problems import OWN, Key
from gpa.study.execution.results import Results
from gpa.study.reporting import statistics
from gpa.study.reporting.statistics import Difference, Standing
from gpa.study.reporting.tables import Cell, Table, Value
from gpa.suites import ALL_SUITES, FLOOR

TARGETS = np.logspace(2, -8, 51)  # errors, as in COCO
SHARES = np.linspace(0, 1, 41)[1:]  # of the budget
MOST_RUNS = 101  # of one method on one problem, for the convergence curves
POINTS = 120  # on an axis of evaluations


class Course(NamedTuple):
    """Of one method's runs on one problem."""

    curves: Array  # by run and share of the budget: the outcome
    reached: Array  # by number of evaluations: the share of all runs' targets
    successes: Array  # by target: the runs that reached it
    expected: Array  # by target: the expected running time


def evaluations_axis(budget: int) -> Array:
    return np.geomspace(1, budget, POINTS)


def course(results: Results, label: str, key: Key, axis: Array) -> Course:
    """The expected running time is the evaluations of all runs, each counted up to its success,
    over the number of successes (Auger and Hansen, 2005)."""
    problem, records = results.problem(key), results.groups[label, key]
    curves, hits = [], np.empty((len(records), len(TARGETS)))
    for i, rows in enumerate(results.each_progress(records)):
        evaluations, outcomes = np.concatenate([[[-1, np.inf]], rows]).T
        if i < MOST_RUNS:
            curves.append(
                outcomes[evaluations.searchsorted(SHARES * problem["max_evals"], "right") - 1]
            )
        firsts = (-np.minimum.accumulate(outcomes)).searchsorted(-TARGETS * (1 + 1e-9))
        hits[i] = np.append(evaluations, np.inf)[firsts]
    spent = np.minimum(hits, [[record["nfev"]] for record in records]).sum(axis=0)
    successes = np.isfinite(hits).sum(axis=0)
    return Course(
        np.array(curves) if problem["optimum"] is None else np.maximum(curves, FLOOR),
        np.sort(hits, axis=None).searchsorted(axis * (1 + 1e-9), "right") / hits.size,
        successes,
        np.where(successes, spent / np.maximum(successes, 1), np.inf),
    )


MOST_COMPARED = 16  # methods; pairwise tables grow with the square
SUITE_TITLES = {
    "soco": "SOCO",
    "cec2013": "CEC-2013",
    "cec2011": "CEC-2011",
    "cec2013lsgo": "CEC-2013 LSGO",
    "cec2017": "CEC-2017",
    "bbob": "BBOB",
    OWN: "Own problems",
}


def blocks(results: Results) -> list["Block"]:
    """A suite whose functions each have their own dimension is one block."""
    whole = {name for name, suite in ALL_SUITES.items() if suite.own_dims}
    pairs = {(suite, None if suite in whole else dim) for _, (suite, _, dim) in results.groups}
    return [Block(results, *pair) for pair in sorted(pairs)]


def function_label(key: Key) -> str:
    return str(key[1]) if key[0] == OWN else f"f{key[1]}"


class Block:
    """The runs of one suite at one dimension, or at all if that is None. `labels` and `functions`
    may narrow them."""

    def __init__(
        self,
        results: Results,
        suite: str,
        dim: int | None,
        labels: list[str] | None = None,
        functions: list[int] | None = None,
        floor: float = FLOOR,
    ) -> None:
        self.results, self.suite, self.dim = results, suite, dim
        self.name, self.title = suite, SUITE_TITLES[suite]
        if dim is not None:
            self.name, self.title = f"{suite}-{dim}", f"{self.title}, n = {dim}"
        self.outcomes: dict[tuple[str, Key], Array] = {
            (label, key): results.outcomes(label, key, floor)
            for label, key in results.groups
            if key[0] == suite
            and dim in (None, key[2])
            and (labels is None or label in labels)
            and (functions is None or key[1] in functions)
        }
        present = dict.fromkeys(label for label, _ in self.outcomes)
        self.labels = [label for label in labels or present if label in present]
        self.keys = sorted({key for _, key in self.outcomes})
        self.means = {pair: statistics.mean(sample) for pair, sample in self.outcomes.items()}
        self._differences: dict[tuple[str, str], dict[Key, Difference]] = {}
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

    def cell(self, key: Key, outcome: float) -> float:
        """An outcome as the user knows it: an error, or the objective's own value."""
        return outcome if self.has_optimum(key) else Value(self.results.shown_sign(key) * outcome)

    @cached_property
    def measure(self) -> str:
        kinds = {"error" if self.has_optimum(key) else "value" for key in self.keys}
        return " or ".join(sorted(kinds))

    @cached_property
    def budgets(self) -> list[int]:
        return sorted({self.results.problem(key)["max_evals"] for key in self.keys})

    @cached_property
    def protocol(self) -> str:
        """The runs and their budget, in words."""

        def span(numbers: list[int], noun: str) -> str:
            return f"{numbers[0]:,} to " * (numbers[0] < numbers[-1]) + counted(numbers[-1], noun)

        runs = span(sorted(map(len, self.outcomes.values())), "run")
        budget = span(self.budgets, "evaluation")
        return f"Each method has {runs} on a problem, with a budget of {budget}."

    @cached_property
    def too_few(self) -> str:
        """A caution, if some rank-sum tests have too few runs to show anything."""
        sizes = [
            sorted(len(self.outcomes[m, k]) for m in self.labels if (m, k) in self.means)
            for k in self.keys
        ]
        if all(len(each) < 2 or statistics.can_differ(*each[:2]) for each in sizes):
            return ""
        return (
            " So few runs cannot show a difference: the rank-sum test needs at least 4 runs of each"
            " method, and with fewer it gives a tie whatever the results."
        )

    @cached_property
    def axis(self) -> Array:
        return evaluations_axis(self.budgets[-1])

    @cached_property
    def courses(self) -> dict[tuple[str, Key], Course]:
        labels = self.leading(MOST_COMPARED)
        pairs = (pair for pair in self.outcomes if pair[0] in labels)
        return {pair: course(self.results, *pair, self.axis) for pair in pairs}

    def solved(self, label: str) -> int:
        return sum(
            self.has_optimum(k) and self.means.get((label, k), 1) <= FLOOR for k in self.keys
        )

    def common(self, a: str, b: str) -> list[Key]:
        return [key for key in self.keys if (a, key) in self.means and (b, key) in self.means]

    def standing(self, a: str, b: str) -> Standing:
        return Standing.of(self.tests(a, b).values())

    def seconds(self, label: str, key: Key) -> list[float]:
        return [record["seconds"] for record in self.results.groups.get((label, key), [])]

    def time_standing(self, a: str, b: str) -> Standing:
        times = ((self.seconds(a, key), self.seconds(b, key)) for key in self.common(a, b))
        return Standing.of(itertools.starmap(statistics.rank_sum, times))

    def tests(self, a: str, b: str) -> dict[Key, int]:
        """On each problem, 1 if the first method is better, -1 if it is worse, and otherwise 0."""
        return {key: found.outcome for key, found in self.differences(a, b).items()}

    def differences(self, a: str, b: str) -> dict[Key, Difference]:
        if (a, b) not in self._differences:
            keys = self.common(a, b) if a != b else []
            found = {k: statistics.compared(self.outcomes[a, k], self.outcomes[b, k]) for k in keys}
            self._differences[a, b] = found
            self._differences[b, a] = {k: Difference(1 - e, p) for k, (e, p) in found.items()}
        return self._differences[a, b]

    @cached_property
    def standings(self) -> dict[tuple[str, str], Standing]:
        pairs = itertools.permutations(self.leading(MOST_COMPARED), 2)
        return {pair: self.standing(*pair) for pair in pairs}

    def table(
        self,
        name: str,
        title: str,
        note: str,
        header: list[str],
        rows: list[list[Cell]],
        parts: tuple[str, ...] = (),
    ) -> Table:
        if len(self.labels) > MOST_COMPARED and name != "summary":
            note += f" The {MOST_COMPARED} best ranked of {len(self.labels)} methods are shown."
        if parts:
            header = [header[0], *(f"{label} {part}" for label in header[1:] for part in parts)]
        title = f"{title}: {self.title}"
        return Table(
            f"{self.name}-{name}", title, f"{note} {self.protocol}", header, rows, parts=parts
        )
