"""DE driven by its success rate; the generations are in csrc/engines/srtde.c."""

from collections.abc import Mapping, Sequence
from typing import Any

from gpa._util.types import Stored
from gpa.engines.parameters import Parameter
from gpa.engines.protocol import Engine, NativeEngine

SMALLEST = 4
REDRAWING = 0.4  # of the budget


class SRTDEEngine(NativeEngine, Engine):
    """It sets its own F and CR, and shrinks from its first size to 4 over its budget."""

    name = "srtde"
    kind = 5
    parameters: Sequence[Parameter] = ()

    def __init__(self, pop_size: int | None = None, grain: int = 0, redraws: bool = False) -> None:
        """Unless `grain` is 0, the population shrinks by that many at a time. With `redraws`, a
        coordinate that leaves the box early in the run is drawn afresh."""
        self.pop_size, self.grain, self.redraws = pop_size, grain, redraws

    def first_size(self, dim: int) -> int:
        return self.pop_size or 20 * dim

    def check_size(self, name: str, size: int, options: Mapping[str, Sequence[Any]]) -> None:
        if size < SMALLEST:
            raise ValueError(
                f"{name} is {size}, too small for {self.name}; use at least {SMALLEST}"
            )

    def settings(self, dim: int, budget: int) -> Sequence[float]:
        return budget, self.grain, REDRAWING * self.redraws

    def describe(self) -> Stored:
        return {"engine": self.name, "pop_size": self.pop_size} | (
            {"redraws": True} if self.redraws else {}
        )
