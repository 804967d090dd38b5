"""How soon the runs of a block reached each target, and what they had reached by then."""

from typing import NamedTuple

import numpy as np

from gpa._types import Array
from gpa.study.definition.problems import Key
from gpa.study.execution.results import Results
from gpa.suites import FLOOR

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
