"""Populations that tune their engine's parameters as they evolve; docs/tuning.md has the method.

An engine in C is wrapped in C (csrc/engines/tuned.c), so that whole jobs still run there. Any
other is wrapped here. Both ways give the same bits. A job's one parameter is the run's "budget".
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpa import _core
from gpa._core import MOST_LEVELS, NativePopulation
from gpa._util.types import Array, Stored
from gpa.engines.parameters import Categorical, Continuous, Parameter
from gpa.engines.protocol import BaseEngine, BasePopulation, Engine, NativeEngine
from gpa.problems.variables.box import Box

CONTINUOUS, ORDERED, CATEGORICAL = range(3)
SLOTS = 8  # for the settings of an engine in C, and for its parameters
WIRES = SLOTS * (1 + MOST_LEVELS)
LEAD = 0.3  # of a categorical parameter's first value over the others, where coordinates span 1


def _place(parameter: Parameter) -> tuple[tuple[float, float, float], list[float]]:
    """Its kind and ends, and the coordinates of its first value."""
    if isinstance(parameter, Continuous):
        low, high = parameter.low, parameter.high
        return (CONTINUOUS, low, high), [(parameter.start - low) / (high - low)]
    count, first = len(parameter.values), parameter.values.index(parameter.start)
    if isinstance(parameter, Categorical):
        return (CATEGORICAL, 0, count - 1), [
            0.5 + LEAD * ((i == first) - 0.5) for i in range(count)
        ]
    return (ORDERED, 0, count - 1), [(first + 0.5) / count]


class TunedEngine(BaseEngine):
    """`start` has a value for every parameter of the `inner` engine."""

    name = "tuned"
    kind = 10
    encoding = (("budget", None),)
    pace = 1.0  # of its learning; `bench.tuning` has a control in which this is 0

    def __init__(
        self, inner: Engine, adapted: Sequence[Parameter], start: Mapping[str, Any]
    ) -> None:
        self.inner, self._start = inner, start
        order = list(start)  # so that the order of `adapted` has no bearing on the result
        self._adapted = sorted(adapted, key=lambda parameter: order.index(parameter.name))
        sizes = [len(p.values) for p in adapted if not isinstance(p, Continuous)]
        self.is_native = isinstance(inner, NativeEngine) and max(sizes, default=0) <= MOST_LEVELS

    def populate(self, points: Array, box: Box, budget: int) -> BasePopulation:
        rows, centres = zip(*map(_place, self._adapted), strict=True)
        tuner = _core.new_tuner(rows, np.concatenate(centres), len(points), box.dim, self.pace)
        inner, limits = self.inner, (box.search_lower, box.search_upper)
        if not (self.is_native and isinstance(inner, NativeEngine)):
            return TunedPopulation(
                self, inner.populate(points, box, budget), tuner, np.array(limits), len(points)
            )
        own = inner.settings(box.dim, budget)
        settings = [*own, *[0.0] * (SLOTS - 2 - len(own)), inner.kind, len(tuner)]
        return NativePopulation.make(self, settings, points, *limits, [self._wiring(inner), tuner])

    def _wiring(self, inner: NativeEngine) -> Array:
        """The `gpa_wire` of each of the C engine's parameters."""
        wires = np.zeros((SLOTS, 1 + MOST_LEVELS))
        tuned = {parameter.name: (i, parameter) for i, parameter in enumerate(self._adapted, 1)}
        for wire, (name, codes) in zip(wires, inner.encoding, strict=False):
            wire[0], parameter = tuned.get(name, (0, None))
            values = getattr(parameter, "values", [self._start[name]])
            wire[1 : 1 + len(values)] = [codes[value] for value in values] if codes else values
        return wires

    def load(self, stored: Stored) -> BasePopulation:
        if self.is_native:
            return NativePopulation.load(self, stored)
        own = {name: value for name, value in stored.items() if name != "inner"}
        return TunedPopulation(self, self.inner.load(stored["inner"]), **own)

    def named(self, numbers: Sequence[float]) -> Stored:
        """All parameters, from the tuner's number for each one that it tunes."""
        return dict(self._start) | {
            p.name: number if isinstance(p, Continuous) else p.values[int(number)]
            for p, number in zip(self._adapted, numbers, strict=True)
        }

    def centre(self, population: Any) -> Stored:
        """The parameters that the population has arrived at."""
        tuner = population.own[WIRES:] if self.is_native else population.tuner
        return self.named(_core.tuned_values(tuner)[1])


class TunedPopulation:
    """The tuner sees at most `watched` members, the number that it began with."""

    def __init__(
        self,
        engine: TunedEngine,
        inner: BasePopulation,
        tuner: Array,
        limits: Array,
        watched: int,
        spent: int = 0,
    ) -> None:
        self.engine, self._inner, self.tuner = engine, inner, tuner
        self._limits, self._watched, self._spent = limits, watched, spent

    @property
    def size(self) -> int:
        return self._inner.size

    @property
    def scored(self) -> bool:
        return self._inner.scored

    @property
    def points(self) -> Array:
        return self._inner.points

    @property
    def scores(self) -> Array:
        return self._inner.scores

    def copy(self) -> "TunedPopulation":
        return TunedPopulation(self.engine, self._inner.copy(), **self._own())

    def ask(self, parameters: Mapping[str, Any], key: int) -> Array:
        self._budget, self._key = parameters["budget"], key
        return self._inner.ask(self.engine.named(_core.tuned_values(self.tuner)[0]), key)

    def tell(self, scores: Array) -> None:
        self._inner.tell(scores)
        self._spent += len(scores)
        left, seen = max(self._budget - self._spent, 0) / len(scores), slice(self._watched)
        lower, upper = self._limits
        self.tuner = _core.tune(
            self.tuner, self.points[seen], self.scores[seen], lower, upper, left, self._key
        )

    def rest(self) -> None:
        self._inner.rest()

    def _own(self) -> Stored:
        return {
            "tuner": self.tuner,
            "limits": self._limits,
            "watched": self._watched,
            "spent": self._spent,
        }

    def dump(self) -> Stored:
        return self._own() | {"inner": self._inner.dump()}
