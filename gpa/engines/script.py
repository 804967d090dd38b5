"""A population whose points a generator chooses. Only the scores are stored, and then replayed."""

from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gpa._util.types import Array, Stored
from gpa.engines.protocol import BaseEngine, generation_rows


class PointRequest(NamedTuple):
    """Points, which are made a slice at a time."""

    size: int
    rows: Callable[[slice], Array]

    @staticmethod
    def of(points: Array) -> "PointRequest":
        return PointRequest(len(points), points.__getitem__)


Outcome = TypeVar("Outcome")
Steps = Generator[PointRequest, Array, Outcome]  # it is sent each request's scores


class ScriptEngine(BaseEngine):
    def __init__(self, name: str, script: Callable[..., Steps[Any]]) -> None:
        self.name, self.script = name, script

    def load(self, stored: Stored) -> "Script":
        return Script(self, **stored)


class Script:
    """Its one member is the best point so far, and `arguments` are those of the engine's script."""

    scored = True

    def __init__(
        self,
        engine: ScriptEngine,
        arguments: Sequence[Any],
        points: Array,
        scores: Array,
        batch: int,
        told: Array | None = None,
    ) -> None:
        self.engine, self._arguments, self._batch = engine, arguments, batch
        self.points, self.scores = points, scores
        self.size = generation_rows(points.shape[1], batch)
        self._told = [np.empty(0) if told is None else told]
        self._steps: Steps[Any] | None = None
        self._request: PointRequest | None = None
        self._open = np.empty(0)  # the scores of the request, so far
        self._outcome: Any = None

    def _take(self, scores: Array) -> None:
        assert self._steps is not None
        self._open = np.concatenate([self._open, scores])
        try:
            with np.errstate(all="ignore"):
                self._request = self._request or next(self._steps)
                while len(self._open) >= (size := self._request.size):
                    whole, self._open = self._open[:size], self._open[size:]
                    self._request = self._steps.send(whole)
        except StopIteration as end:
            self._request, self._outcome = None, end.value

    def _replay(self) -> None:
        if self._steps is None:
            self._steps = self.engine.script(*self._arguments)
            self._take(np.concatenate(self._told))

    @property
    def outcome(self) -> Any:
        """What the script has returned, or None."""
        self._replay()
        return self._outcome

    def ask(self, parameters: Mapping[str, Any], key: int) -> Array:
        self._replay()
        first, request = len(self._open), self._request
        self._asked = request.rows(slice(first, first + self.size)) if request else self.points[:0]
        return self._asked

    def tell(self, scores: Array) -> None:
        if scores[best := scores.argmin()] < self.scores[0]:
            self.points, self.scores = self._asked[[best]], scores[[best]]
        self._told.append(scores.copy())
        self._take(scores)

    def copy(self) -> "Script":
        return self.engine.load(self.dump())

    def rest(self) -> None:
        """It keeps its place in the script."""

    def dump(self) -> Stored:
        kept = {"points": self.points, "scores": self.scores, "told": np.concatenate(self._told)}
        return kept | {"arguments": self._arguments, "batch": self._batch}
