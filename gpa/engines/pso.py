"""Particle Swarm Optimization; the generations are in csrc/engines/pso.c."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpa._core import NativePopulation
from gpa._util import checks
from gpa._util.types import Array, Stored
from gpa.engines.parameters import Continuous, Ordered, Parameter
from gpa.engines.protocol import MAX_CELLS, Engine, NativeEngine
from gpa.problems.variables.box import Box


class PSOEngine(NativeEngine, Engine):
    """Particle Swarm Optimization as an algorithm for `GPAM`, `GPALS` or `Fixed`.

    It follows Eqs. 2.10 to 2.12. They can tune its parameters w, c1, c2 and radius, and the values
    given here are then the first ones.

    Parameters
    ----------
    pop_size : int
        The number of particles.
    w : float
        The inertia: the share of its velocity that a particle keeps.
    c1 : float
        The pull towards the particle's own best point.
    c2 : float
        The pull towards the best point of its neighbours.
    radius : int
        In a ring, a particle's neighbours are those within so many places of it.
    topology : {"ring", "star"}
        In a "star", every particle is a neighbour of every other.

    Examples
    --------
    >>> import gpa
    >>> method = gpa.Fixed(gpa.PSOEngine(pop_size=30, topology="star"))
    >>> method.minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-8
    True
    """

    name = "pso"
    kind = 1
    encoding = (("w", None), ("c1", None), ("c2", None), ("radius", None))

    def __init__(
        self,
        *,
        pop_size: int = 100,
        w: float = 0.5,
        c1: float = 1.5,
        c2: float = 1.5,
        radius: int = 1,
        topology: str = "ring",
    ) -> None:
        self.pop_size = checks.integer("pop_size", pop_size, 2, MAX_CELLS)
        star = checks.choice("topology", topology, ("ring", "star")) == "star"
        c1, c2 = checks.real("c1", c1, 0, 10), checks.real("c2", c2, 0, 10)
        self.parameters = (
            Continuous("w", 0, 1, start=w, step=0.1),
            Continuous("c1", 0, max(3, c1), start=c1, step=0.1),
            Continuous("c2", 0, max(3, c2), start=c2, step=0.1),
            Ordered("radius", range(1, MAX_CELLS + 1), start=MAX_CELLS if star else radius),
        )

    def first_size(self, dim: int) -> int:
        return self.pop_size

    def check_size(self, name: str, size: int, options: Mapping[str, Sequence[Any]]) -> None:
        if size < 2:
            raise ValueError(f"{name} is {size}, too small for a swarm; use at least 2")

    def populate(self, points: Array, box: Box, budget: int) -> NativePopulation:
        sides = box.search_lower, box.search_upper
        reaches = np.where(box.widths < sides[1] - sides[0], box.widths, 0)  # of the open ranges
        return NativePopulation.make(
            self, self.settings(box.dim, budget), points, *sides, [reaches]
        )

    def tunable(self, start: Mapping[str, Any]) -> Sequence[Parameter]:
        """The radii are 1, 2, 3, 4, 6, 8, 12 and so on, up to one that reaches every particle."""
        star, first = self.pop_size // 2, start["radius"]
        rings = (odd << k for odd in (1, 3) for k in range(star.bit_length()))
        radii = sorted({*(r for r in rings if r < star), first, max(star, first)})
        return *self.parameters[:3], Ordered("radius", radii, start=first)

    def describe(self) -> Stored:
        return {"engine": self.name, "pop_size": self.pop_size, **self.defaults()}
