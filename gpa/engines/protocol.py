"""What controllers and runs know about an algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

from gpa._core import NativePopulation
from gpa._util.types import Array, Measures, Stored
from gpa.engines.parameters import Parameter
from gpa.problems.variables.box import Box

MAX_CELLS = 50_000_000  # population × dimension
CHOSEN_CELLS = 2_000_000  # the same limit, where a method chooses the size itself
GENERATION_CELLS = 2**16  # so that a generation stays in the processor's cache
FEWEST_ROWS, MOST_ROWS = 8, 256


def generation_rows(dim: int, batch: int) -> int:
    """The most points to ask for at once, where that is a free choice."""
    return -(-min(max(GENERATION_CELLS // dim, FEWEST_ROWS), MOST_ROWS) // batch) * batch


class BasePopulation(Protocol):
    """All that a job needs: members with their scores (csrc/score.h), which can evolve."""

    @property
    def engine(self) -> "BaseEngine": ...
    @property
    def size(self) -> int: ...
    @property
    def scored(self) -> bool:
        """Whether its members have been evaluated."""

    @property
    def points(self) -> Array: ...
    @property
    def scores(self) -> Array: ...
    def copy(self) -> "BasePopulation": ...

    def ask(self, parameters: Mapping[str, Any], key: int) -> Array:
        """The next generation's points: at first the members themselves, and none once the
        engine has converged. Until `tell`, asking again gives the same points."""

    def tell(self, scores: Array) -> None:
        """Takes the scores of all the points asked for. In a job with `widths`, a second argument
        has their outputs: a row for each, with the value and then the constraints' values."""

    def rest(self) -> None:
        """Frees working memory."""

    def dump(self) -> Stored: ...


class Population(BasePopulation, Protocol):
    """That of an `Engine`. A controller can compare its clones, and let them share members."""

    def measures(self) -> Measures: ...

    def with_best_of(self, donors: Iterable[Any]) -> "Population":
        """A copy in which each donor's best member has replaced the worst one, if better."""


class BaseEngine(ABC):
    """All that a job needs of an algorithm: a population is stored under its engine's name."""

    name: str

    @abstractmethod
    def load(self, stored: Stored) -> BasePopulation:
        """The inverse of a population's `dump`."""


class Engine(BaseEngine):
    """An algorithm that a method can hold, with its settings. It makes populations to evolve."""

    parameters: Sequence[Parameter]

    @abstractmethod
    def first_size(self, dim: int) -> int:
        """The number of members to start with."""

    @abstractmethod
    def check_size(self, name: str, size: int, options: Mapping[str, Sequence[Any]]) -> None:
        """Refuses a population too small for any of the discrete parameters' `options`."""

    @abstractmethod
    def populate(self, points: Array, box: Box, budget: int) -> Population:
        """A population of these members, not yet evaluated."""

    @abstractmethod
    def describe(self) -> Stored:
        """Every setting that a run's result depends on."""

    def defaults(self) -> dict[str, Any]:
        return {parameter.name: parameter.start for parameter in self.parameters}

    def tunable(self, start: Mapping[str, Any]) -> Sequence[Parameter]:
        """Its parameters, with the values that suit its size and those of `start`."""
        return self.parameters


class NativeEngine(BaseEngine):
    """An engine whose generations are written in C."""

    kind: int  # its place in the table of csrc/kernels.h
    # The parameters in the C code's order, each with its table of codes if it is not a number.
    encoding: tuple[tuple[str, Mapping[str, int] | None], ...] = ()

    def settings(self, dim: int, budget: int) -> Sequence[float]:
        """The numbers that stay fixed for a population's life, in the C code's order."""
        return ()

    def populate(self, points: Array, box: Box, budget: int) -> NativePopulation:
        settings = self.settings(box.dim, budget)
        return NativePopulation.make(self, settings, points, box.search_lower, box.search_upper)

    def load(self, stored: Stored) -> BasePopulation:
        return NativePopulation.load(self, stored)
