"""The engines of numerics 2 that start from one point, and end by proposing no more."""

from gpa._core import NativePopulation
from gpa._frozen.v1.single import FromOnePoint
from gpa._util.types import Array
from gpa.engines.protocol import BasePopulation
from gpa.problems.variables.box import Box


class TrustEngine(FromOnePoint):
    """A trust region on a quadratic model (csrc/frozen/trust.c).

    A job's parameter "rival" is a score: the search ends early once it is settling above it.
    """

    name = "trust"
    kind = 8
    encoding = (("rival", None),)

    def descend(
        self, start: Array, box: Box, units: Array, radius: float, points: int
    ) -> BasePopulation:
        """`radius` is in `units`, a length for each coordinate. The model keeps `points`."""
        limits = box.search_lower, box.search_upper
        return NativePopulation.make(
            self, (radius, max(points, 2 * box.dim)), start[None], *limits, [units]
        )


class SweepEngine(FromOnePoint):
    """A global search along each coordinate (csrc/frozen/sweep.c), of at most `points` on each.
    A generation probes `group` coordinates."""

    name = "sweep"
    kind = 9

    def __init__(self, points: int = 100, group: int = 12) -> None:
        super().__init__(points, group)
