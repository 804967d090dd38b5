"""Where `auto`'s attempts have ended. No decision depends on it; the result's minima do."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpa._core import INFEASIBLE
from gpa._util.types import Array
from gpa.adaptation.auto import local
from gpa.adaptation.auto.attempt import Attempt
from gpa.adaptation.auto.view import Found, View
from gpa.engines.bundle import Bundle
from gpa.engines.model import Model
from gpa.engines.sample import Sample

MOST_ENDS, MOST_CELLS, FEWEST_ENDS = 1000, 2**17, 8  # past either limit the worst are forgotten
MOST_LANES = 32  # of a bundle


class End(NamedTuple):
    x: Array  # in the search's plain coordinates
    score: float
    slack: float  # as in `Findings` if a descent has settled there, and otherwise -1
    independent: bool
    spent: int  # evaluations in the attempt's last turn
    failed: int


def _of_attempt(attempt: Attempt, found: Found, view: View, spent: int) -> Iterator[End]:
    """A model starts from known points, so its end is no new arrival. Nor is a sample's best."""
    population, failed = attempt.population, view.cycle.failed
    independent = attempt.independent and not isinstance(population, Model | Sample)
    places = [(population, found)]
    if isinstance(population, Bundle):
        ended = [search for search in population.ended[:MOST_LANES] if search.scored]
        places = [(s, Found(view.plain(s.points)[0], float(s.scores[0]))) for s in ended]
    for search, (x, score) in places:
        findings = None if view.variables.has_steps else local.findings(search)
        if score < INFEASIBLE:
            slack = findings.slack if findings and findings.settled else -1.0
            yield End(x.copy(), score, slack, independent, spent, failed)


def with_attempt(
    ends: tuple[End, ...], attempt: Attempt, found: Found, view: View, spent: int
) -> tuple[End, ...]:
    ends += tuple(_of_attempt(attempt, found, view, spent))
    most = max(min(MOST_ENDS, MOST_CELLS // view.dim), FEWEST_ENDS)
    if len(ends) <= most:
        return ends
    return tuple(sorted(ends, key=lambda end: end.score)[: most * 3 // 4])


def dump_ends(ends: tuple[End, ...]) -> Array:
    return np.array([np.append(end.x, end[1:]) for end in ends])


def load_ends(rows: Array) -> tuple[End, ...]:
    return tuple(
        End(row[:-5], float(row[-5]), float(row[-4]), bool(row[-3]), int(row[-2]), int(row[-1]))
        for row in rows
    )
