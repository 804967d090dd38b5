"""An engine that had no part in the design of `Tuned`, written as a user would write it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

import gpa
from bench.common import Array


class CrossEntropy(gpa.Algorithm):
    """The cross-entropy method, after Rubinstein (1999).

    Each generation is drawn from a normal distribution, without correlations, that is fitted to the
    best of the last one and then widened. No member survives.
    """

    pop_size = 200
    parameters = (gpa.Continuous("elite", 0.02, 0.9), gpa.Continuous("widening", 0.5, 1.5))

    def propose(self, members: gpa.Members, parameters: Mapping[str, Any], rng: Generator) -> Any:
        order = np.argsort(members.scores, kind="stable")
        elite = members.x[order[: round(parameters["elite"] * len(order))]]
        deviations = parameters["widening"] * elite.std(axis=0)
        return elite.mean(axis=0) + deviations * rng.standard_normal(members.x.shape)

    def select(
        self,
        members: gpa.Members,
        points: Array,
        scores: Array,
        parameters: Mapping[str, Any],
        rng: Generator,
    ) -> None:
        members.x, members.scores = points.copy(), scores.copy()
