"""What a run knows about a controller, and the cycle that all of the thesis's methods share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeVar

from gpa._core import INFEASIBLE, word
from gpa._util import checks
from gpa._util.checks import LARGEST_COUNT
from gpa._util.types import Array, Stored
from gpa.engines.model import Known
from gpa.engines.parameters import Continuous, Parameter
from gpa.engines.protocol import BaseEngine, Engine, Population
from gpa.jobs.job import Job
from gpa.problems.constraints.combined import Constraints
from gpa.problems.variables.box import Box
from gpa.problems.variables.coordinates import Variables

T = TypeVar("T")

# A procedure that yields batches of jobs, and is sent the populations that they end with. Each
# is of the same type as the one that its job began with.
Steps = Generator[list[Job], list[Any], T]

# The random streams of one cycle.
PRIMARY, SECONDARY, CHOICE, FIRST_MEMBERS = range(4)


LEAST_MAGNITUDE = 1e-6


def magnitude(best: float, typical: float) -> float:
    """What differences near the best score are measured by, in the objective's own unit.

    That is the best score's size, which an offset would inflate, or its fall from a typical score,
    which a wide box would. So it is the smaller, but neither may come to nothing.
    """
    sizes = abs(best), typical - best if typical < INFEASIBLE else abs(best)
    return max(min(sizes), LEAST_MAGNITUDE * max(sizes))


class State(NamedTuple):
    """All that a controller carries from one cycle to the next. It is never changed in place."""

    populations: dict[str, Any]
    memory: Any  # of a type that the controller chooses


class PriorKnowledge(NamedTuple):
    """What a controller may know of a problem before any evaluation."""

    variables: Variables
    constraints: Constraints
    given: int  # how many of the start points are the user's own
    may_warp: bool  # whether the user has left the variables' scales open
    noisy: bool
    tol: float | None
    typical: float | None = None  # a score of the start points; None before numerics 3

    def agree(self, best: float, other: float) -> bool:
        """Whether two scores are one value, to the run's `tol`."""
        size = max(1, abs(best)) if self.typical is None else magnitude(best, self.typical)
        return self.tol is not None and other < INFEASIBLE and other - best <= self.tol * size


@dataclass(slots=True)
class Cycle:
    """A controller's view of the run.

    A resumed run replays its last cycle from the stored results, so a controller must decide
    from nothing but this, its state and its batches' results.
    """

    index: int
    root: int
    box: Box  # that engines search
    budget: int
    nfev: int  # kept up to date between batches
    trajectory: list[Stored]
    prior: PriorKnowledge
    widths: tuple[int, ...]  # of each constraint's values and of a fit's residuals, as far as known
    archive: Callable[[], Known] | None = None  # as it was when the cycle began, if it is open
    archived: int = 0  # its rows then
    failed: int = 0  # evaluations of the batch that was delivered last; not known in a replay
    room: int = 0  # the evaluations after which it closes
    impatient: bool = False  # whether patience had run out by then
    stop: str | None = None  # set before the first batch, it ends the run there for this reason
    now: "Callable[[], Cycle] | None" = None  # only in an asynchronous run: this view, up to date

    def key(self, stream: int) -> int:
        return word(self.root, stream)

    def note(self, parameters: Mapping[str, Any], decision: str, **details: Any) -> None:
        self.trajectory.append(
            {
                "cycle": self.index,
                "nfev": self.nfev,
                "parameters": dict(parameters),
                "decision": decision,
                **details,
            }
        )


class BaseController(ABC):
    """All that a run needs to step a controller through its cycles, and to store it."""

    engines: Sequence[BaseEngine] = ()  # those that it has beside the ones of its `numerics`

    @abstractmethod
    def cycle(self, state: State, cycle: Cycle) -> Steps[State]:
        """One cycle, which must spend some evaluations. The run ends it when the budget does."""

    def dump_memory(self, memory: Any) -> Stored:
        """For a checkpoint. As it stands, this suits a memory that is a dict of parameters."""
        return dict(memory)

    def load_memory(self, stored: Stored) -> Any:
        return stored


class Controller(BaseController):
    """One that a method holds, and that leads a run from its start points."""

    compact = False  # whether fixed variables are left out of its search
    recalls = False  # whether a point of an integer problem is paid for only once
    takes_values = True  # whether its first job copes with points that cost nothing
    # Who judges `tol`: the run, by the spread of its one population; the controller; or nobody.
    judges_tol: Literal["run", "controller", None] = "run"
    archives = False  # whether it learns from an archive
    judges_patience = False  # whether it may go on once patience has run out

    def archive_room(self, dim: int, budget: int, given: int, is_dear: bool) -> int:
        """How many of the run's first evaluations it wants in the archive, after those `given`.
        Those of an asynchronous run count as dear, whatever its budget."""
        return 0

    def has_converged(self, memory: Any, score: float, variables: Variables) -> bool | None:
        """Whether a point of this score is at the bottom of a basin. None if it cannot tell."""
        return None

    @abstractmethod
    def first_size(self, dim: int, budget: int) -> int:
        """The number of points to start from."""

    def check_size(self, name: str, size: int) -> None:
        """Refuses a number of start points that will not do."""

    @abstractmethod
    def begin(self, points: Array, box: Box, budget: int) -> State: ...

    @abstractmethod
    def describe(self) -> Stored:
        """Every setting that a run's result depends on."""


class FixedController(Controller):
    """Evolves one population and never changes its parameters. Subclasses adapt them."""

    def __init__(
        self, engine: Engine, start: Mapping[str, Any], adapted: Sequence[Parameter] = ()
    ) -> None:
        self.engine, self.engines, self.adapted = engine, [engine], adapted
        self.start = dict(start) | {p.name: p.start for p in adapted}

    def first_size(self, dim: int, budget: int) -> int:
        return self.engine.first_size(dim)

    def check_size(self, name: str, size: int) -> None:
        options: dict[str, Sequence[Any]] = {key: [value] for key, value in self.start.items()}
        options |= {p.name: p.values for p in self.adapted if not isinstance(p, Continuous)}
        self.engine.check_size(name, size, options)

    def begin(self, points: Array, box: Box, budget: int) -> State:
        return State({"primary": self.engine.populate(points, box, budget)}, self.start)

    def cycle(self, state: State, cycle: Cycle) -> Steps[State]:
        primary, parameters = state.populations["primary"], state.memory
        if cycle.index == 0:
            parameters = self.first_parameters(cycle)
            cycle.note(parameters, "start")
            [primary] = yield [Job(primary, parameters, 1, cycle.key(FIRST_MEMBERS))]
        else:
            primary, parameters = yield from self.adapt(primary, parameters, cycle)
        generations = self.primary_iterations(cycle, primary.size)
        [primary] = yield [Job(primary, parameters, generations, cycle.key(PRIMARY))]
        return State({"primary": primary}, parameters)

    def first_parameters(self, cycle: Cycle) -> Stored:
        return self.start

    def adapt(
        self, primary: Population, parameters: Stored, cycle: Cycle
    ) -> Steps[tuple[Population, Stored]]:
        """The next primary population and its parameters."""
        yield from ()
        return primary, parameters

    def primary_iterations(self, cycle: Cycle, size: int) -> int:
        return LARGEST_COUNT

    def describe(self) -> Stored:
        adapted = {"adapt": {p.name: p.describe() for p in self.adapted}} if self.adapted else {}
        return {**self.engine.describe(), **self.start, **adapted}


def first_values(engine: Engine, start: Mapping[str, Any] | None) -> dict[str, Any]:
    """The engine's own first values, overridden by `start`."""
    if not isinstance(start, Mapping | None):
        raise TypeError(f"start must be a dict such as {engine.defaults()}, got {start!r}")
    declared = {parameter.name: parameter for parameter in engine.parameters}
    values = engine.defaults()
    for name, value in (start or {}).items():
        values[name] = declared[checks.choice("parameter", name, declared)].check(value)
    return values
