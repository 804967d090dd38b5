"""The searches of one block of variables, and what each may still gain."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gpa._core import INFEASIBLE, NativePopulation, sample
from gpa._util.types import Array, Stored
from gpa.engines.cmaes import (
    MOST_COVARIED,
    CMAESEngine,
    LimitedCMAEngine,
    Strategy,
    doubled_offspring,
    in_the_middle,
    usual_generations,
    usual_offspring,
)
from gpa.engines.groups.structure import Members
from gpa.engines.protocol import CHOSEN_CELLS
from gpa.engines.single import NewtonEngine, SweepEngine

DESCENT, SWEEP = NewtonEngine(), SweepEngine(points=200)
CMA, LIMITED_CMA = CMAESEngine(), LimitedCMAEngine()
ENGINES = {engine.name: engine for engine in (DESCENT, SWEEP, CMA, LIMITED_CMA)}

# The numbers here were chosen on `bench.large`.
STEPS, GENERATIONS = 10, 20  # in a stint: of a descent or a sweep, and of CMA-ES
USUAL_STEPS, USUAL_STEPS_EACH = 30, 2  # of a descent on a smooth block, and more for each variable
USUAL_IF_SPARSE = 4  # times as many, since a change has to travel along a chain
# A descent is overdue after MOST_STEPS, not counting the stints that gain this share of the value.
MOST_STEPS, BRISK = 250, 0.05
USUAL_RUNS = 8  # how much longer than `usual_generations` CMA-ES may take in a valley with kinks
FIRST_SIGMA, SIGMA = 0.1, 0.2  # in units: from the context, and from a random point
# So many descents challenge one that has ended, before CMA-ES does. After that they get a share of
# what each run has taken. One that takes LONGEST_DESCENT times the usual has lost.
FIRST_DESCENTS, DESCENDING, LONGEST_DESCENT = 3, 0.3, 4
AGREEING = 0.1  # of the faith in further challenges: what is left after a descent that agrees
STALLED = 1e-13  # of the value: a descent whose stint gains no more has ended
HIDDEN = 1e-11  # the share of the value that rounding may hide from a search
# How much of its promise a search keeps after a stint that shows none. A descent is steadier.
FADE, DESCENT_FADE = 0.25, 0.01
# The weights of a leader's promise. One of usual length is finished before a challenger is begun.
# A descent that takes longer is probably creeping along a kink.
FINISHING, CREEPING = 1e6, 0.1
DOUBT = 1e-4  # that a second run of CMA-ES will pay, until one has differed from the first
DIFFERENT, SAME = 1e-3, 1e-16  # the gap between two ends, as a share of the stake, and of the span


class Frame(NamedTuple):
    """The bounds of some variables, and a length for each."""

    lower: Array
    upper: Array
    units: Array


class Prospect(NamedTuple):
    """What a block's two searches may gain, and the weight of that for each evaluation."""

    promise: float
    weight: float
    ended_at: float = -1  # as in `Entrant`
    stake: float = 0
    stake_weight: float = 0
    doubt: float = 1


@dataclass
class Entrant:
    search: NativePopulation
    stint: int  # evaluations
    usual: int  # of all its stints
    promise: float = math.inf  # its latest gain, or how far it lay behind
    spent: int = 0
    brisk: int = 0  # of those, in stints that gained BRISK
    generations: int = 0
    ended_at: float = -1  # the size of the value then, if it has ended
    stirred: float = 0  # what the blocks that overlap its own have gained since its last stint
    response: float = 1  # the share of that which it has lately gone on to gain

    @property
    def descends(self) -> bool:
        return isinstance(self.search.engine, NewtonEngine)

    def stir(self, gain: float) -> None:
        self.stirred += gain
        self.promise = max(self.promise if self.ended_at < 0 else 0, self.response * self.stirred)
        self.ended_at = -1

    def pause(self, before: float, shown: float, has_ended: bool) -> None:
        """After a stint that began with the value `before`, and has `shown` so much promise."""
        after = min(float(self.search.scores[0]), before)
        kept = (DESCENT_FADE if self.descends else FADE) * self.promise
        self.promise = max(shown, kept if kept < math.inf else 0)
        self.brisk += self.stint * (before - after > BRISK * abs(before))
        self.ended_at = abs(after) if has_ended else -1
        if self.stirred:
            self.response = min(max((before - after) / self.stirred, FADE * self.response), 1)
        self.stirred = 0
        self.search.rest()

    def copy(self) -> "Entrant":
        return replace(self, search=self.search.copy())

    def dump(self) -> Stored:
        return vars(self) | {"search": (self.search.engine.name, self.search.dump())}

    @staticmethod
    def load(stored: Stored) -> "Entrant":
        name, state = stored["search"]
        return replace(Entrant(**stored), search=NativePopulation.load(ENGINES[name], state))


def _usual_descent(dim: int) -> int:
    return (USUAL_STEPS + USUAL_STEPS_EACH * dim) * (dim + 3)


def _downhill(x: Array, frame: Frame, left: int, sweeps: bool) -> Entrant:
    engine, step = SWEEP if sweeps else NewtonEngine.suiting(len(x), left), len(x) + 3
    settings = engine.settings(len(x), left)
    search = NativePopulation.make(engine, settings, x[None], frame.lower, frame.upper)
    return Entrant(search, STEPS * step, _usual_descent(len(x)))


@dataclass
class BlockSearch:
    """Its *leader* is the search that has found its present values. At first that is a descent,
    after a sweep if the variables are alone. A *challenger* starts afresh, and takes the lead once
    it is better. It is a descent, or a run of CMA-ES with twice the offspring of the last."""

    variables: Members
    is_alone: bool = False
    is_sparse: bool = False
    leader: Entrant | None = None
    challenger: Entrant | None = None
    runs: int = 0  # of CMA-ES, that have won or lost
    descents: int = 0  # likewise
    credit: float = 0  # the evaluations that descents may take before the next run
    faith: float = 1  # that any challenge will pay
    stake: float = math.inf  # how far apart the last two searches have ended
    span: float = 0  # the farthest that a challenger has lain behind
    is_rugged: bool = False  # whether two runs of CMA-ES have ended at different values
    seen: Array = field(default_factory=lambda: np.empty(0))  # its values when the leader paused

    def copy(self) -> "BlockSearch":
        leader, challenger = (one and one.copy() for one in (self.leader, self.challenger))
        return replace(self, leader=leader, challenger=challenger)

    def dump(self) -> Stored:
        leader, challenger = (one and one.dump() for one in (self.leader, self.challenger))
        return vars(self) | {"leader": leader, "challenger": challenger}

    @staticmethod
    def load(stored: Stored) -> "BlockSearch":
        roles: Stored = {
            key: stored[key] and Entrant.load(stored[key]) for key in ("leader", "challenger")
        }
        return replace(BlockSearch(**stored), **roles)

    def _offspring(self, left: int) -> int:
        dim = len(self.variables)
        most = min(left // usual_generations(dim), CHOSEN_CELLS // dim)
        return doubled_offspring(dim, 2 * usual_offspring(dim), self.runs, most)

    @property
    def _descends(self) -> bool:
        """Whether the present challenger, or the next, is a descent."""
        if self.challenger or not self.leader:
            return bool(self.challenger and self.challenger.descends)
        is_early = self.leader.descends and self.leader.ended_at >= 0
        return self.descents < FIRST_DESCENTS * is_early or self.credit > 0

    def _challenge(self, x: Array, frame: Frame, left: int, key: int) -> Entrant:
        if self.runs or self._descends:
            shares = in_the_middle(sample("uniform", key, len(x)))
            x = frame.lower + shares * (frame.upper - frame.lower)
        if self._descends:
            return _downhill(x, frame, left, sweeps=False)
        offspring, sigma = self._offspring(left), SIGMA if self.runs else FIRST_SIGMA
        engine = CMA if len(x) <= MOST_COVARIED else LIMITED_CMA
        strategy = Strategy(offspring, sigma, narrow=True)
        search = NativePopulation.make(engine, strategy, x[None], *frame[:2], [frame.units])
        usual = USUAL_RUNS * offspring * usual_generations(len(x))
        return Entrant(search, GENERATIONS * offspring, usual)

    def entrant(self, leads: bool, x: Array, frame: Frame, left: int, key: int) -> Entrant:
        """It is begun if need be. `x` has the block's present values, and `left` is the number of
        evaluations to plan for."""
        if leads:
            self.leader = self.leader or _downhill(x, frame, left, self.is_alone)
            return self.leader
        self.challenger = self.challenger or self._challenge(x, frame, left, key)
        return self.challenger

    def prospect(self, left: int) -> Prospect:
        """A challenger that has all but reached the leader's value has little more to show."""
        if (leader := self.leader) is None:
            return Prospect(math.inf, 1)
        overdue = CREEPING if leader.descends else 1
        usual = leader.usual * (USUAL_IF_SPARSE if self.is_sparse else 1)
        usual = min(usual, MOST_STEPS * leader.stint // STEPS) if leader.descends else usual
        weight = (FINISHING if leader.spent - leader.brisk < usual else overdue) / leader.stint
        if self.is_alone:
            return Prospect(leader.promise, weight, leader.ended_at)
        dim, behind = len(self.variables), self.challenger.promise if self.challenger else math.inf
        stake = min(self.stake, self.span or math.inf, behind / DIFFERENT)
        run = self._offspring(left) * usual_generations(dim)
        length = _usual_descent(dim) if self._descends else run
        doubt = DOUBT if self.runs else 1
        return Prospect(leader.promise, weight, leader.ended_at, stake, self.faith / length, doubt)

    def after_stint(
        self, leads: bool, before: float, lowest: float, has_ended: bool, frame: Frame, left: int
    ) -> None:
        """The stint began with the value `before`, and `lowest` is the best of its own points."""
        entrant = self.leader if leads else self.challenger
        assert entrant is not None
        gain = max(before - float(entrant.search.scores[0]), 0)
        shown = max(abs(before - lowest) if lowest < INFEASIBLE else 0, HIDDEN * abs(before))
        has_ended |= leads and entrant.descends and gain <= STALLED * abs(before)
        entrant.pause(before, shown, has_ended)
        if leads:
            self.stake += gain * bool(self.stake)
            if has_ended and entrant.search.engine is SWEEP:
                self.leader = _downhill(entrant.search.points[0], frame, left, sweeps=False)
            return
        self.span = max(self.span, shown)
        is_overdue = entrant.descends and entrant.spent > LONGEST_DESCENT * entrant.usual
        if gain or has_ended or is_overdue:
            self._decide(entrant, gain > 0, shown, abs(before))

    def _decide(self, challenger: Entrant, wins: bool, gap: float, size: float) -> None:
        """A descent that loses may only have stalled, so it says nothing of what is at stake."""
        self.leader, self.challenger = challenger if wins else self.leader, None
        differs = gap > DOUBT * min(size, self.span)
        if challenger.descends:
            self.descents, self.credit = self.descents + 1, self.credit - challenger.spent
            self.is_rugged |= wins and differs and self.runs > 0
            self.faith *= 1 if differs else AGREEING
            return
        self.is_rugged |= self.runs > 0 and differs and gap > DIFFERENT * self.stake
        if self.runs or wins:
            kept = min(FADE * self.stake, gap / DIFFERENT) if self.runs else 0
            self.stake = max(gap, kept) if wins or gap > SAME * self.span else 0
        self.runs, self.credit = self.runs + 1, DESCENDING * challenger.spent
