"""What `auto` concludes from the way in which the variables interact."""

import math
from typing import NamedTuple

from gpa._core import apply
from gpa._util.types import Stored
from gpa.engines.groups.structure import Structure

# Variables are loose if a random SHARE of the others misses a variable's partners as often as it
# would miss FEW. So a chain of variables, in which each has two, is loose.
SHARE, FEW = 0.25, 2.5
TELLING = 4  # one variable in so many must have shown its partners
# Far from its kinks a function may look simpler than it is, and large values hide small effects. So
# a probe is repeated after LATER times the evaluations, or once the value has fallen to 1/FALL.
LATER, FALL = 3, 100


def _is_loose(structure: Structure) -> bool:
    dim, counts = len(structure.partners), [count for count in structure.partners if count >= 0]
    powers = [*counts, min(FEW, (dim - 1) / 2)]
    *misses, enough = apply("pow", [1 - SHARE] * len(powers), powers).tolist()
    return TELLING * len(counts) > dim and math.fsum(misses) >= enough * len(counts)


class Coupling(NamedTuple):
    structure: Structure | None = None
    is_loose: bool = False
    division: float = 1  # the variables, over the most that have to be searched together
    dense: float = 0  # the share of the variables that are in dense blocks
    hidden_at: float = 0  # the size of the value at the last probe, if that left variables hidden
    due: int = 0  # the evaluations after which to probe again, if ever
    is_searched: bool = False  # whether a search of these blocks has come to its end

    def needs_probing(self, score: float, nfev: int) -> bool:
        return self.structure is None or FALL * abs(score) < self.hidden_at or 0 < self.due < nfev

    def knowing(self, structure: Structure, score: float, nfev: int) -> "Coupling":
        """After a probe. One that has found a single group, or none, is not repeated."""
        dim, blocks, hidden = len(structure.partners), structure.blocks, bool(structure.hidden)
        smallest = {j: len(block) for block in sorted(blocks, key=len)[::-1] for j in block}
        is_split = 0 < max(map(len, structure.groups), default=0) < dim
        return Coupling(
            structure,
            _is_loose(structure),
            dim / max(smallest.values(), default=dim),
            len({j for block in blocks if structure.is_dense(block) for j in block}) / dim,
            abs(score) if hidden else 0,
            LATER * nfev if hidden or is_split else 0,
            self.is_searched and self.structure is not None and blocks == self.structure.blocks,
        )

    @staticmethod
    def load(stored: Stored) -> "Coupling":
        structure = stored["structure"]
        return Coupling(**stored)._replace(structure=structure and Structure(*structure))
