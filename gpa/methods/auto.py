"""The default method."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from gpa.adaptation.auto import AutoController
from gpa.adaptation.controller import Controller
from gpa.methods.base import Method


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Decides while it runs which engine gets the evaluations: DE, CMA-ES or a local search.

    It sees only the box, the budget and the objective's values; the result's trajectory says what
    it chose and why. `without` leaves parts out, to measure what they add (docs/auto.md).
    With `batch`, it asks for points in multiples of that many, to fill that many workers.
    """

    name: ClassVar[str] = "auto"
    without: Sequence[str] = ()
    batch: int = 1

    def _make_controller(self) -> Controller:
        return AutoController(self.without, self.batch)
