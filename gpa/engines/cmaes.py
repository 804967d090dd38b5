"""CMA-ES; the generations are in csrc/engines/cmaes.c."""

from enum import IntEnum
from functools import cache
from typing import NamedTuple

from gpa._core import NativePopulation, apply
from gpa._util.types import Array
from gpa.engines.protocol import CHOSEN_CELLS, NativeEngine
from gpa.problems.variables.box import Box

GENERATIONS, GENERATIONS_EACH = 100, 10  # of a usual run, and more for each variable
MOST_COVARIED = 200  # variables; beyond so many, the cost of n^2 an evaluation outweighs all else
MIDDLE = 0.5  # of each range: where a later run starts


class Surrogate(IntEnum):
    """The richest model that may rank offspring in place of the objective."""

    NONE = 0
    FULL = 3


class Pace(IntEnum):
    ENDING = 0  # ends when its scores show that it has converged
    STEADY = 1  # for scores that change their meaning: never ends by them, and keeps its mean
    NOISY = 2  # likewise, and grows from `first_offspring` whenever noise stops its progress


class Strategy(NamedTuple):
    """The settings of one run, in the order of the C code."""

    offspring: int
    sigma: float  # the first deviation, in units
    surrogate: Surrogate = Surrogate.NONE
    fits: int = 0  # of the surrogate, at most
    pace: Pace = Pace.ENDING
    first_offspring: int = 0
    narrow: bool = False  # readies it for a narrow valley with kinks; see csrc/engines/cma_run.h

    def under_noise(self, dim: int, budget: int) -> "Strategy":
        """The population may double for as long as that leaves enough generations."""
        most = min(budget // (20 + dim), CHOSEN_CELLS // dim) // self.offspring
        largest = self.offspring << max(most.bit_length() - 1, 0)
        return Strategy(largest, self.sigma, pace=Pace.NOISY, first_offspring=self.offspring)


@cache
def usual_offspring(dim: int) -> int:
    return 4 + int(3 * apply("log", dim)[0])


def in_the_middle(shares: Array) -> Array:
    """Shares of the whole ranges, for these shares of their `MIDDLE`."""
    return (1 - MIDDLE) / 2 + MIDDLE * shares


def doubled_offspring(dim: int, first: int, runs: int, most: int) -> int:
    """After so many runs, as in Auger and Hansen's IPOP-CMA-ES (CEC 2005)."""
    return max(usual_offspring(dim), min(first << min(runs, most.bit_length()), most))


def usual_generations(dim: int) -> int:
    return GENERATIONS + GENERATIONS_EACH * dim


class CMAESEngine(NativeEngine):
    """A job's parameter "rival" is a score: the run gives up once it is settling above it."""

    name = "cmaes"
    kind = 7
    encoding = (("rival", None),)

    def spread(self, start: Array, box: Box, units: Array, strategy: Strategy) -> NativePopulation:
        """A run about `start`. `units` has a length for each coordinate, and none may be 0."""
        limits = box.search_lower, box.search_upper
        return NativePopulation.make(self, strategy, start[None], *limits, [units])


class LimitedCMAEngine(CMAESEngine):
    """Its cost for a point grows only with n (csrc/engines/limited_cma.c). It has no surrogate,
    and one pace."""

    name = "lmcma"
    kind = 12
