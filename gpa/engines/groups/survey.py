"""Finding the groups of variables that interact.

One variable after another is asked for its partners, unless it is some earlier one's partner. With
them it makes a *part*. The parts are then asked for theirs, which links those of one group.
Variables whose effect is lost in the noise of the others' are asked again while those stand still.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import chain, count, islice
from typing import Any, NamedTuple

import numpy as np

from gpa._core import sample, word
from gpa._util.types import Array
from gpa.engines.cmaes import MOST_COVARIED
from gpa.engines.groups.structure import Structure
from gpa.engines.groups.walk import BoxWalk
from gpa.engines.script import ScriptEngine, Steps

RETREATS, RETREAT = 4, 1 / 8  # tries at a box whose corners have values; and how it shrinks
# The box of a second look for links, which steep terms may have dwarfed in the first.
CLOSER = 1 / 8
MOST_AT_ONCE = 512  # variables that are asked side by side
PROGRESS = 0.02  # the share of its variables that a round must reveal, for another to follow


class Ground(NamedTuple):
    """Where a survey takes place."""

    centre: Array
    reach: Array  # the longest move of each variable
    least: Array  # and the shortest
    lower: Array
    upper: Array
    width: int  # as in `BoxWalk`
    allowance: int  # evaluations, after which no more variables are asked
    key: int


class _PartsFound:
    """Sets of variables, which may overlap a little."""

    def __init__(self) -> None:
        self.sets: dict[int, set[int]] = {}  # by number
        self.owners: dict[int, set[int]] = {}  # of each variable
        self._numbers = count()

    def add(self, part: set[int]) -> None:
        """Two that share most of the smaller are one, of which a test has missed some."""
        shared, size = Counter(owner for j in part for owner in self.owners.get(j, ())), len(part)
        for owner, common in sorted(shared.items()):
            if 2 * common > min(size, len(self.sets[owner])):
                for j in self.sets[owner]:
                    self.owners[j].remove(owner)
                part = part | self.sets.pop(owner)
        self.sets[number := next(self._numbers)] = part
        for j in part:
            self.owners.setdefault(j, set()).add(number)


class _Survey:
    def __init__(self, ground: Ground, known: Structure) -> None:
        self._ground, self._keys = ground, (word(ground.key, k) for k in count())
        self.partners, self.parts = list(known.partners), _PartsFound()
        self.links = {tuple(link) for link in known.links}
        self._walks: list[BoxWalk] = []
        for part in known.parts:
            self.parts.add(set(part))

    @property
    def has_room(self) -> bool:
        return sum(walk.spent for walk in self._walks) < self._ground.allowance

    def structure(self) -> Structure:
        parts = sorted(map(sorted, self.parts.sets.values()))
        return Structure.of(self.partners, parts, sorted(map(list, self.links)))

    def _walk(self, cells: Sequence[Sequence[int]], scale: float = 1) -> Steps[BoxWalk | None]:
        """Through a random box about the centre. Variables in no cell stay at the centre."""
        centre, reach, least, lower, upper, width, *_ = self._ground
        numbers = np.full(len(centre), -1)
        numbers[list(chain(*cells))] = np.repeat(range(len(cells)), list(map(len, cells)))
        size, place, way = sample("uniform", next(self._keys), 3 * len(centre)).reshape(3, -1)
        reach = scale * reach * (1 + size) / 2
        for _ in range(RETREATS):
            side = np.maximum(reach, least) * (numbers >= 0)
            low = np.maximum(np.minimum(centre - place * side, upper - side), lower)
            high = np.minimum(low + side, upper)
            first, last = np.where(way < 0.5, [low, high], [high, low])
            self._walks.append(walk := BoxWalk(first, last, numbers, width))
            if (yield from walk.listen(next(self._keys))):
                return walk
            reach = reach * RETREAT
        return None

    def find_parts(self, variables: Sequence[int]) -> Steps[set[int]]:
        """Returns those that were too faint. Twice as many are asked at once as have just turned
        out to be strangers. The rest of a large part is found by a walk that leaves it out."""
        owners, faint = self.parts.owners, set[int]()
        order = sample("uniform", next(self._keys), len(variables)).argsort(kind="stable").tolist()
        unasked, at_once, walk = (cell for cell in order if variables[cell] not in owners), 1, None
        while self.has_room and (cells := list(islice(unasked, at_once))):
            if not (walk := walk or (yield from self._walk([[j] for j in variables]))):
                break
            found, strangers = (yield from walk.partners(cells)), len(cells)
            faint.update(variables[cell] for cell in cells if cell not in found)
            for cell, others in found.items():
                part = {variables[one] for one in (cell, *others)}
                strangers -= variables[cell] in owners
                for j in part - owners.keys():
                    self.partners[j] = len(others)
                if others:
                    self.parts.add(part)
            at_once = 2 * strangers if strangers == len(cells) else strangers // 2
            at_once = min(max(at_once, 1), MOST_AT_ONCE)
            if max(map(len, found.values()), default=0) > min(len(variables) / 2, MOST_COVARIED):
                return (yield from self.find_parts([j for j in variables if j not in owners]))
        return faint

    def link_parts(self, variables: Sequence[int], scale: float) -> Steps[set[int]]:
        """Returns the members of those that were too faint. A variable that several parts share
        moves with the first, and one that is in none joins the part whose partner it is."""
        owners, members = self.parts.owners, dict[int, list[int]]()
        for j in variables:
            members.setdefault(min(owners[j]) if j in owners else ~j, []).append(j)
        numbers, cells = list(members), list(members.values())
        asked = [cell for cell, number in enumerate(numbers) if number >= 0]
        if len(cells) < 2 or not asked or not (walk := (yield from self._walk(cells, scale))):
            return set()
        found: dict[int, list[int]] = {}
        for first in range(0, len(asked), MOST_AT_ONCE):
            if self.has_room:
                found |= yield from walk.partners(asked[first : first + MOST_AT_ONCE])
        for cell, others in found.items():
            self.links |= {tuple(sorted([cells[cell][0], cells[other][0]])) for other in others}
            if joining := {cells[other][0] for other in others if numbers[other] < 0}:
                for j in joining:
                    self.partners[j] = max(self.partners[cells[cell][0]], 1)
                self.parts.add(joining.union(cells[cell]))
        return {j for cell in asked if cell not in found for j in cells[cell]}


def survey(ground: Sequence[Any], known: Sequence[Any]) -> Steps[Structure]:
    """Adds to what is `known`. A second survey thus mends what the first has missed."""
    state = _Survey(place := Ground(*ground), Structure(*known))
    variables = np.flatnonzero(place.reach).tolist()
    while variables and state.has_room:
        faint = yield from state.find_parts(variables)
        faint_parts = yield from state.link_parts(variables, 1)
        if len(state.structure().groups) > 1:
            yield from state.link_parts(variables, CLOSER)
        faint = faint - state.parts.owners.keys() | faint_parts
        if len(faint) > (1 - PROGRESS) * len(variables):
            break
        variables = sorted(faint)
    return state.structure()


SURVEY = ScriptEngine("survey", survey)
