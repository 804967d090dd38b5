"""What GPAM and GPALS share: the parameters that they adapt, and short runs of clones of the
primary population, on a schedule."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gpa._util import checks
from gpa._util.types import Stored
from gpa.adaptation.controller import SECONDARY, Cycle, FixedController, first_values
from gpa.engines.parameters import Continuous, Parameter
from gpa.engines.protocol import Engine, Population
from gpa.jobs.job import Job


def adapted(
    engine: Engine,
    adapt: Iterable[str | Parameter],
    start: Mapping[str, Any] | None,
    step: float | None = None,
    usual: Iterable[Parameter] = (),
) -> list[Parameter]:
    """The parameters to adapt. A name stands for the `usual` one, or else for the engine's own."""
    if isinstance(adapt, str) or not isinstance(adapt, Iterable):
        raise TypeError(f"adapt must be a list of names or parameters, got {adapt!r}")
    declared = {parameter.name: parameter for parameter in engine.parameters}
    named, chosen = {parameter.name: parameter for parameter in usual}, dict[str, Parameter]()
    for item in adapt:
        name = item.name if isinstance(item, Parameter) else item
        own = declared[checks.choice("parameter", name, declared)]
        if name in chosen:
            raise ValueError(f"adapt lists {name!r} twice; remove one")
        parameter = _narrowed(own, item) if isinstance(item, Parameter) else named.get(name, own)
        if start and name in start:
            parameter = parameter.starting_at(start[name])
        if step is not None and isinstance(parameter, Continuous):
            low, high = parameter.low, parameter.high
            parameter = Continuous(name, low, high, start=parameter.start, step=step)
        chosen[name] = parameter
    if not chosen:
        raise ValueError(f"there is no parameter of {engine.name} to adapt; declare or list one")
    return list(chosen.values())


def _narrowed(own: Parameter, given: Parameter) -> Parameter:
    if isinstance(given, Continuous) and not isinstance(own, Continuous):
        raise TypeError(f"{own.name} is not continuous; give it as Ordered or Categorical")
    for value in (given.low, given.high) if isinstance(given, Continuous) else given.values:
        own.check(value)
    return given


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
            else checks.integer("first_iterations", first_iterations, 1, 10**12)
        )
        self.primary_iterations = (
            None
            if primary_iterations is None
            else checks.integer("primary_iterations", primary_iterations, 1, 10**12)
        )
        self.primary_factor = checks.real("primary_factor", primary_factor, 1e-6, 1e6)
        self.primary_growth = checks.real("primary_growth", primary_growth, 1, 1000)
        self.secondary_iterations = checks.integer("secondary_iterations", secondary_iterations, 1)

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
        super().__init__(engine, first_values(engine, start), parameters)
        self.schedule = schedule
        self.inherit = checks.flag("inherit", inherit)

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
        return super().describe() | self.schedule.describe() | {"inherit": self.inherit}
