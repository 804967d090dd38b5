"""What is known about which variables interact, and the blocks in which to search them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice
from typing import NamedTuple

from gpa.engines.cmaes import MOST_COVARIED

Members = Sequence[int]  # variables, in ascending order

WHOLE = 60  # a group of so many is not cut, however its variables are linked
FEWEST_PARTNERS = 5  # on average, for a group's parts to be large enough as blocks
DENSE = 0.25  # of the others in its block, which a variable has as partners on average
WINDOW = 32  # the variables in a block of a group whose parts are not


def holders_of(sets: Iterable[Members]) -> dict[int, list[int]]:
    """For each variable, the numbers of the sets that hold it."""
    holders: dict[int, list[int]] = {}
    for number, members in enumerate(sets):
        for j in members:
            holders.setdefault(j, []).append(number)
    return holders


class _Graph:
    """Variables are neighbours if some set holds both."""

    def __init__(self, sets: Iterable[Members]) -> None:
        self._sets = list(sets)
        self.holders = holders_of(self._sets)

    def around(self, first: int) -> Iterator[int]:
        """The variables that can be reached from this one, the nearest first."""
        found, seen, opened = [first], {first}, set[int]()
        for j in found:
            yield j
            for number in self.holders[j]:
                new = [] if number in opened else [k for k in self._sets[number] if k not in seen]
                opened.add(number)
                seen.update(new)
                found += new

    def groups(self) -> Iterator[Members]:
        taken = set[int]()
        for j in sorted(self.holders):
            if j not in taken:
                taken.update(group := sorted(self.around(j)))
                yield group

    def windows(self, member: int) -> Iterator[Members]:
        """Sets of near variables that cover this one's group. Up to half of each is shared with
        the earlier ones. They begin at its rim, so that none are left over behind them."""
        taken, (*_, first) = set[int](), self.around(member)
        for centre in (j for j in self.around(first) if j not in taken):
            shared = count()
            near = (j for j in self.around(centre) if j not in taken or next(shared) < WINDOW // 2)
            taken.update(window := sorted(islice(near, WINDOW)))
            yield window


class Structure(NamedTuple):
    """A *group* is a set of variables that interact, directly or through each other, and with no
    others. A *part* is a variable with its partners, and a *link* is a pair from two parts that
    interact. A *block* is searched at a time. Each group is one, and a large group may also be
    covered by smaller ones."""

    # How many others each variable interacts with, or -1 while noise hides that.
    partners: Sequence[int]
    parts: Sequence[Members] = ()
    links: Sequence[Members] = ()
    groups: Sequence[Members] = ()
    blocks: Sequence[Members] = ()

    @staticmethod
    def of(
        partners: Sequence[int], parts: Sequence[Members], links: Sequence[Members]
    ) -> "Structure":
        graph = _Graph([*parts, *links])
        groups, blocks = list(graph.groups()), list[Members]()
        for group in groups:
            numbers = sorted({k for j in group for k in graph.holders[j] if k < len(parts)})
            own = [parts[number] for number in numbers]
            if len(group) > WHOLE and max(map(len, own)) <= min(MOST_COVARIED, len(group) / 2):
                is_sparse = sum(partners[j] for j in group) < FEWEST_PARTNERS * len(group)
                blocks += graph.windows(group[0]) if is_sparse else own
            blocks.append(group)
        return Structure(partners, parts, links, groups, blocks)

    def is_dense(self, block: Members) -> bool:
        return sum(self.partners[j] for j in block) >= DENSE * len(block) * (len(block) - 1)

    @property
    def hidden(self) -> Members:
        return [j for j, number in enumerate(self.partners) if number < 0]

    @property
    def alone(self) -> Members:
        return [j for j, number in enumerate(self.partners) if number == 0]
