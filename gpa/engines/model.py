"""The search that fits a model to all known evaluations; the model is in csrc/model."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gpa import _core
from gpa._util.types import Array, Stored
from gpa.engines.protocol import BaseEngine

SEEN, CENTRE, RADIUS, DESIGN, AVERAGES, NEAR = range(6)  # places in the state of csrc/model.h
FIRST_RADIUS, FINEST = 0.13, 1e-8  # in units; a search ends at the second


class Known(NamedTuple):
    """Evaluations. A row of outputs has the value, the constraints' values, and any residuals."""

    points: Array
    scores: Array
    outputs: Array


class ModelEngine(BaseEngine):
    name = "model"

    def load(self, stored: Stored) -> "Model":
        return Model(**stored)


class Model:
    """Its one member is the centre of its trust region.

    Parameters
    ----------
    frame
        Rows with each coordinate's two bounds, its unit, and whether it is an integer.
        Equal bounds hold a coordinate.
    limits
        Rows with each constraint's two limits.
    """

    engine, size, scored = ModelEngine(), 1, True

    def __init__(self, state: Array, known: Any, frame: Array, limits: Array, batch: int) -> None:
        self._state, self._known, self._batch = state, Known(*known), batch
        self._frame, self._limits, self._free = frame, limits, frame[0] < frame[1]
        self._holds = not self._free.all()
        self._open: tuple[int, Array, Array] | None = None  # a key, and the state and points for it

    @classmethod
    def _new_state(cls, frame: Array) -> Array:
        return _core.new_model(int((frame[0] < frame[1]).sum()))

    @classmethod
    def about(
        cls,
        centre: int,
        design: int,
        known: Known,
        frame: Array,
        limits: Array,
        batch: int,
        averages: bool,
    ) -> "Model":
        """About this row. It scatters points until it knows `design` of them. One that `averages`
        is for noisy values: it never ends, and its member is where it expects the lowest value."""
        state = cls._new_state(frame)
        state[: AVERAGES + 1] = len(known.points), centre, FIRST_RADIUS, design, averages
        return cls(state, known, frame, limits, batch).knowing(known)

    def _heard(self, known: Known) -> Known:
        """Those that agree with it in the coordinates that it holds."""
        if not self._holds:
            return known
        rows = (known.points == self._frame[0])[:, ~self._free].all(axis=1)
        return Known(*(block[rows] for block in known))

    def knowing(self, known: Known) -> "Model":
        """The same search, with other evaluations in place of those that it knew."""
        centre, state = self._known.points[self._centre], self._state.copy()
        known = self._heard(known)
        distances = abs((known.points - centre) / self._frame[2]).max(axis=1)
        state[CENTRE], state[SEEN] = distances.argmin(), len(known.points)
        return type(self)(state, known, self._frame, self._limits, self._batch)

    @property
    def _centre(self) -> int:
        scores, seen, old = self._known.scores, int(self._state[SEEN]), int(self._state[CENTRE])
        return min([old, *range(seen, len(scores))], key=scores.__getitem__)

    @property
    def _lowest(self) -> Array:
        """Where it expects the lowest value. That is the state's last padded row."""
        dim = self._frame.shape[1]
        return self._state[-8 * -(-dim // 8) :][None, :dim]

    @property
    def points(self) -> Array:
        lowest = self._lowest
        return (
            lowest if self._state[AVERAGES] and lowest.any() else self._known.points[[self._centre]]
        )

    @property
    def scores(self) -> Array:
        return self._known.scores[[self._centre]]

    def copy(self) -> "Model":
        return type(self)(**self.dump())

    @property
    def has_ended(self) -> bool:
        return bool(self._state[RADIUS] < FINEST and not self._state[AVERAGES])

    @property
    def _wanted(self) -> int:
        return self._batch

    def _propose(self, pending: Array, wanted: int, key: int) -> tuple[Array, Array]:
        """Its next state, and the points."""
        (points, scores, outputs), free = self._known, self._free
        points = np.concatenate([points, pending]) if len(pending) else points
        if not self._holds:
            given = points, scores, outputs, self._frame
            return _core.propose(self._state, *given, self._limits, wanted, key)
        given = points[:, free], scores, outputs, self._frame[:, free]
        full = self._frame[:1].repeat(wanted, axis=0)
        state, full[:, free] = _core.propose(self._state, *given, self._limits, wanted, key)
        return state, full

    def propose_one(self, pending: Array, key: int) -> tuple[Array, bool]:
        """In place of `ask`: a point that keeps away from the pending ones, and whether it is in
        the trust region."""
        self._state, point = self._propose(pending, 1, key)
        is_near, self._state[NEAR] = bool(self._state[NEAR]), 0
        return point, is_near

    def learn(self, point: Array, score: float, outputs: Array, weight: float) -> None:
        """In place of `tell`. The trust region heeds the result as `weight` of one of its own."""
        self._state = self._state.copy()
        self._state[NEAR] += weight
        self._add(point, np.array([score]), outputs)

    def _add(self, *blocks: Array) -> None:
        pairs = zip(self._known, self._heard(Known(*blocks)), strict=True)
        self._known = Known(*map(np.concatenate, pairs))

    def ask(self, parameters: Mapping[str, Any], key: int) -> Array:
        if self.has_ended:
            return self._known.points[:0]
        if self._open is None or self._open[0] != key:
            self._open = key, *self._propose(self._known.points[:0], self._wanted, key)
        return self._open[2]

    def tell(self, scores: Array, outputs: Array | None = None) -> None:
        assert self._open is not None and outputs is not None
        (_, self._state, points), self._open = self._open, None
        self._add(points, scores, outputs)

    def rest(self) -> None:
        self._open = None

    def dump(self) -> Stored:
        return {
            "state": self._state,
            "known": list(self._known),
            "frame": self._frame,
            "limits": self._limits,
            "batch": self._batch,
        }
