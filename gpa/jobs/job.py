"""The unit of work that controllers ask for, and the stored form of its populations."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from gpa._util.checks import LARGEST_COUNT
from gpa._util.types import Array, Stored
from gpa.engines.protocol import BaseEngine, BasePopulation


class Job(NamedTuple):
    """Evolve a copy of `population` for `generations`, or until `evaluations` are spent.

    The resulting population is a pure function of these fields, whoever computes it.
    """

    population: BasePopulation
    parameters: dict[str, Any]
    generations: int
    key: int
    evaluations: int = LARGEST_COUNT
    # For an engine that reads more than scores: how many values it expects of the first parts.
    widths: tuple[int, ...] | None = None
    # For a population with coordinates of its own: from those to the search's.
    warp: Callable[[Array], Array] | None = None
    # In an asynchronous run: a `flow.PointSource` that takes over from the population.
    source: Any = None


def dump_population(population: BasePopulation) -> Stored:
    return {"engine": population.engine.name, "state": population.dump()}


def load_population(stored: Stored, engines: Mapping[str, BaseEngine]) -> BasePopulation:
    return engines[stored["engine"]].load(stored["state"])
