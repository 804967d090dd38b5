"""A population that only has its members evaluated."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpa._util.types import Array, Stored
from gpa.engines.protocol import BaseEngine


class SampleEngine(BaseEngine):
    name = "sample"

    def load(self, stored: Stored) -> "Sample":
        return Sample(**stored)


class Sample:
    """In a job with `widths`, it keeps their `outputs` too."""

    engine = SampleEngine()

    def __init__(
        self, points: Array, told: Array | None = None, outputs: Array | None = None
    ) -> None:
        self.points, self.size, self.told, self.outputs = points, len(points), told, outputs

    @property
    def scored(self) -> bool:
        return self.told is not None

    @property
    def scores(self) -> Array:
        return np.full(self.size, np.inf) if self.told is None else self.told

    def copy(self) -> "Sample":
        return Sample(**self.dump())

    def ask(self, parameters: Mapping[str, Any], key: int) -> Array:
        return self.points if self.told is None else self.points[:0]

    def tell(self, scores: Array, outputs: Array | None = None) -> None:
        self.told, self.outputs = scores, outputs

    def rest(self) -> None:
        """It has no working memory."""

    def dump(self) -> Stored:
        return {"points": self.points, "told": self.told, "outputs": self.outputs}
