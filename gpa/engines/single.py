"""Engines that start from one point, and whose one member is the best point that they have found.

Each ends by itself, by proposing no more points.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from gpa._util.types import Stored
from gpa.engines.parameters import Parameter
from gpa.engines.protocol import Engine, NativeEngine, generation_rows

# For L-BFGS. It learns a narrow valley of n variables only if it can remember about n steps.
# Given a setting, it forgets those that the curvature has outdated.
LONG_MEMORY = 1_000_000


class FromOnePoint(NativeEngine, Engine):
    parameters: Sequence[Parameter] = ()

    def __init__(self, *settings: float) -> None:
        self._settings = settings

    def first_size(self, dim: int) -> int:
        return 1

    def check_size(self, name: str, size: int, options: Mapping[str, Sequence[Any]]) -> None:
        if size != 1:
            raise ValueError(f"{name} is {size}, but {self.name} starts from one point")

    def settings(self, dim: int, budget: int) -> Sequence[float]:
        return self._settings

    def describe(self) -> Stored:
        return {"engine": self.name, "settings": self._settings}


class NewtonEngine(FromOnePoint):
    """L-BFGS on finite differences (csrc/engines/newton.c). Its settings, if it has any, are the
    most numbers in the steps that it remembers, and the most probes in a generation."""

    name = "newton"
    kind = 3

    @staticmethod
    def suiting(dim: int, budget: int, batch: int = 1) -> "NewtonEngine":
        """A step takes as many evaluations as it has numbers, so more would never be filled."""
        return NewtonEngine(
            min(LONG_MEMORY, max(budget, 1)), generation_rows(dim, 1) * (batch == 1)
        )


class CompassEngine(FromOnePoint):
    """Coordinate search (csrc/engines/compass.c). `step` is in units of the box's width."""

    name = "compass"
    kind = 4

    def __init__(self, step: float = 0.4) -> None:
        super().__init__(step)


class SweepEngine(FromOnePoint):
    """A global search along each coordinate (csrc/engines/sweep.c), of at most `points` on each.
    A generation probes `group` coordinates."""

    name = "sweep"
    kind = 9

    def __init__(self, points: int = 100, group: int = 12) -> None:
        super().__init__(points, group)
