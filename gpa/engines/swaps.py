"""Coordinate search over unordered choices."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpa._core import sample
from gpa._util.types import Array, Stored
from gpa.engines.protocol import BaseEngine

MOST_TRIED = 32  # values of one choice in a generation


class SwapsEngine(BaseEngine):
    name = "swaps"

    def load(self, stored: Stored) -> "Swaps":
        return Swaps(**stored)


class Swaps:
    """Its one member tries the values of one choice after another, and keeps the best of each. It
    ends once a whole round of them has gained nothing.

    Parameters
    ----------
    choices
        Rows of a coordinate and its number of levels, in the order of their turns.
    least
        The fewest points of a generation, for which it takes several choices at once.
    """

    engine, size = SwapsEngine(), 1

    def __init__(
        self, points: Array, scores: Array, choices: Any, least: int, place: int = 0, idle: int = 0
    ) -> None:
        self.points, self.scores, self._choices, self._least = points, scores, choices, least
        self._place, self._idle = place, idle

    @property
    def scored(self) -> bool:
        return self._place > 0

    def copy(self) -> "Swaps":
        return Swaps(**self.dump())

    def ask(self, parameters: Mapping[str, Any], key: int) -> Array:
        blocks, self._taken = [self.points[: not self.scored]], 0
        while sum(map(len, blocks[1:])) < self._least and self._idle + self._taken < len(
            self._choices
        ):
            column, count = self._choices[(self._place + self._taken) % len(self._choices)]
            levels = sample("uniform", key, count).argsort(kind="stable")
            levels = levels[levels != round(self.points[0, column])][:MOST_TRIED]
            blocks.append(self.points.repeat(len(levels), axis=0))
            blocks[-1][:, column], self._taken = levels, self._taken + 1
        self._asked = np.concatenate(blocks)
        return self._asked

    def tell(self, scores: Array) -> None:
        best = [scores.argmin()]
        self._place, self._idle = self._place + self._taken, self._idle + self._taken
        if scores[best] < self.scores:
            self.points, self.scores = self._asked[best], scores[best]
            self._idle = int(self._taken == 1)

    def rest(self) -> None:
        """It has no working memory."""

    def dump(self) -> Stored:
        return {
            "points": self.points,
            "scores": self.scores,
            "choices": self._choices,
            "least": self._least,
            "place": self._place,
            "idle": self._idle,
        }
