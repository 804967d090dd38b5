"""One turn of one search: the job for it, and what follows from the job's result."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gpa._core import FAILED, INFEASIBLE
from gpa._util.checks import LARGEST_COUNT
from gpa._util.types import Stored
from gpa.adaptation.auto import choice, local, modelled, untried, wide
from gpa.adaptation.auto.attempt import Attempt, Quits
from gpa.adaptation.auto.ends import with_attempt
from gpa.adaptation.auto.facts import Trait
from gpa.adaptation.auto.ledger import LEAST_SCATTER, NEW, WARPED
from gpa.adaptation.auto.memory import Memory
from gpa.adaptation.auto.table import POLISH, UNTRIED, Search, search_of
from gpa.adaptation.auto.view import Found, View
from gpa.adaptation.controller import State
from gpa.engines.descent import Findings
from gpa.engines.model import Model
from gpa.engines.protocol import BasePopulation
from gpa.engines.sample import Sample
from gpa.jobs.job import Job
from gpa.problems.variables.warp import Warp

LONGEST = 1 / 3  # of the budget: a turn, unless its attempt keeps the turn or is judged by it
# Each turn takes time to plan. So as shares of the run so far, a turn is offered SHORTEST at least,
# and an attempt costs FEE at least, and as much again for each that has reached the best value.
SHORTEST, FEE, MOST_FEES = 1 / 60, 1 / 120, 8
# A gain below this share of the fall from a typical value is beyond double precision.
NOTHING = 1e-18
# A turn is brisk if, at its pace, the whole budget would shrink the value by exp(BRISK_PACE). Its
# attempt is then no older than YOUNG, once its search has wasted YIELDED_EACH for each variable.
BRISK_PACE, YOUNG, YIELDED_EACH = 5, 0.2, 5


class Grant(NamedTuple):
    """A turn that has begun."""

    attempt: Attempt
    label: str
    length: int
    began: int  # after so many evaluations
    key: int

    def job(self, warp: Warp | None) -> Job:
        attempt = self.attempt
        return Job(
            attempt.population,
            {"rival": attempt.rival, **attempt.parameters},
            LARGEST_COUNT,
            self.key,
            self.length,
            None if attempt.widths is None else tuple(attempt.widths),
            warp,
        )


class Turn:
    """Where turns overlap, one is made to `grant` it, and another once it has `ended`."""

    def __init__(self, state: State, view: View, label: str, searches: Sequence[Search]) -> None:
        self._populations, self._memory = state.populations, state.memory
        self._label, self._searches = label, searches
        self._search = search = search_of(label)
        attempts = state.memory.ledger.accounts.get(label, NEW).attempts
        self._view = view.of(label != search.name, attempts)

    def grant(self) -> Grant:
        attempt, began = self._resumed() or self._begun(), self._view.cycle.nfev
        return Grant(attempt, self._label, self._granted(attempt, began), began, self._view.key())

    def _resumed(self) -> Attempt | None:
        """A polish is of no more use once another search has left it behind."""
        view, memory, label = self._view, self._memory, self._label
        if label not in memory.paused:
            return None
        attempt = Attempt(self._populations[label], *memory.paused[label])
        if attempt.widths and tuple(attempt.widths) != view.cycle.widths[: len(attempt.widths)]:
            return None  # a function that had only failed has shown its values since
        if view.best.score < attempt.score:
            if self._search.name in choice.POLISHES and not attempt.can_catch_up(view.best.score):
                return None
            attempt = attempt._replace(rival=min(attempt.rival, view.best.score))
        if label != memory.next:
            view.note(attempt.engine, f"Going on with {self._search.name}")
        inform = modelled.informed if isinstance(attempt.population, Model) else self._search.inform
        return inform(view, attempt) if inform else attempt

    def _begun(self) -> Attempt:
        """A polish has no rival, so that it goes on until it settles."""
        view, attempt = self._view, self._search.begin(self._view)
        rival = math.inf if self._search is POLISH else view.best.score
        return attempt._replace(rival=rival, independent=view.independent, engine=view.engine)

    def _granted(self, attempt: Attempt, began: int) -> int:
        """A turn also ends where the archive closes, and where the budget's last part begins."""
        facts, prior = self._view.facts, self._view.cycle.prior
        length = max(attempt.stint, int(SHORTEST * began))
        is_divisible = not attempt.keeps_turn and attempt.quits != Quits.LAGGING
        # On a short budget, the noise should be known before much is spent on finite differences.
        is_first_descent = (
            self._memory.noisy is None and attempt.engine == "sqp" and facts.has(Trait.MODELLED)
        )
        limits = [
            attempt.limit - attempt.spent,
            local.LISTENING * is_first_descent,
            max(int(LONGEST * facts.budget), local.stint(facts)) * is_divisible,
            facts.left - choice.reserve(facts, self._searches, prior.noisy),
            self._view.cycle.room - began,
        ]
        return min([length, *(limit for limit in limits if limit > 0)])

    def ended(
        self, grant: Grant, population: BasePopulation, spent: int, heeds_results: bool
    ) -> State:
        self._length, self._began = grant.length, grant.began
        view, label, memory = self._view, self._label, self._memory
        population.rest()
        scores, before = population.scores, memory.best.score
        found = Found(view.plain(population.points[scores.argmin(), None])[0], float(scores.min()))
        attempt = grant.attempt.after(population, found.score, spent)
        shown = found.score if heeds_results else math.inf
        paid = self._is_clear(before, shown)
        is_over = spent < self._length or isinstance(population, Sample) or attempt.is_hopeless()
        is_over |= attempt.spent >= attempt.limit and (attempt.keeps_turn or not paid)

        findings, cost = local.findings(population), self._cost(attempt, spent, is_over)
        age = self._age(attempt, spent, shown)
        changes = self._learnt(found, spent, findings)
        changes["ledger"] = memory.ledger.after_turn(
            label, cost, before, shown, attempt.independent, paid, age
        )
        if self._search.learn is not None:
            changes |= self._search.learn(view, population)

        # An attempt whose search is no longer suitable is forgotten.
        others = [key for key in memory.paused if key != label]
        others = [key for key in others if view.facts.has(search_of(key).needs)]
        populations = {key: self._populations[key] for key in others}
        paused = {key: memory.paused[key] for key in others}
        follower = self._follower(attempt, found, spent) if is_over else None
        if follower or not is_over:
            populations[label], *paused[label] = follower or attempt
            goes_on = follower or attempt.keeps_turn or self._search.is_long
            changes["next"] = label if goes_on else ""
        else:
            changes |= self._closed(attempt, found, findings, memory._replace(**changes))
            changes["ends"] = with_attempt(memory.ends, attempt, found, view, spent)
        if not (spent or changes["next"]) and untried.may_run_dry(view):
            changes["next"] = UNTRIED.name
        return State(populations, memory._replace(paused=paused, **changes))

    def _is_clear(self, before: float, after: float) -> bool:
        typical, least = self._memory.typical, LEAST_SCATTER[bool(self._view.facts.residuals)]
        is_nothing = typical < INFEASIBLE and before - after < NOTHING * (typical - before)
        return not is_nothing and self._memory.ledger.is_clear(before, after, least)

    def _age(self, attempt: Attempt, spent: int, shown: float) -> float:
        """The share of its limit that it has used. One that gains briskly stays young, so that no
        long search cuts it short; but not before the cheapest others have had their turns."""
        facts, before = self._view.facts, self._memory.best.score
        age = (attempt.spent - spent / 2) / (attempt.limit or 1)
        is_brisk = (before - shown) * facts.budget > BRISK_PACE * spent * abs(before)
        wasted = self._memory.ledger.accounts.get(self._label, NEW).wasted
        return min(age, YOUNG) if is_brisk and wasted > YIELDED_EACH * facts.dim else age

    def _cost(self, attempt: Attempt, spent: int, is_over: bool) -> int:
        """Points that were known cost nothing, but a search that meets only those must give way."""
        view = self._view
        if self._length <= local.LISTENING and spent and not is_over:
            return 0  # too short to show a gain
        cost = max(spent, view.dim, self._length * view.variables.has_steps)
        if not is_over or attempt.spent >= MOST_FEES * FEE * self._began:
            return cost
        fees = min(1 + choice.hits(self._memory, view.cycle), MOST_FEES)
        return max(cost, int(fees * FEE * self._began) - attempt.spent + spent)

    def _learnt(self, found: Found, spent: int, findings: Findings | None) -> Stored:
        """What the turn has shown about the problem."""
        memory, view = self._memory, self._view
        best = found if found.score < memory.best.score else memory.best
        dry = 0 if spent else memory.dry + self._length * (self._search is UNTRIED)
        learnt: Stored = {"best": best, "dry": dry, "idle": 0 if spent else memory.idle + 1}
        if findings is not None:
            learnt["noisy"] = bool(memory.noisy or findings.noisy)
        if findings is not None and found.score <= memory.best.score:
            learnt["bound"] = bool(view.constraints and (findings.binds or view.limits.equal.any()))
        return learnt | ({"bound": True} if INFEASIBLE <= best.score < FAILED else {})

    def _follower(self, attempt: Attempt, end: Found, spent: int) -> Attempt | None:
        """The local search that some attempts end with, since their own end says too little.
        Coordinate search and L-BFGS follow each other for as long as the pair gains."""
        view, can_descend = self._view, self._view.facts.has(Trait.DESCENDS)
        view.reason, view.best, origin = "", end, math.inf
        view.facts = view.facts._replace(left=max(view.cycle.budget - view.cycle.nfev, 1))
        is_long = self._search.is_long and attempt.quits == Quits.COLLAPSING
        ended_itself = self._search is POLISH and spent < self._length
        if not view.facts.has(Trait.RANGES):
            return None
        if wide.is_guided(attempt) and can_descend:
            follower = wide.onto_constraints(view, attempt)
        elif attempt.engine == "compass":
            follower = local.limited_memory(view, view.from_best(), "where that ended")
            origin = attempt.origin
        elif (is_long or attempt.pair_has_gained()) and view.facts.has(Trait.SERIAL):
            follower, origin = local.paired_compass(view), end.score
        elif is_long:
            follower = local.polish(view)
        elif ended_itself and attempt.engine == "newton" and can_descend:
            follower = local.check(view)
        else:
            return None
        return follower._replace(
            rival=attempt.rival, independent=attempt.independent, engine=view.engine, origin=origin
        )

    def _closed(
        self, attempt: Attempt, end: Found, findings: Findings | None, memory: Memory
    ) -> Stored:
        """Books an attempt that is over. If it has found the best point, a polish comes next."""
        view, best = self._view, memory.best.score
        result = attempt.score if attempt.independent else None
        ledger = memory.ledger.after_attempt(self._label, best, result)
        trusted = None if view.variables.has_steps else findings  # they omit the integers
        units = view.scales.lengths_at(end.x) if view.scales else view.widths
        bottom = memory.bottom.after(end, attempt.independent, trusted, memory.typical, units)
        is_new = attempt.rival > attempt.score <= best and not bottom.has_settled_at(best)
        if is_new and attempt.independent:
            ledger = ledger.forgiving(*choice.POLISHES)
        is_local = findings or self._label.endswith((*choice.DESCENTS, "sweep", "compass"))
        may_polish = (
            POLISH in self._searches and view.facts.has(Trait.RANGES) and not view.cycle.prior.noisy
        )
        # The model may have stalled only because its view is the wrong one.
        may_polish &= not (view.facts.two_views and isinstance(attempt.population, Model))
        polish = WARPED * bool(view.warp) + POLISH.name
        after = polish if is_new and may_polish and not is_local else ""
        return {"ledger": ledger, "bottom": bottom, "next": after}
