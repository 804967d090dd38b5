"""Which block has the next stint: the one whose search promises the most for each evaluation."""

from collections.abc import Sequence
from functools import cache
from itertools import groupby

import numpy as np

from gpa.engines.groups.block import HIDDEN, BlockSearch, Prospect
from gpa.engines.groups.structure import Structure, holders_of

ALONE = 128  # the variables without partners share a block for each stretch of so many
FALL = 4  # a search that has ended goes on once the value is so many times smaller


def blocks_of(structure: Structure, is_free: Sequence[bool]) -> list[BlockSearch]:
    """The variables that are still hidden make one more."""
    wanted = [(block, False) for block in (*structure.blocks, structure.hidden)]
    wanted += [(list(some), True) for _, some in groupby(structure.alone, lambda j: j // ALONE)]
    kinds = {tuple(j for j in members if is_free[j]): is_alone for members, is_alone in wanted}
    return [
        BlockSearch(list(variables), is_alone, not structure.is_dense(variables))
        for variables, is_alone in kinds.items()
        if variables
    ]


class Agenda:
    """Blocks go by their numbers. `left` is the number of evaluations to plan for."""

    def __init__(self, blocks: list[BlockSearch], left: int) -> None:
        self.blocks, self.left = blocks, left
        prospects = [block.prospect(left) for block in blocks]
        self._prospects = np.array(prospects).reshape(-1, len(Prospect._fields))
        self._is_rugged = any(block.is_rugged for block in blocks)
        holders = holders_of(block.variables for block in blocks)
        self._overlapping = cache(
            lambda number: sorted(set().union(*map(holders.__getitem__, blocks[number].variables)))
        )

    def review(self, number: int) -> None:
        """After the block has changed."""
        self._is_rugged |= self.blocks[number].is_rugged
        self._prospects[number] = self.blocks[number].prospect(self.left)

    def note_gain(self, number: int, gain: float) -> None:
        """The blocks that overlap this one may then gain in their turn."""
        for other in self._overlapping(number):
            if other != number and (leader := self.blocks[other].leader):
                leader.stir(gain)
                self.review(other)

    def choose(self, busy: Sequence[int], size: float) -> tuple[int, bool, float]:
        """A block that overlaps none of the `busy` ones, whether its leader is meant, and its
        worth, or 0 if there is none. No challenge has more at stake than the value's `size`."""
        all_of = Prospect(*self._prospects.T)
        with np.errstate(all="ignore"):
            goes_on = (all_of.ended_at < 0) | (FALL * size < all_of.ended_at)
            leading = np.where(goes_on, all_of.promise, 0) * all_of.weight
            stake = np.minimum(all_of.stake, size) * (all_of.stake > FALL * HIDDEN * size)
            challenging = stake * all_of.stake_weight * (1 if self._is_rugged else all_of.doubt)
        worths = np.column_stack([leading, challenging])
        worths[list(busy)] = 0
        first = int(worths.argmax()) // 2
        for number in busy:
            worths[self._overlapping(number)] = 0
        if not worths[first].any():  # it has to wait, and nothing more may get in its way
            worths[self._overlapping(first)] = 0
        number, role = divmod(int(worths.argmax()), 2)
        return number, role == 0, float(worths[number, role])
