"""Which stored failures a run evaluates again, and where a checkpoint goes back to for that.

All that a search did after a failure was steered by it. A record has every value, so the run is
simply repeated with the failed rows left out. A checkpoint has only a state, so it also keeps the
last one that it held before each kind of failure.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from gpa._core import Tally
from gpa._util.types import Stored

ADVICE = "Failures that were stored in {} were not tried again; retry_failed=True does that."


class Retrying(NamedTuple):
    everything: bool = False
    timeout: float = 0  # the run's own: inf if it has none, and 0 if gpa does not evaluate

    def covers(self, holds_up_to: float) -> bool:
        """Whether it tries again a failure that holds up to this timeout."""
        return self.everything or float(f"{self.timeout:g}") > holds_up_to


class Fallbacks:
    """A checkpoint's earlier states. Each comes with the least `Fault.holds_up_to` among the
    failures that first followed it. None stands for the start of the run."""

    def __init__(self, search: Stored | None = None) -> None:
        self._states: list[tuple[float, Stored | None]] = []
        self._signals_recur = False
        if search and search.get("fallbacks"):
            states, self._signals_recur = search["fallbacks"]
            self._states = list(map(tuple, states))
        elif search:  # releases up to 0.2.0 kept none
            tallies = [search["tally"], *(task["tally"] for task in search["tasks"])]
            self._states = [(math.inf, None)] * any(Tally.load(t).failed for t in tallies)

    def go_back(self, search: Stored, retrying: Retrying) -> Stored | None:
        """The state to go on from."""
        for place, (holds_up_to, earlier) in enumerate(self._states):
            if retrying.covers(holds_up_to):
                self._signals_recur |= holds_up_to == 0
                del self._states[place:]
                return earlier
        return search

    def with_them(
        self, search: Stored, failures: set[float], last: Callable[[], Stored | None]
    ) -> Stored:
        """What to store for this state, which has such `failures` and follows the `last`."""
        # A program that ends itself by a signal would otherwise send every later call back.
        least = min((f or (math.inf if self._signals_recur else 0) for f in failures), default=None)
        if least is not None and (not self._states or least < self._states[-1][0]):
            earlier = last()
            self._states.append((least, earlier and earlier | {"fallbacks": None}))
        is_needed = self._states or self._signals_recur
        return search | {"fallbacks": (self._states, self._signals_recur)} if is_needed else search
