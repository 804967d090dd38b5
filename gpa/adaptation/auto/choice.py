"""Which search has the next turn, and whether the run should stop instead."""

import math
from collections.abc import Sequence

from gpa._core import FAILED
from gpa.adaptation.auto import local, untried
from gpa.adaptation.auto.attempt import Attempt
from gpa.adaptation.auto.facts import RunFacts, Trait
from gpa.adaptation.auto.ledger import NEW, WARPED, ahead_of
from gpa.adaptation.auto.memory import Memory
from gpa.adaptation.auto.table import AVERAGING, POLISH, RESTARTS, UNTRIED, Search
from gpa.adaptation.controller import Cycle
from gpa.problems.variables.warp import Warp

# The shares of the budget that are kept for its end: for polishing the best point, usually and at
# most, and for averaging if the values are noisy.
CHECKING, MOST_CHECKING, AVERAGED = 1 / 20, 1 / 7, 0.6
MOST_IDLE = 4  # turns in a row that cost nothing, after which any search may follow
LARGE = 0.01  # of its range: the size from which the plain view serves a variable
LEAST_VIEW = 0.2  # of a search's weight, in the view that the best point speaks against
# For `tol`: the independent attempts that must agree, or that will do if no other has ended.
AGREEING, UNANIMOUS = 3, 5
POLISHES = "polish", "compass"
DESCENTS = "newton", "hop", "switch", "polish"
POPULATIONS = "cma", "sparse", "long sparse", "srtde", "relaxed"


def reserve(facts: RunFacts, searches: Sequence[Search], noisy: bool) -> int:
    """The evaluations at the end of the budget that the ledger does not share out."""
    if noisy:
        return int(AVERAGED * facts.budget)
    needed = local.shortest_polish(facts)
    kept = max(min(int(CHECKING * facts.budget), local.stint(facts)), needed)
    return kept * (needed <= MOST_CHECKING * facts.budget and POLISH in searches)


def may_polish(facts: RunFacts, memory: Memory, searches: Sequence[Search]) -> bool:
    left_at = min((account.left_at for account in memory.ledger.of(POLISH.name)), default=FAILED)
    return facts.has(POLISH.needs) and memory.best.score < left_at and POLISH in searches


def hits(memory: Memory, cycle: Cycle) -> int:
    """The independent attempts that have reached the best value."""
    best, prior, bottom = memory.best.score, cycle.prior, memory.bottom
    slack, agree = bottom.slack * bottom.holds(best), prior._replace(typical=memory.typical).agree
    return sum(score - best <= slack or agree(best, score) for score in memory.ledger.results)


def reason_to_stop(
    cycle: Cycle, facts: RunFacts, memory: Memory, searches: Sequence[Search]
) -> str | None:
    """For `tol`, populations must have had an attempt in which to beat the value that others agree
    on. Unless most of those do agree, there are many minima, and they must have had three."""
    ledger, noisy = memory.ledger, cycle.prior.noisy
    if untried.is_exhausted(facts, ledger.accounts.get(UNTRIED.name, NEW).attempts, memory.dry):
        return "exhausted"
    if cycle.impatient and (noisy or not may_polish(facts, memory, searches)):
        return "patience"
    if cycle.prior.tol is None or noisy or (agreeing := hits(memory, cycle)) < AGREEING:
        return None
    tried, results = (
        sum(account.attempts for account in ledger.of(*POPULATIONS)),
        len(ledger.results),
    )
    needed = 0 if agreeing == results >= UNANIMOUS else 1 if 2 * agreeing > results else AGREEING
    return "tol" if tried >= needed else None


def may_be_ending(cycle: Cycle) -> bool:
    """A quick test that comes before `for_the_end`."""
    most = AVERAGED if cycle.prior.noisy else MOST_CHECKING
    return cycle.impatient or cycle.budget - cycle.nfev <= most * cycle.budget


def _better_view(memory: Memory, warp: Warp | None) -> str:
    return WARPED if warp and _plainness(memory, warp) < 0.5 else ""


def for_the_end(
    cycle: Cycle, facts: RunFacts, memory: Memory, searches: Sequence[Search], warp: Warp | None
) -> tuple[str, str] | None:
    """The choice, if the end of the run makes it."""
    is_ending = facts.left <= reserve(facts, searches, cycle.prior.noisy)
    if is_ending and cycle.prior.noisy:
        return _better_view(memory, warp) + AVERAGING.name, "The values are noisy."
    if (is_ending or cycle.impatient) and may_polish(facts, memory, searches):
        for label, rest in memory.paused.items():
            if label.endswith(DESCENTS) and Attempt.paused_at(rest) <= memory.best.score:
                return label, "The run is about to end."
        return _better_view(memory, warp) + POLISH.name, "The run is about to end."
    return None


def why_next(label: str) -> str:
    is_dry = label == UNTRIED.name
    return "The last turn met only known points." if is_dry else "The best point is new."


def choose(
    cycle: Cycle, facts: RunFacts, memory: Memory, searches: Sequence[Search], warp: Warp | None
) -> tuple[str, str]:
    """A label, and the reason in words."""
    if last := for_the_end(cycle, facts, memory, searches, warp):
        return last
    if memory.next:
        return memory.next, why_next(memory.next)
    may_agree = cycle.prior.tol is not None and not (
        facts.has(Trait.UNSETTLED) or cycle.prior.noisy
    )
    if (
        may_agree
        and facts.has(RESTARTS.needs)
        and RESTARTS in searches
        and hits(memory, cycle) == len(memory.ledger.results)
    ):
        reason = "All searches so far agree, and `tol` needs a few more."
        return _better_view(memory, warp) + RESTARTS.name, reason
    label = _least_in_debt(facts, memory, searches, warp)
    return label, memory.ledger.reason(label)


def _plainness(memory: Memory, warp: Warp) -> float:
    """How far the best point speaks for the plain view, from 0 to 1."""
    large = abs(memory.best.x) >= LARGE * (warp.plain.search_upper - warp.plain.search_lower)
    share = int(large[warp.curved].sum()) / int(warp.curved.sum())
    return share * share


def _least_in_debt(
    facts: RunFacts, memory: Memory, searches: Sequence[Search], warp: Warp | None
) -> str:
    """An attempt that can finish goes before one that cannot, unless those keep meeting only known
    points."""
    accounts, records, views = memory.ledger.accounts, memory.ledger.records(), [("", 1.0)]
    if warp:
        plain = _plainness(memory, warp)
        views = [(WARPED, max(1 - plain, LEAST_VIEW)), ("", max(plain, LEAST_VIEW))]
    lowest, chosen = (True, math.inf), next(s.name for s in searches if s.is_general)
    for search in searches:
        if facts.traits & search.needs != search.needs:
            continue
        for view, share in views[-1:] if search is UNTRIED else views:
            attempts, wasted, record, _, left_at = accounts.get(label := view + search.name, NEW)
            is_paused = label in memory.paused
            if not is_paused and search.name in POLISHES and memory.best.score >= left_at:
                continue
            if not (weight := share * search.weight(facts, attempts)):
                continue
            if record == math.inf and search.part and search is not POLISH:
                record = accounts.get(view + search.part, NEW).record
            length = 0 if is_paused else search.length(facts, attempts)
            if facts.has(Trait.BLURRED) and search.name in DESCENTS:
                wasted += local.stint(facts)
            debt = (
                length > facts.left and memory.idle < MOST_IDLE,
                (wasted + length) * (1 << ahead_of(record, records)) / weight,
            )
            if debt < lowest:
                lowest, chosen = debt, label
    return chosen
