"""The methods from outside the thesis: the default, and two that it draws on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from gpa._util import checks
from gpa.adaptation.auto import AutoController
from gpa.adaptation.controller import Controller, FixedController
from gpa.adaptation.restarts import Restarts
from gpa.engines.protocol import MAX_CELLS
from gpa.engines.srtde import SRTDEEngine
from gpa.methods.base import Method


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The default, which shares the budget among several searches by how well each is doing.

    It holds a model of the objective, local searches, CMA-ES and kinds of Differential Evolution.
    It sees only the bounds, the budget and the values. The result's `trajectory` says what it
    chose and why.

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
    _why_untunable: ClassVar[str] = "it chooses among several algorithms itself"
    without: Sequence[str] = ()
    batch: int = 1

    def _make_controller(self) -> Controller:
        return AutoController(self.without, self.batch)


def _size(pop_size: int | None) -> int | None:
    return None if pop_size is None else checks.integer("pop_size", pop_size, 4, MAX_CELLS)


@dataclass(frozen=True, kw_only=True)
class CMAES(Method):
    """CMA-ES, restarted with twice the population each time that it converges.

    The Covariance Matrix Adaptation Evolution Strategy samples from a normal distribution, and
    learns that distribution's shape. It suits up to a few hundred variables that interact.

    Parameters
    ----------
    pop_size : int or None
        The samples in each generation of the first run. None means 4 + 3 ln n, for n variables.
    sigma : float
        Each run's first standard deviation, as a share of the width of the bounds.

    Examples
    --------
    >>> import gpa
    >>> gpa.CMAES().minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1, max_evals=2000).fun < 1e-12
    True
    """

    name: ClassVar[str] = "cmaes"
    _why_untunable: ClassVar[str] = "it learns its steps by a rule of its own"
    pop_size: int | None = None
    sigma: float = 0.2

    def _make_controller(self) -> Controller:
        return Restarts(_size(self.pop_size), checks.real("sigma", self.sigma, 1e-300, 1))


@dataclass(frozen=True, kw_only=True)
class LSRTDE(Method):
    """DE that steers by the share of its trials that succeed (Stanovov and Semenkin, 2024).

    It gains late in a run, so it suits budgets of about 10000 evaluations for each variable.

    Parameters
    ----------
    pop_size : int or None
        The first size of the population, which shrinks to 4 over the budget. None means 20 for
        each variable.

    Examples
    --------
    >>> import gpa
    >>> gpa.LSRTDE().minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-12
    True
    """

    name: ClassVar[str] = "lsrtde"
    _why_untunable: ClassVar[str] = "it draws F and CR by a rule of its own"
    pop_size: int | None = None

    def _make_controller(self) -> Controller:
        return FixedController(SRTDEEngine(_size(self.pop_size), redraws=True), {})
