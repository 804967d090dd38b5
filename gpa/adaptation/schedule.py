"""How many generations the primary and the secondary populations get."""

from gpa import _checks
from gpa._types import Stored
from gpa.adaptation.controller import Cycle


class Schedule:
    """t_pri is `primary_iterations`, or else `primary_factor` × n, and grows linearly to
    `primary_growth` times that over the budget (Eq. 3.5). t_sec is `secondary_iterations`."""

    def __init__(
        self,
        primary_iterations: int | None,
        primary_factor: float,
        primary_growth: float,
        secondary_iterations: int,
        first_iterations: int | None = None,
    ) -> None:
        self._first_phase = (
            None
            if first_iterations is None
            else _checks.integer("first_iterations", first_iterations, 1, 10**12)
        )
        self.primary_iterations = (
            None
            if primary_iterations is None
            else _checks.integer("primary_iterations", primary_iterations, 1, 10**12)
        )
        self.primary_factor = _checks.real("primary_factor", primary_factor, 1e-6, 1e6)
        self.primary_growth = _checks.real("primary_growth", primary_growth, 1, 1000)
        self.secondary_iterations = _checks.integer("secondary_iterations", secondary_iterations, 1)

    def primary(self, cycle: Cycle, size: int, secondaries: int) -> int:
        first = self.primary_iterations or max(1, round(self.primary_factor * cycle.box.dim))
        per_cycle = (first + secondaries * self.secondary_iterations) * size
        cycles = max(1, cycle.budget // per_cycle)  # Eq. 3.4
        usual = round(first + first * (self.primary_growth - 1) * min(cycle.index / cycles, 1))
        if self._first_phase is None:
            return usual
        grown = min(cycle.index, 200)  # by a fifth each time, in integers so that it is exact
        return min(usual, int(self._first_phase * 6**grown // 5**grown))

    def describe(self) -> Stored:
        described = {name: value for name, value in vars(self).items() if name[0] != "_"}
        return described | ({"first_iterations": self._first_phase} if self._first_phase else {})
