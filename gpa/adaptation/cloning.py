"""What GPAM and GPALS share: short runs of clones of the primary population."""

from collections.abc import Mapping, Sequence
from typing import Any

from gpa import _checks
from gpa._types import Stored
from gpa.adaptation.controller import SECONDARY, Cycle, FixedController
from gpa.adaptation.schedule import Schedule
from gpa.adaptation.space import first_values
from gpa.engines.parameters import Continuous, Parameter
from gpa.engines.protocol import Engine, Population
from gpa.jobs.job import Job


class CloningController(FixedController):
    secondaries: int  # in a typical cycle, for the schedule

    def __init__(
        self,
        engine: Engine,
        parameters: Sequence[Parameter],
        start: Mapping[str, Any] | None,
        schedule: Schedule,
        inherit: bool,
    ) -> None:
        super().__init__(
            engine, first_values(engine, start) | {p.name: p.start for p in parameters}
        )
        self.parameters, self.schedule = parameters, schedule
        self.inherit = _checks.flag("inherit", inherit)

    def check_size(self, name: str, size: int) -> None:
        options: dict[str, Sequence[Any]] = {key: [value] for key, value in self.start.items()}
        options |= {p.name: p.values for p in self.parameters if not isinstance(p, Continuous)}
        self.engine.check_size(name, size, options)

    def primary_iterations(self, cycle: Cycle, size: int) -> int:
        return self.schedule.primary(cycle, size, self.secondaries)

    def clones(self, primary: Population, candidates: Sequence[Stored], cycle: Cycle) -> list[Job]:
        """All of a cycle's secondaries share one key: their parameters alone set them apart."""
        generations, key = self.schedule.secondary_iterations, cycle.key(SECONDARY)
        return [Job(primary, parameters, generations, key) for parameters in candidates]

    def heir(self, chosen: Population, secondaries: Sequence[Population]) -> Population:
        if not self.inherit:
            return chosen
        return chosen.with_best_of([other for other in secondaries if other is not chosen])

    def describe(self) -> Stored:
        adapted = {p.name: p.describe() for p in self.parameters}
        return (
            super().describe()
            | self.schedule.describe()
            | {"inherit": self.inherit, "adapt": adapted}
        )
