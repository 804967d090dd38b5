"""Populations that can follow a constraint's edge, or an equality.

Under the usual ranking a feasible point beats every other, so a population freezes where it first
meets a narrow region. These pass a gentler ranking on to an ordinary engine. Each has two members:
the best point so far, and the point that the search is closing in on.
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpa import _core
from gpa._core import NativePopulation
from gpa._util.types import Array, Stored
from gpa.engines.protocol import BaseEngine, BasePopulation
from gpa.problems.constraints.combined import Limits


class Guided:
    """`memory` has arrays and numbers, which are replaced but never changed in place."""

    size = 2

    def __init__(self, engine: "GuidedEngine", inner: NativePopulation, memory: Stored) -> None:
        self.engine, self.inner, self.memory = engine, inner, memory

    @property
    def points(self) -> Array:
        return np.array([self.memory["best"], self.inner.points[self.inner.scores.argmin()]])

    @property
    def scored(self) -> bool:
        return self.inner.scored

    @property
    def scores(self) -> Array:
        return np.array([self.memory["score"], np.inf])

    def copy(self) -> "Guided":
        return Guided(self.engine, self.inner.copy(), dict(self.memory))

    def ask(self, parameters: Mapping[str, Any], key: int) -> Array:
        self._asked, self._rival = self.inner.ask(parameters, key), parameters["rival"]
        return self._asked[:0] if self.memory["ended"] else self._asked

    def tell(self, scores: Array, outputs: Array | None = None) -> None:
        assert outputs is not None
        if scores[best := scores.argmin()] < self.memory["score"]:
            self.memory |= {"best": self._asked[best].copy(), "score": float(scores[best])}
        with np.errstate(all="ignore"):
            self.engine.guide(self.inner, self.memory, scores, outputs, self._rival)

    def rest(self) -> None:
        self.inner.rest()

    def dump(self) -> Stored:
        return {"inner": self.inner.dump(), "memory": dict(self.memory)}


class GuidedEngine(BaseEngine):
    """Its jobs need `widths`, and a score to beat as the parameter "rival"."""

    def __init__(self, inner: BaseEngine) -> None:
        self.inner = inner

    def around(self, inner: Any, limits: Limits, **memory: Any) -> Guided:
        first = {"best": inner.points[0], "score": np.inf, "ended": False}
        return Guided(self, inner, first | {"low": limits.low, "high": limits.high} | memory)

    def load(self, stored: Stored) -> BasePopulation:
        inner = NativePopulation.load(self.inner, stored["inner"])
        return Guided(self, inner, dict(stored["memory"]))

    @abstractmethod
    def guide(
        self, inner: NativePopulation, memory: Stored, scores: Array, outputs: Array, rival: float
    ) -> None:
        """Tells `inner` its generation's ranking, and updates `memory`."""


def _means(rows: Array) -> Array:
    return np.cumsum(rows, axis=0)[-1] / len(rows)  # unlike sum, cumsum has a fixed order


def _row_sums(rows: Array) -> Array:
    return _core.multiply(rows, np.ones((rows.shape[1], 1)))[:, 0]


def _outside(values: Array, memory: Stored) -> Array:
    """Negative below the limits, and positive above."""
    return np.asarray(values - np.minimum(np.maximum(values, memory["low"]), memory["high"]))


class LagrangianEngine(GuidedEngine):
    """Ranks CMA-ES's offspring by an augmented Lagrangian: the value, plus a price and a quadratic
    penalty for each constraint. Both adapt as in Dufossé and Hansen (GECCO 2021), with a
    generation's averages standing in for the values at the mean."""

    name = "lagrangian"

    def lead(self, inner: NativePopulation, limits: Limits) -> Guided:
        zeros, dim = np.zeros(len(limits.low)), inner.points.shape[1]
        growth = float(_core.apply("pow", 2.0, 1 / np.sqrt(dim))[0])
        return self.around(
            inner, limits, prices=zeros, penalties=zeros, last=None, dim=dim, growth=growth, calm=0
        )

    @staticmethod
    def _pull(values: Array, memory: Stored) -> Array:
        """The slope of each constraint's term, which is its price once the search has settled."""
        penalties = memory["penalties"]
        pull = penalties * _outside(values + memory["prices"] / penalties, memory)
        return np.where(penalties > 0, pull, 0)

    def _merit(self, outputs: Array, memory: Stored) -> Array:
        pull = self._pull(outputs[:, 1:], memory)
        prices = memory["prices"]
        penalties = memory["penalties"]
        terms = np.where(penalties > 0, (pull - prices) * ((pull + prices) / (2 * penalties)), 0)
        return outputs[:, 0] + _row_sums(terms)

    def guide(
        self, inner: NativePopulation, memory: Stored, scores: Array, outputs: Array, rival: float
    ) -> None:
        defined = (abs(outputs) < 1e150).all(axis=1)
        if np.count_nonzero(defined) < 2:
            inner.tell(scores)
            return
        centre = _means(outputs[defined])
        spread = _means(abs(outputs[defined] - centre))
        if not memory["penalties"].all():
            first = (spread[0] or 1.0) / spread[1:] / spread[1:] * (2 / memory["dim"])
            unset = (memory["penalties"] == 0) & (first < 1e200)
            memory["penalties"] = np.where(unset, first, memory["penalties"])
        last = centre if memory["last"] is None else memory["last"]
        merit = self._merit(np.concatenate([outputs, [last, centre]]), memory)
        merit, (before, now) = merit[:-2], merit[-2:].tolist()
        inner.tell(
            np.where(
                defined,
                _core.scores(merit, np.zeros(len(merit))),
                np.maximum(scores, _core.INFEASIBLE),
            )
        )

        pull = self._pull(centre[1:], memory)
        prices = memory["prices"]
        penalties = memory["penalties"]
        miss = (pull - prices) / penalties
        weak = penalties * miss * miss < 10 * abs(now - before) / memory["dim"]
        stuck = 5 * abs(centre[1:] - last[1:]) < abs(miss)
        factor = np.where(weak | stuck, np.sqrt(np.sqrt(memory["growth"])), 1 / memory["growth"])
        memory["penalties"] = np.where(pull != 0, np.minimum(penalties * factor, 1e200), penalties)
        memory["prices"], memory["last"] = prices + (pull - prices) / 5, centre
        reach = float(np.ptp(merit[defined]))
        settled = reach <= 1e-13 * abs(now) or reach < 1e-4 * (now - rival)
        memory["calm"] = memory["calm"] + 1 if settled else 0
        memory["ended"] = memory["calm"] > 10


class RelaxedEngine(GuidedEngine):
    """Lets DE count a small violation as none. The allowance shrinks to nothing, as in Takahama and
    Sakai's εDE (CEC 2006). Each constraint is measured by its own typical violation."""

    name = "relaxed"

    def lead(self, inner: BasePopulation, limits: Limits, budget: int) -> Guided:
        return self.around(inner, limits, members=None, spent=0, budget=budget)

    def guide(
        self, inner: NativePopulation, memory: Stored, scores: Array, outputs: Array, rival: float
    ) -> None:
        excess = abs(_outside(outputs[:, 1:], memory))
        if memory["members"] is None:
            seen = np.where(excess < np.inf, excess, 0)
            typical = _means(seen) * len(seen) / np.count_nonzero(seen, axis=0)
            memory["sizes"] = np.where(typical > 0, typical, 1)
        trials = np.array([outputs[:, 0], _row_sums(excess / memory["sizes"]), scores]).T
        if memory["members"] is None:
            allowance = np.sort(trials[:, 1])[len(trials) // 5]
            memory["first_allowance"] = float(allowance) if allowance < np.inf else 0.0
            memory["members"] = trials
        ranked = self._ranked(trials, memory)
        memory["members"] = np.where((ranked <= inner.scores)[:, None], trials, memory["members"])
        inner.tell(ranked)
        memory["spent"] += len(trials)
        ranked = self._ranked(memory["members"], memory)
        inner.rescore(ranked)
        low, high = float(ranked.min()), float(ranked.max())
        memory["ended"] = bool(high - low <= 1e-9 * abs(low) and not memory["members"][:, 1].any())

    @staticmethod
    def _ranked(rows: Array, memory: Stored) -> Array:
        values, violations, scores = rows.T
        left = max(1 - memory["spent"] / (0.8 * memory["budget"]), 0)
        allowance = memory["first_allowance"] * left * left * left * left * left
        relaxed = _core.scores(values, np.where(violations <= allowance, 0, violations))
        return np.where(np.isnan(values), np.maximum(scores, _core.INFEASIBLE), relaxed)
