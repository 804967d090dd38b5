"""An engine that had no part in the design of `Tuned`, written as a user would write it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

import gpa
from bench.common import Array


class Ants(gpa.Algorithm):
    """Ant colony optimisation for continuous domains, after Socha and Dorigo (2008).

    Each ant draws a point near one member of a sorted archive. It strays by that member's root
    mean square distance from the others, where the paper has the mean distance.
    """

    pop_size = 100
    parameters = (
        gpa.Continuous("log_reach", -3, 0),  # how far down the archive the ants look, as a share
        gpa.Continuous("spread", 0.1, 2),
    )

    def propose(self, members: gpa.Members, parameters: Mapping[str, Any], rng: Generator) -> Any:
        x = members.x[np.argsort(members.scores, kind="stable")]
        ranks = 10 ** parameters["log_reach"] * len(x) * abs(rng.normal(size=len(x)))
        guides = x[ranks.astype(int) % len(x)]
        distances = np.sqrt(x.var(axis=0) + (guides - x.mean(axis=0)) ** 2)
        return guides + parameters["spread"] * distances * rng.standard_normal(x.shape)

    def select(
        self,
        members: gpa.Members,
        points: Array,
        scores: Array,
        parameters: Mapping[str, Any],
        rng: Generator,
    ) -> None:
        x, scores = np.vstack([members.x, points]), np.concatenate([members.scores, scores])
        best = np.argsort(scores, kind="stable")[: self.pop_size]
        members.x, members.scores = x[best], scores[best]
