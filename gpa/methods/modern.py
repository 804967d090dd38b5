"""Two methods from outside the thesis, which `auto` also draws on."""

from dataclasses import dataclass
from typing import ClassVar

from gpa import _checks
from gpa.adaptation.controller import Controller, FixedController
from gpa.adaptation.restarts import Restarts
from gpa.engines.protocol import MAX_CELLS
from gpa.engines.srtde import SRTDEEngine
from gpa.methods.base import Method


def _size(pop_size: int | None) -> int | None:
    return None if pop_size is None else _checks.integer("pop_size", pop_size, 4, MAX_CELLS)


@dataclass(frozen=True, kw_only=True)
class CMAES(Method):
    """CMA-ES, restarted with a doubled population each time that it converges.

    `pop_size` is the first run's number of offspring; None means 4 + 3 ln n. `sigma` is each run's
    first standard deviation, as a share of the box's width.
    """

    name: ClassVar[str] = "cmaes"
    pop_size: int | None = None
    sigma: float = 0.2

    def _make_controller(self) -> Controller:
        return Restarts(_size(self.pop_size), _checks.real("sigma", self.sigma, 1e-300, 1))


@dataclass(frozen=True, kw_only=True)
class LSRTDE(Method):
    """DE that steers by its success rate (Stanovov and Semenkin, CEC 2024).

    The population shrinks from `pop_size` to 4 over the budget; None means 20 for each variable.
    """

    name: ClassVar[str] = "lsrtde"
    pop_size: int | None = None

    def _make_controller(self) -> Controller:
        return FixedController(SRTDEEngine(_size(self.pop_size), redraws=True), {})
