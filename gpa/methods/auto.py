"""The default method."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from gpa.adaptation.auto import AutoController
from gpa.adaptation.controller import Controller
from gpa.methods.base import Method


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The default, which shares the budget among several searches by how well each is doing.

    It holds local searches, CMA-ES and several kinds of Differential Evolution. It sees only the
    bounds, the budget and the values. The result's `trajectory` says what it chose and why.

    Parameters
    ----------
    without : sequence of str
        The searches to leave out, to measure what they add. The manual's page on auto names them.
    batch : int
        Points are asked for in multiples of this number. Set it to the number of workers. The
        result depends on it, but never on the workers themselves.

    Examples
    --------
    >>> import gpa
    >>> result = gpa.Auto(batch=4).minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1, max_evals=400)
    >>> result.fun < 1e-8
    True
    """

    name: ClassVar[str] = "auto"
    without: Sequence[str] = ()
    batch: int = 1

    def _make_controller(self) -> Controller:
        return AutoController(self.without, self.batch)
