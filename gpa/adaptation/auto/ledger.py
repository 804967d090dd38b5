"""The rule by which `auto` shares out its budget.

The next turn goes to the search that will then have wasted the fewest evaluations for its weight.
A turn that clearly improves the best value wastes little, and one that improves it a little
wastes half. A search's weight is halved for each other search that has found a better value.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gpa._core import INFEASIBLE
from gpa._util.types import Stored

KEPT, SCATTERED = 64, 4  # results; and the best ones, whose scatter a gain is measured by
CLEAR = 0.01  # of their scatter: the least gain that counts as clear
# The least scatter, as a share of the best value; and for a fit, which has no offset to hide gains.
LEAST_SCATTER = 1e-6, 0.1
ROUNDING = 1e-13  # of a value: a gain that is none
TIE = 1e-9  # records that are this near in ratio are the same minimum
# The share of a turn that is wasted. A clear gain is nearly free while its attempt is young. But it
# comes to this as the attempt nears its limit, so that no search can take the whole budget.
WASTED_IF_CLEAR, WASTED_IF_SLIGHT = 1 / 4, 1 / 2
WARPED = "warped "  # begins the label of a search in the view by ratio


class Account(NamedTuple):
    attempts: int = 0  # that have ended
    wasted: float = 0  # evaluations
    record: float = math.inf  # the best score of its attempts that did not build on the best point
    paid: bool = False  # whether its last turn clearly improved the best value
    left_at: float = math.inf  # the best score when its last attempt ended


NEW = Account()


class Ledger(NamedTuple):
    accounts: Mapping[str, Account] = {}  # by label
    results: tuple[float, ...] = ()  # where such attempts ended, of any search, in order

    def records(self) -> list[float]:
        return sorted([account.record for account in self.accounts.values()])

    def of(self, *names: str) -> list[Account]:
        """The accounts of these searches, in either view."""
        return [
            self.accounts[key]
            for name in names
            for key in (name, WARPED + name)
            if key in self.accounts
        ]

    def leads(self, name: str, *others: str) -> bool:
        """Whether a search has beaten the records of all these others."""
        if not self.of(name):
            return False
        own, *theirs = (
            min((account.record for account in self.of(each)), default=math.inf)
            for each in (name, *others)
        )
        return all(own < record < math.inf for record in theirs)

    def reason(self, label: str) -> str:
        """Why the search has the turn, in words."""
        if (account := self.accounts.get(label)) is None:
            return "This search has not had a turn yet."
        if account.paid:
            return "Its last turn improved the best value."
        if account.record < math.inf and not ahead_of(account.record, self.records()):
            return "No other search has found a better value."
        return "It has wasted the fewest evaluations for its weight."

    def is_clear(self, before: float, after: float, least: float) -> bool:
        """Whether a gain matters, beside how far the next best results lie above the best. That
        counts as at `least` this share of the best value."""
        known = [s for s in self.results[:SCATTERED] if (s < INFEASIBLE) == (before < INFEASIBLE)]
        scatter = min(max(max(known, default=before) - before, least * abs(before)), abs(before))
        return after < before and (before - after > CLEAR * scatter or before == math.inf)

    def after_turn(
        self,
        label: str,
        spent: int,
        before: float,
        found: float,
        independent: bool,
        paid: bool,
        age: float,
    ) -> "Ledger":
        """With a turn booked, which began at the best score `before` and reached `found`.
        `age` is the share of its limit that the attempt has used."""
        attempts, wasted, record, _, left_at = self.accounts.get(label, NEW)
        gains = before - found > ROUNDING * abs(before)
        wasted += spent * (
            WASTED_IF_CLEAR * min(age * age * age, 1) if paid else WASTED_IF_SLIGHT if gains else 1
        )
        account = Account(
            attempts, wasted, min(record, found) if independent else record, paid, left_at
        )
        return Ledger({**self.accounts, label: account}, self.results)

    def after_attempt(self, label: str, best: float, result: float | None) -> "Ledger":
        attempts, wasted, record, paid, _ = self.accounts[label]
        results = self.results if result is None else tuple(sorted([*self.results, result])[:KEPT])
        return Ledger(
            {**self.accounts, label: Account(attempts + 1, wasted, record, paid, best)}, results
        )

    def expecting(self, turns: Sequence[tuple[str, int]]) -> "Ledger":
        """With one more attempt of each of these labels, which has wasted so many evaluations."""
        accounts = dict(self.accounts)
        for label, wasted in turns:
            old = accounts.get(label, NEW)
            accounts[label] = old._replace(attempts=old.attempts + 1, wasted=old.wasted + wasted)
        return Ledger(accounts, self.results)

    def forgiving(self, *names: str) -> "Ledger":
        """With the waste of these searches struck off."""
        accounts = {
            label: account._replace(wasted=0) if label.removeprefix(WARPED) in names else account
            for label, account in self.accounts.items()
        }
        return Ledger(accounts, self.results)

    @staticmethod
    def load(stored: Stored) -> "Ledger":
        accounts = {label: Account(*account) for label, account in stored["accounts"].items()}
        return Ledger(accounts, tuple(stored["results"]))


def ahead_of(record: float, records: Sequence[float]) -> int:
    """How many of the sorted records are clearly better. A search without one is not behind."""
    if record == math.inf:
        return 0
    return bisect_left(records, record - (TIE * abs(record) if record < INFEASIBLE else 0))
