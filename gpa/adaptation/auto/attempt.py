"""An attempt is one run of a search, from a start to its end. It is made in turns."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gpa._core import INFEASIBLE
from gpa.engines.protocol import BasePopulation

# An attempt from one point goes on while a turn closes this share of its distance from the best.
CATCHING_UP = 0.2
PAIR_CATCHING_UP = 0.05  # the same for two that follow each other
BRISK = 0.1  # of the value: a gain that is no creeping, however large the earlier ones were
COLLAPSED = 1e-9  # the spread of a population's values, as a share of their size


class Quits:
    """How an attempt ends, if its engine has not ended it and it is within its limit."""

    NEVER = 0
    LAGGING = 1  # once it is not catching up
    COLLAPSING = 2  # once its values spread over less than `hope` of their distance from the best


class Attempt(NamedTuple):
    population: BasePopulation
    stint: int  # the evaluations of a turn
    limit: int  # and of all, unless its last turn clearly improved the best value
    quits: int = Quits.NEVER
    hope: float = 0  # for LAGGING, the turns that it may lag
    parameters: Mapping[str, Any] = {}
    widths: Sequence[int] | None = None  # as in its jobs, if it reads more than scores
    stalling: float = 0  # the share of its lead that a turn must gain, or else it lags
    keeps_turn: bool = False  # for a population whose schedule counts on its whole limit
    rival: float = math.inf  # the best score of the other attempts
    independent: bool = True  # of the best point
    engine: str = ""  # its name in the trajectory
    origin: float = math.inf  # the score at which a pair of local searches began, if it is in one
    spent: int = 0
    gain: float = math.inf  # of its last turn
    lagged: int = 0  # turns in a row
    score: float = math.inf

    @staticmethod
    def paused_at(fields: Sequence[Any]) -> float:
        """The score of one that is stored without its population."""
        return float(fields[-1])

    def after(self, population: BasePopulation, found: float, spent: int) -> "Attempt":
        score = min(found, self.score)
        lead = self.rival - score if self.rival < INFEASIBLE or score > self.rival else 0
        creep = min(self.stalling * lead, BRISK * abs(score))
        lags = not self.score - score > max(CATCHING_UP * -lead, creep)
        return self._replace(
            population=population,
            spent=self.spent + spent,
            gain=self.score - score if score < self.score else 0,
            score=score,
            lagged=self.lagged + (spent >= self.stint) if lags else 0,
        )

    def can_catch_up(self, best: float) -> bool:
        return not self.spent or self.gain > CATCHING_UP * (self.score - best)

    def pair_has_gained(self) -> bool:
        least = max(PAIR_CATCHING_UP * (self.score - self.rival), COLLAPSED * abs(self.score))
        return self.score + least < self.origin < math.inf

    def is_hopeless(self) -> bool:
        if self.quits != Quits.COLLAPSING:
            return self.quits == Quits.LAGGING and self.lagged > self.hope
        scores = self.population.scores
        best = float(scores.min())
        spread = float(scores.max()) - best
        return spread <= COLLAPSED * abs(best) or spread < self.hope * (best - self.rival)
