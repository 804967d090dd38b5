"""The rule by which `auto` shares out its budget.

The next turn goes to the search that will then have wasted the fewest evaluations for its weight.
A turn that clearly improves the best value wastes nothing, and one that improves it a little
wastes half. A search's weight is halved for each other search that has found a better value.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from gpa._core import INFEASIBLE
from gpa._frozen.v2.searches import Search
from gpa._frozen.v2.turn import Situation
from gpa._util.types import Stored

KEPT = 64  # results
CLEAR = 0.01  # of their scatter: the least gain that counts as clear
TIE = 1e-9  # records that are this near in ratio are the same minimum


class Account(NamedTuple):
    turns: int = 0
    wasted: int = 0  # evaluations
    record: float = math.inf  # the best score of its turns that did not build on the best point
    paid: bool = False  # whether its last turn clearly improved the best value


_NEW = Account()


class Ledger(NamedTuple):
    accounts: Mapping[str, Account] = {}  # by label
    results: tuple[float, ...] = ()  # the best scores of such turns, of any search, in order

    def account(self, search: Search) -> Account:
        return self.accounts.get(search.label, _NEW)

    def _views(self, *names: str) -> list[Account]:
        return [a for label, a in self.accounts.items() if label.removeprefix("warped ") in names]

    def _ahead_of(self, search: Search, records: Sequence[float]) -> int:
        """How many of the sorted records are clearly better. A search without one is not behind."""
        record = self.account(search).record
        if record == math.inf and search.part != search.name:
            record = self.account(search._replace(name=search.part)).record
        if record == math.inf:
            return 0
        return bisect_left(records, record - (TIE * abs(record) if record < INFEASIBLE else 0))

    def _records(self) -> list[float]:
        return sorted([account.record for account in self.accounts.values()])

    def leads(self, name: str, *others: str) -> bool:
        """Whether a search has beaten the records of all these others."""
        own, *theirs = (
            min((account.record for account in self._views(each)), default=math.inf)
            for each in (name, *others)
        )
        return all(own < record < math.inf for record in theirs)

    def choose(self, searches: Sequence[Search], situation: Situation) -> Search:
        records = self._records()

        def debt(search: Search) -> tuple[bool, float]:
            turns, wasted, _, _ = self.account(search)
            length = search.length(situation, turns)
            owed = ((wasted + length) << self._ahead_of(search, records)) / search.weight
            return length > situation.left, owed  # a turn that can finish goes first

        return min(searches, key=debt)

    def reason(self, search: Search) -> str:
        """Why the search has the turn, in words."""
        account = self.account(search)
        if not account.turns:
            return "This search has not had a turn yet."
        if account.paid:
            return "Its last turn improved the best value."
        if account.record < math.inf and not self._ahead_of(search, self._records()):
            return "No other search has found a better value."
        return "It has wasted the fewest evaluations for its weight."

    def agrees(self, best: float, agree: Callable[[float, float], bool]) -> bool:
        """Whether three independent turns have reached the best score, and populations have had a
        turn in which to beat it. Unless most turns reach it, they must have had three."""
        tried = self._views("cma", "sparse", "long sparse", "srtde", "shade", "relaxed")
        hits = sum(agree(best, score) for score in self.results)
        needed = 1 if 2 * hits > len(self.results) else 3
        return hits >= 3 and sum(account.turns for account in tried) >= needed

    def after(
        self, search: Search, spent: int, before: float, found: float, independent: bool
    ) -> "Ledger":
        """With a turn booked, which began at the best score `before` and reached `found`."""
        turns, wasted, record, _ = self.account(search)
        gain = before - found if found < before else 0
        paid = gain > CLEAR * self._scatter(before) or gain == math.inf
        if not paid:
            wasted += max(spent // 2 if gain > 1e-13 * abs(before) else spent, 1)
        results = self.results
        if independent:
            record, results = min(record, found), tuple(sorted([*results, found])[:KEPT])
        account = Account(turns + 1, wasted, record, paid)
        return Ledger({**self.accounts, search.label: account}, results)

    def _scatter(self, best: float) -> float:
        """How far the next best results of other turns lie above it: the gains that matter."""
        known = [s for s in self.results[:4] if (s < INFEASIBLE) == (best < INFEASIBLE)]
        return min(max(max(known, default=best) - best, 1e-6 * abs(best)), abs(best))

    @staticmethod
    def load(stored: Stored) -> "Ledger":
        accounts = {label: Account(*account) for label, account in stored["accounts"].items()}
        return Ledger(accounts, tuple(stored["results"]))
