"""The evidence that the best point is at the bottom of a basin."""

import math
from typing import NamedTuple

from gpa._core import INFEASIBLE
from gpa._util.types import Array
from gpa.adaptation.auto.view import Found
from gpa.adaptation.controller import magnitude
from gpa.engines.descent import Findings

SAME_PLACE = 1e-3  # in units
SAME_VALUE = 1e-6  # of its magnitude


class Bottom(NamedTuple):
    """The lowest place at which an attempt has ended."""

    x: Array
    score: float = math.inf
    slack: float = 0  # a gain that is too small to make it another place
    arrivals: int = 0  # the independent attempts that have ended there
    settled: bool = False  # whether a descent has found it smooth and level

    def holds(self, score: float) -> bool:
        return self.score < INFEASIBLE and self.score - score <= self.slack

    def has_settled_at(self, score: float) -> bool:
        return self.settled and self.holds(score)

    def after(
        self, end: Found, independent: bool, findings: Findings | None, typical: float, units: Array
    ) -> "Bottom":
        """With the end of another attempt. Equal values in different places may be a plateau."""
        settled = bool(findings and findings.settled)
        slack = max(
            findings.slack if findings and settled else 0,
            SAME_VALUE * magnitude(end.score, typical),
        )
        if not self.holds(end.score):
            is_new = end.score < self.score
            return Bottom(end.x, end.score, slack, int(independent), settled) if is_new else self
        if end.score - self.score > max(slack, self.slack):
            return self
        arrivals = self.arrivals + (
            independent and bool((abs(end.x - self.x) <= SAME_PLACE * units).all())
        )
        return self._replace(
            arrivals=arrivals, settled=self.settled or settled, slack=max(slack, self.slack)
        )
