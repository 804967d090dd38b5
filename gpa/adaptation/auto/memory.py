"""What `auto` carries from one turn to the next, and the facts that follow from it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gpa._util.types import Array, Stored
from gpa.adaptation.auto import modelled, scan
from gpa.adaptation.auto.bottom import Bottom
from gpa.adaptation.auto.coupling import Coupling
from gpa.adaptation.auto.ends import End, dump_ends, load_ends
from gpa.adaptation.auto.facts import RunFacts, Trait
from gpa.adaptation.auto.ledger import Ledger
from gpa.adaptation.auto.view import Found
from gpa.adaptation.controller import Cycle
from gpa.engines.descent import DescentEngine
from gpa.problems.variables.warp import Warp


class Memory(NamedTuple):
    """A search's *label* is its name, after "warped " if it takes wide ranges by ratio."""

    first: Array  # the start points
    best: Found
    bottom: Bottom
    ledger: Ledger = Ledger()
    paused: Mapping[str, Sequence[Any]] = {}  # by label: the attempts, less their populations
    next: str = ""  # the label that has the next turn, whatever the ledger says
    typical: float = math.inf  # the median score of the start points
    dry: int = 0  # points that the latest turns of `untried` have offered in vain
    idle: int = 0  # the latest turns that have met only known points
    coupling: Coupling = Coupling()
    noisy: bool | None = None  # what the descents have said
    bound: bool = False
    ends: tuple[End, ...] = ()
    unswappable: Sequence[
        Sequence[int]
    ] = ()  # coordinates and levels that `swaps` could not better
    ripples: Sequence[int] = ()  # the minima that the last scan met along each variable
    warp: tuple[Warp | None, ...] = ()  # empty until it has been worked out; never stored

    def dump(self) -> Stored:
        stored = self._asdict() | {"ledger": self.ledger._asdict(), "ends": dump_ends(self.ends)}
        del stored["warp"]
        return stored | {"coupling": self.coupling._asdict()}

    @staticmethod
    def load(stored: Stored) -> "Memory":
        return Memory(**stored)._replace(
            best=Found(*stored["best"]),
            bottom=Bottom(*stored["bottom"]),
            ledger=Ledger.load(stored["ledger"]),
            coupling=Coupling.load(stored["coupling"]),
            ends=load_ends(stored["ends"]),
        )

    def facts(self, cycle: Cycle, batch: int, two_views: bool) -> RunFacts:
        dim, parts, points = (
            cycle.box.dim,
            cycle.prior.constraints.parts,
            cycle.prior.variables.count,
        )
        constraints, residuals = sum(cycle.widths[: len(parts)]), sum(cycle.widths[len(parts) :])
        variables = cycle.prior.variables
        alternatives = variables.alternatives
        loose = self.coupling.is_loose or self.ledger.leads("sparse", "cma", "newton")
        is_modelled = cycle.archived > 0 and modelled.can_afford(dim, constraints)
        is_unsettled = not self.bottom.has_settled_at(self.best.score)
        traits = (
            Trait.MODELLED * (is_modelled and not any(part.equal.any() for part in parts))
            | Trait.DESCENDS * DescentEngine.can_afford(dim, constraints)
            | (Trait.BOUND if self.bound else Trait.FREE)
            | Trait.WALLED * (is_modelled and is_unsettled and modelled.has_walls(cycle))
            | Trait.BLURRED * (is_modelled and bool(self.noisy) and not (residuals or parts))
            | Trait.SERIAL * (batch == 1)
            | Trait.LATTICE * (points > 0)
            | Trait.UNPROBED * self.coupling.needs_probing(self.best.score, cycle.nfev)
            | (Trait.LOOSE if loose else Trait.TANGLED)
            | Trait.GROUPED * (self.coupling.division > 1 and not cycle.prior.noisy)
            | Trait.UNSETTLED * is_unsettled
            | Trait.CHOICES * (alternatives > 0)
            | Trait.RANGES * (not (alternatives and variables.is_unordered.all()))
        )
        residuals *= DescentEngine.can_afford(dim, constraints, residuals)
        left, rough = cycle.budget - cycle.nfev, scan.roughness(self.ripples)
        return RunFacts(
            dim,
            cycle.budget,
            left,
            batch,
            traits,
            points,
            residuals,
            two_views,
            rough,
            cycle.now is not None,
            alternatives,
            self.idle,
            self.coupling,
        )
