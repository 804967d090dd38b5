"""A population that only has its members evaluated."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gpa._core import measure
from gpa._types import Array, Measures, Stored
from gpa.engines.protocol import Population
from gpa.engines.single import FromOnePoint
from gpa.problems.box import Box


class SampleEngine(FromOnePoint):
    name = "sample"

    def populate(self, points: Array, box: Box, budget: int) -> "Sample":
        return Sample(self, points)

    def load(self, stored: Stored) -> Population:
        return Sample(self, **stored)


class Sample:
    """In a job with `widths`, it keeps their `outputs` too."""

    def __init__(
        self,
        engine: SampleEngine,
        points: Array,
        told: Array | None = None,
        outputs: Array | None = None,
    ) -> None:
        self.engine, self.points, self.size = engine, points, len(points)
        self.told, self.outputs = told, outputs

    @property
    def scored(self) -> bool:
        return self.told is not None

    @property
    def scores(self) -> Array:
        return np.full(self.size, np.inf) if self.told is None else self.told

    def measures(self) -> Measures:
        return measure(self.scores)

    def copy(self) -> "Sample":
        return Sample(self.engine, **self.dump())

    def with_best_of(self, donors: Iterable[Any]) -> Population:
        raise NotImplementedError("a sample does not evolve")

    def ask(self, parameters: Mapping[str, Any], key: int) -> Array:
        return self.points if self.told is None else self.points[:0]

    def tell(self, scores: Array, outputs: Array | None = None) -> None:
        self.told, self.outputs = scores, outputs

    def rest(self) -> None:
        """It has no working memory."""

    def dump(self) -> Stored:
        return {"points": self.points, "told": self.told, "outputs": self.outputs}
