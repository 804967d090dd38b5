"""The unit of work that controllers ask for."""

from collections.abc import Callable
from typing import Any, NamedTuple

from gpa._checks import LARGEST_COUNT
from gpa._types import Array
from gpa.engines.protocol import Population


class Job(NamedTuple):
    """Evolve a copy of `population` for `generations`, or until `evaluations` are spent.

    The resulting population is a pure function of these fields, whoever computes it.
    """

    population: Population
    parameters: dict[str, Any]
    generations: int
    key: int
    evaluations: int = LARGEST_COUNT
    # For an engine that reads more than scores: how many values it expects of the first parts.
    widths: tuple[int, ...] | None = None
    # For a population with coordinates of its own: from those to the search's.
    warp: Callable[[Array], Array] | None = None
