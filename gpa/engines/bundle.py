"""Local searches side by side, so that together they fill a batch of workers."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpa._core import word
from gpa._util.types import Array, Stored
from gpa.engines.protocol import BaseEngine, BasePopulation


class _Lane(NamedTuple):
    generations: int = 0
    pending: Array | None = None  # the scores and outputs of a part of its generation
    ended: bool = False


class BundleEngine(BaseEngine):
    name = "bundle"

    def __init__(self, engines: Iterable[BaseEngine]) -> None:
        self._engines = {engine.name: engine for engine in engines}

    def tie(self, searches: Sequence[BasePopulation], batch: int, key: int) -> "Bundle":
        return Bundle(self, list(searches), [_Lane()] * len(searches), batch, key)

    def load(self, stored: Stored) -> BasePopulation:
        searches = [self._engines[stored["engine"]].load(search) for search in stored["searches"]]
        return Bundle(
            self,
            searches,
            [_Lane(*lane) for lane in stored["lanes"]],
            stored["batch"],
            stored["key"],
        )


class Bundle:
    """A generation is a whole number of batches. The first search that is still going gets all the
    points that it asks for, and the next ones take up the rest, a part at a time if need be.
    The bundle ends when the first search and the best one have. Its members are theirs."""

    def __init__(
        self,
        engine: BundleEngine,
        searches: list[BasePopulation],
        lanes: list[_Lane],
        batch: int,
        key: int,
    ) -> None:
        self.engine, self._searches, self._lanes = engine, searches, lanes
        self._batch, self._key, self.size = batch, key, len(searches)

    @property
    def points(self) -> Array:
        return np.concatenate([search.points for search in self._searches])

    @property
    def scored(self) -> bool:
        return any(lane.generations for lane in self._lanes)

    @property
    def scores(self) -> Array:
        pairs = zip(self._searches, self._lanes, strict=True)
        return np.array(
            [search.scores[0] if lane.generations else np.inf for search, lane in pairs]
        )

    @property
    def searches(self) -> Sequence[BasePopulation]:
        return self._searches

    @property
    def ended(self) -> list[BasePopulation]:
        """The searches that have come to their own end."""
        return [s for s, lane in zip(self._searches, self._lanes, strict=True) if lane.ended]

    def copy(self) -> "Bundle":
        searches = [search.copy() for search in self._searches]
        return Bundle(self.engine, searches, list(self._lanes), self._batch, self._key)

    def ask(self, parameters: Mapping[str, Any], key: int) -> Array:
        # A lane, the number of its points, and whether they complete its generation.
        self._asked: list[tuple[int, int, bool]] = []
        parts: list[Array] = []
        room = self._batch
        for i, lane in enumerate(self._lanes):
            if lane.ended or not room:
                continue
            points = self._searches[i].ask(parameters, word(word(self._key, i), lane.generations))
            points = points[0 if lane.pending is None else len(lane.pending) :]
            if not len(points):
                self._lanes[i] = lane._replace(ended=True)
                continue
            if not parts:
                room = -(-len(points) // self._batch) * self._batch
            parts.append(points[:room])
            self._asked.append((i, len(parts[-1]), len(points) <= room))
            room -= len(parts[-1])
        if not parts or (self._lanes[0].ended and self._lanes[self.scores.argmin()].ended):
            return self.points[:0]
        return np.concatenate(parts)

    def tell(self, scores: Array, outputs: Array | None = None) -> None:
        told = scores[:, None] if outputs is None else np.column_stack([scores, outputs])
        for i, count, last in self._asked:
            generations, pending, _ = self._lanes[i]
            part, told = told[:count], told[count:]
            part = part if pending is None else np.concatenate([pending, part])
            self._lanes[i] = _Lane(generations + 1) if last else _Lane(generations, part)
            if last:
                self._searches[i].tell(
                    *([part[:, 0]] if outputs is None else [part[:, 0], part[:, 1:]])
                )

    def rest(self) -> None:
        for search in self._searches:
            search.rest()

    def dump(self) -> Stored:
        return {
            "engine": self._searches[0].engine.name,
            "searches": [search.dump() for search in self._searches],
            "lanes": list(self._lanes),
            "batch": self._batch,
            "key": self._key,
        }
