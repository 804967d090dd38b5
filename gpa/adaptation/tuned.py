"""The controller behind `Tuned`.

The parameters change in every generation, too often for a job each. So the tuning is part of
the population (`gpa.engines.tuned`), and this only runs that in stretches, and notes its course.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from gpa._util.checks import LARGEST_COUNT
from gpa._util.types import Array
from gpa.adaptation.controller import PRIMARY, Cycle, FixedController, State, Steps
from gpa.engines.parameters import Parameter
from gpa.engines.protocol import Engine
from gpa.engines.tuned import TunedEngine
from gpa.jobs.job import Job
from gpa.problems.variables.box import Box

# A stretch adds half to the evaluations so far, within these limits.
FEWEST_GENERATIONS, LARGEST_SHARE = 10, 1 / 16


class TunedController(FixedController):
    def __init__(
        self, engine: Engine, start: Mapping[str, Any], adapted: Sequence[Parameter]
    ) -> None:
        super().__init__(engine, start, adapted)
        self._tuned = TunedEngine(engine, adapted, self.start)
        self.engines = [self._tuned]

    def begin(self, points: Array, box: Box, budget: int) -> State:
        return State({"primary": self._tuned.populate(points, box, budget)}, {})

    def cycle(self, state: State, cycle: Cycle) -> Steps[State]:
        primary = state.populations["primary"]
        if cycle.index:
            cycle.note(self._tuned.centre(primary), "tuned")
        else:
            cycle.note(self.start, "start")
        stretch = min(cycle.nfev // 2, int(LARGEST_SHARE * cycle.budget))
        stretch = max(stretch, FEWEST_GENERATIONS * primary.size)
        job = Job(primary, {"budget": cycle.budget}, LARGEST_COUNT, cycle.key(PRIMARY), stretch)
        [primary] = yield [job]
        return State({"primary": primary}, {})
