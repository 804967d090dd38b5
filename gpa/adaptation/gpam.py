"""GPAM and GPAM*: grid-based parameter adaptation (thesis chapter 3).

Where the thesis leaves a choice open:

- The grid passes through the first values, so any start and any step fit together, and rounding
  errors do not build up. Neighbours outside the grid are dropped.
- An option with k values adds k - 1 copies, which the thesis calls bridging populations.
- `min_improvement` applies to the copy that was selected. The others pass on their best members
  only if it is adopted. If it ties with the current parameters, those stay.
- Eq. 3.4 needs the number of cycles in a run, counted as if none were longer than the first.
"""

import itertools
from collections.abc import Mapping, Sequence
from decimal import Context, Decimal
from functools import lru_cache
from typing import Any

from gpa._core import word
from gpa._util import checks
from gpa._util.types import Stored
from gpa.adaptation.cloning import CloningController, Schedule
from gpa.adaptation.controller import CHOICE, Cycle, Steps
from gpa.adaptation.performance import PICKS, gain, lowest, pareto_choice
from gpa.engines.parameters import Categorical, Continuous, Ordered, Parameter
from gpa.engines.protocol import Engine, Population

MAX_SECONDARIES = 1000
_EXACT = Context(prec=60)


@lru_cache(maxsize=4096)
def _grid_value(start: float, step: float, index: int) -> float:
    """In decimal, so that 0.5 - 2 × 0.1 is the 0.3 that a reader expects."""
    return float(_EXACT.fma(index, Decimal(repr(step)), Decimal(repr(start))))


def adjacent(parameter: Continuous | Ordered, value: Any) -> list[Any]:
    """The grid's values on either side of `value`. A continuous grid runs through the start."""
    if isinstance(parameter, Ordered):
        at, values = parameter.values.index(value), parameter.values
        return [values[i] for i in (at - 1, at + 1) if 0 <= i < len(values)]
    start, step, low, high = parameter.start, parameter.step, parameter.low, parameter.high
    at, slack = round((value - start) / step), step * 1e-9
    near = _grid_value(start, step, at - 1), _grid_value(start, step, at + 1)
    return [min(max(x, low), high) for x in near if low - slack <= x <= high + slack]


class GridController(CloningController):
    def __init__(
        self,
        engine: Engine,
        parameters: Sequence[Parameter],
        start: Mapping[str, Any] | None,
        schedule: Schedule,
        inherit: bool,
        *,
        neighborhood: str,
        selection: str,
        pick: str,
        min_improvement: float | None,
        random_start: Sequence[str],
    ) -> None:
        super().__init__(engine, parameters, start, schedule, inherit)
        self.neighborhood = checks.choice("neighborhood", neighborhood, ("full", "axis"))
        self.selection = checks.choice("selection", selection, ("aov", "pareto"))
        self.pick = checks.choice("pick", pick, PICKS)
        self.min_improvement = (
            None if min_improvement is None else checks.real("min_improvement", min_improvement, 0)
        )
        self.axes = [p for p in parameters if not isinstance(p, Categorical)]
        self.bridges = {p.name: p.values for p in parameters if isinstance(p, Categorical)}
        self.random_start = [
            checks.choice("categorical parameter", name, self.bridges) for name in random_start
        ]
        on_grid = 3 ** len(self.axes) if neighborhood == "full" else 2 * len(self.axes) + 1
        self.secondaries = on_grid + sum(len(values) - 1 for values in self.bridges.values())
        if self.secondaries > MAX_SECONDARIES:
            raise ValueError(
                f"these parameters need {self.secondaries:,} secondary populations, and the limit "
                f"is {MAX_SECONDARIES:,}; adapt fewer, or use neighborhood='axis'"
            )

    def first_parameters(self, cycle: Cycle) -> Stored:
        drawn = {
            name: self.bridges[name][word(cycle.key(CHOICE), i) % len(self.bridges[name])]
            for i, name in enumerate(self.random_start)
        }
        return self.start | drawn

    def neighbors(self, centre: Stored) -> list[Stored]:
        """The centre, its neighbours on the grid (Eq. 3.2 or 3.12), then the bridges."""
        moves = {p.name: adjacent(p, centre[p.name]) for p in self.axes}
        if self.neighborhood == "full":
            points = itertools.product(*([centre[name], *near] for name, near in moves.items()))
            grid = [centre | dict(zip(moves, point, strict=True)) for point in points]
        else:
            grid = [centre] + [centre | {name: x} for name, near in moves.items() for x in near]
        return grid + [
            centre | {name: value}
            for name, values in self.bridges.items()
            for value in values
            if value != centre[name]
        ]

    def adapt(
        self, primary: Population, parameters: Stored, cycle: Cycle
    ) -> Steps[tuple[Population, Stored]]:
        """Algorithm 3.2, lines 6 to 25; without categorical parameters it is Algorithm 3.1."""
        candidates = _neighbors(self, tuple(parameters.items()))
        secondaries = yield self.clones(primary, candidates, cycle)
        measures = [secondary.measures() for secondary in secondaries]
        if self.selection == "aov":
            chosen = lowest(measures)
        else:
            chosen = pareto_choice(secondaries, measures, self.pick, cycle.key(CHOICE))
        threshold = self.min_improvement
        if threshold is not None and gain(primary.measures(), measures[chosen]) < threshold:
            cycle.note(parameters, "kept: too little improvement")
            return primary, parameters
        adopted = candidates[chosen]
        bridged = any(adopted[name] != parameters[name] for name in self.bridges)
        cycle.note(adopted, "bridged" if bridged else "moved" if chosen else "kept: best nearby")
        return self.heir(secondaries[chosen], secondaries), adopted

    def describe(self) -> Stored:
        names = ("neighborhood", "selection", "pick", "min_improvement", "random_start")
        return super().describe() | {name: getattr(self, name) for name in names}


@lru_cache(maxsize=1024)
def _neighbors(controller: GridController, centre: tuple[tuple[str, Any], ...]) -> list[Stored]:
    """Runs keep coming back to the same few points, and on a cheap objective this shows."""
    return controller.neighbors(dict(centre))
