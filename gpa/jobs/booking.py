"""Entering evaluations into a tally."""

import math

import numpy as np

from gpa._core import Tally
from gpa._types import Array
from gpa.problems.box import Box
from gpa.problems.evaluated import Evaluated
from gpa.problems.faults import STREAK
from gpa.problems.names import in_words


def book(tally: Tally, points: Array, evaluated: Evaluated) -> Array:
    """Enters what the first of the points gave, and returns their scores."""
    values, violations, parts, skipped, _ = evaluated
    before, failed = tally.evaluations, tally.failed
    ranks = tally.record(points[: len(values)], values, violations)
    if skipped is not None:
        tally.skipped += int(np.count_nonzero(skipped))
    if violations is not None and (skipped is not None or math.inf in violations):
        tally.failed = failed + int(np.count_nonzero(evaluated.failed()))
    if parts and (best := tally.improved_at - before - 1) >= 0:
        unseen = skipped is not None and skipped[best]
        rows = [part[best].copy() for part in parts]
        tally.parts = [None if unseen and np.isnan(row).all() else row for row in rows]
    return ranks


def note_faults(tally: Tally, points: Array, evaluated: Evaluated, box: Box) -> None:
    """After `book`: keeps the first fault, and raises a typing mistake that fails every point."""
    values, _, _, skipped, faults = evaluated
    if faults and not tally.fault:
        row, form = min(faults), box.form()
        tally.fault = [faults[row].text, in_words(points[row], form)]
    for row in range(len(values) if tally.streak + len(values) == tally.evaluations else 0):
        if fault := faults.get(row):
            if fault.mistake is None or not tally.fault or fault.text != tally.fault[0]:
                return
        elif skipped is None or not skipped[row]:  # a skipped point proves nothing
            return
        tally.streak += 1
        if fault and tally.streak >= STREAK:
            fault.throw()
