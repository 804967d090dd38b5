"""The unit of work that controllers ask for."""

from typing import Any, NamedTuple

from gpa._checks import LARGEST_COUNT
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
