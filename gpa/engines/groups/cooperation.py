"""Blocks of variables that are searched side by side, which is called cooperative coevolution.

The *context* is a whole point, with the best values known for each block. A search is made in
*stints*, in which it changes its own block in a copy of the context. What it gains is then put into
the context, if an evaluation confirms the gain. So a wrong structure costs time, and nothing else.
One generation holds the points of several stints, which workers can evaluate at once.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from gpa._core import embed, word
from gpa._util.types import Array, Stored
from gpa.engines.groups.agenda import Agenda, blocks_of
from gpa.engines.groups.block import BlockSearch, Entrant, Frame
from gpa.engines.groups.structure import Structure
from gpa.engines.protocol import BaseEngine, generation_rows

STINTS = 8  # at once, unless a batch needs more
NEAR = 0.03  # of the highest worth among them: the least for another, unless a batch needs it
# A stint first has its search's point evaluated in the new context, and last its gain.
ARRIVING, SEARCHING, DELIVERING = range(3)


class Context(NamedTuple):
    x: Array
    score: float
    version: int = 0  # it changes with the point


@dataclass
class _Stint:
    block: int
    leads: bool
    worth: float
    base: Context
    point: Array  # the block's values, while it arrives or delivers
    is_moved: bool  # whether others have changed them
    stage: int = ARRIVING
    spent: int = 0
    lowest: float = math.inf
    told: Array = field(default_factory=lambda: np.empty(0))  # of its search's open generation


class CooperationEngine(BaseEngine):
    name = "cooperation"

    def begin(self, x: Array, score: float, frame: Frame, batch: int, key: int) -> "Cooperation":
        """With no blocks until it is `informed`."""
        return Cooperation(frame, batch, key, Context(x, score), Context(x, score), [], [], 0)

    def load(self, stored: Stored) -> "Cooperation":
        blocks = [BlockSearch.load(block) for block in stored["blocks"]]
        stints = [_Stint(**one | {"base": Context(*one["base"])}) for one in stored["stints"]]
        fields: Stored = stored | {"blocks": blocks, "stints": stints}
        return Cooperation(**fields)


class Cooperation:
    """Its one member is the best point so far. It ends once no search promises anything."""

    engine, scored = CooperationEngine(), True

    def __init__(
        self,
        frame: Sequence[Array],
        batch: int,
        key: int,
        context: Sequence[Any],
        best: Sequence[Any],
        blocks: list[BlockSearch],
        stints: list[_Stint],
        left: int,
    ) -> None:
        self._frame, self._batch, self._key = Frame(*frame), batch, key
        self._context, self._best = Context(*context), Context(*best)
        self._agenda, self._stints = Agenda(blocks, left), stints
        self._blocks, self._columns = blocks, [np.array(block.variables) for block in blocks]
        self.size = generation_rows(len(self._frame.lower), batch)
        self.rest()

    @property
    def points(self) -> Array:
        return self._best.x[None]

    @property
    def scores(self) -> Array:
        return np.array([self._best.score])

    @property
    def has_ended(self) -> bool:
        return not self._stints

    def rest(self) -> None:
        self._rows = np.empty((0, 0))
        self._open: dict[int, Array] = {}  # the generations that are asked for, by block

    def _fields(self) -> Stored:
        self._open.clear()  # copying or storing a search closes its generation
        fixed = {"frame": self._frame, "batch": self._batch, "key": self._key}
        return fixed | {"context": self._context, "best": self._best, "left": self._agenda.left}

    def copy(self) -> "Cooperation":
        blocks, stints = [block.copy() for block in self._blocks], list(map(replace, self._stints))
        return Cooperation(blocks=blocks, stints=stints, **self._fields())

    def dump(self) -> Stored:
        blocks, stints = [block.dump() for block in self._blocks], map(vars, self._stints)
        return self._fields() | {"blocks": blocks, "stints": list(map(dict, stints))}

    def informed(self, structure: Structure, x: Array, score: float, left: int) -> "Cooperation":
        """A copy for this structure, whose context is `x` if that is better than its own best."""
        blocks = blocks_of(structure, (self._frame.lower < self._frame.upper).tolist())
        numbers = {tuple(block.variables): number for number, block in enumerate(blocks)}
        places = [numbers.get(tuple(block.variables)) for block in self._blocks]
        for block, place in zip(self._blocks, places, strict=True):
            if place is not None and block.is_alone == blocks[place].is_alone:
                blocks[place] = block.copy()
        stints = [
            replace(stint, block=place)
            for stint in self._stints
            if (place := places[stint.block]) is not None and blocks[place].leader
        ]
        fields: Stored = self._fields() | {"left": left}
        if score < self._best.score:
            fields["context"] = fields["best"] = Context(x, score, self._context.version + 1)
        informed = Cooperation(blocks=blocks, stints=stints, **fields)
        informed._fill()
        return informed

    def _frame_of(self, block: int) -> Frame:
        return Frame(*(side[self._columns[block]] for side in self._frame))

    def _key_of(self, block: int, generation: int) -> int:
        """Not by its number, which a new structure may change while a generation is open."""
        own = self._blocks[block]
        key = word(word(self._key, own.variables[0]), own.variables[-1])
        return word(word(key, own.runs + own.descents), generation)

    def _entrant(self, stint: _Stint) -> Entrant:
        block = self._blocks[stint.block]
        entrant = block.leader if stint.leads else block.challenger
        assert entrant is not None
        return entrant

    def _generation(self, stint: _Stint) -> Array:
        if (points := self._open.get(stint.block)) is None:
            entrant = self._entrant(stint)
            key = self._key_of(stint.block, entrant.generations + 1)
            points = self._open[stint.block] = entrant.search.ask({"rival": stint.base.score}, key)
        return points

    def _wanted(self) -> list[tuple[_Stint, Array]]:
        """The blocks' values that wait for a score. One stint delivers at a time, first."""
        wanted: list[tuple[_Stint, Array]] = []
        for stint in self._stints:
            if stint.stage == SEARCHING:
                wanted.append((stint, self._generation(stint)[len(stint.told) :]))
            elif stint.stage == ARRIVING:
                wanted.append((stint, stint.point[None]))
            elif not wanted or wanted[0][0].stage != DELIVERING:
                wanted.insert(0, (stint, stint.point[None]))
        return wanted

    def _fill(self) -> None:
        """Begins the stints that are worth having beside those under way."""
        while self._blocks:
            is_short = self._batch > 1 and sum(len(p) for _, p in self._wanted()) < self._batch
            if len(self._stints) >= STINTS and not is_short:
                return
            busy, size = [stint.block for stint in self._stints], abs(self._context.score)
            block, leads, worth = self._agenda.choose(busy, size)
            highest = max((stint.worth for stint in self._stints), default=0)
            if not worth > 0 or (worth < NEAR * highest and not is_short):
                return
            self._begin(block, leads, worth)

    def _begin(self, number: int, leads: bool, worth: float) -> None:
        """A leader follows what others have done to its block."""
        block, present = self._blocks[number], self._context.x[self._columns[number]]
        frame, key = self._frame_of(number), self._key_of(number, 0)
        point = block.entrant(leads, present, frame, self._agenda.left, key).search.points[0]
        is_changed = present != (block.seen if leads and len(block.seen) else present)
        point = np.where(is_changed, present, point)
        stint = _Stint(number, leads, worth, self._context, point, bool(is_changed.any()))
        self._stints.append(stint)
        if np.array_equal(point, present):
            self._arrive(stint, self._context.score)

    def _arrive(self, stint: _Stint, score: float) -> None:
        entrant = self._entrant(stint)
        if not entrant.search.scored:
            entrant.search.ask({"rival": score}, 0)
            entrant.search.tell(np.array([score]))
        is_disturbed = stint.is_moved or entrant.stirred > 0 or entrant.ended_at >= 0
        entrant.search.move(stint.point, score, is_disturbed)
        stint.stage = SEARCHING
        if not len(self._generation(stint)):
            self._pause(stint, has_ended=True)

    def _take(self, stint: _Stint, scores: Array) -> None:
        told = np.concatenate([stint.told, scores]) if len(stint.told) else scores
        if len(told) < len(self._generation(stint)):
            stint.told = told.copy()
            return
        entrant = self._entrant(stint)
        entrant.search.tell(told)
        entrant.generations += 1
        del self._open[stint.block]
        stint.told, stint.spent = stint.told[:0], stint.spent + len(told)
        stint.lowest = min(stint.lowest, float(told[told.argmin()]))
        if stint.spent >= entrant.stint or not len(self._generation(stint)):
            self._pause(stint, has_ended=stint.spent < entrant.stint)

    def _pause(self, stint: _Stint, has_ended: bool) -> None:
        """A gain needs no confirming if the context is still the one in which it was made."""
        entrant, number, before = self._entrant(stint), stint.block, stint.base.score
        self._open.pop(number, None)
        entrant.spent += stint.spent
        stint.stage, stint.point = DELIVERING, entrant.search.points[0]
        score, frame = float(entrant.search.scores[0]), self._frame_of(number)
        self._blocks[number].after_stint(
            stint.leads, before, stint.lowest, has_ended, frame, self._agenda.left
        )
        self._agenda.review(number)
        if score >= before:
            self._deliver(stint, math.inf)
        elif stint.base.version == self._context.version:
            self._deliver(stint, score)

    def _deliver(self, stint: _Stint, score: float) -> None:
        """`score` is that of the context with the stint's point."""
        columns, (x, before, version) = self._columns[stint.block], self._context
        self._stints = [other for other in self._stints if other is not stint]
        if score <= before:
            self._context = Context(x := x.copy(), score, version + 1)
            x[columns] = stint.point
        if score < before:
            self._agenda.note_gain(stint.block, before - score)
        if stint.leads or score <= before:
            self._blocks[stint.block].seen = x[columns]

    def ask(self, parameters: Mapping[str, Any], key: int) -> Array:
        """In whole batches, if it has enough points for one."""
        if not len(self._rows):
            self._rows = np.empty((self.size, len(self._frame.lower)))
        self._asked: list[tuple[_Stint, int, int]] = []
        rows, first = self._rows, 0
        for stint, points in self._wanted():
            base = self._context if stint.stage == DELIVERING else stint.base
            last = embed(rows, first, base.x, self._columns[stint.block], points)
            self._asked.append((stint, first, first := last))
        return rows[: first - first % self._batch or first]

    def tell(self, scores: Array) -> None:
        if scores[best := scores.argmin()] < self._best.score:
            self._best = Context(self._rows[best].copy(), float(scores[best]))
        running = len(self._stints)
        for stint, first, last in self._asked:
            if first >= len(scores):
                break
            if stint.stage == SEARCHING:
                self._take(stint, scores[first:last])
            elif stint.stage == ARRIVING:
                self._arrive(stint, float(scores[first]))
            else:
                self._deliver(stint, float(scores[first]))
        if len(self._stints) < running or self._batch > 1:
            self._fill()
