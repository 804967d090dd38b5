"""The trust region of numerics 2."""

from gpa._core import NativePopulation
from gpa._util.types import Array
from gpa.engines.protocol import BasePopulation
from gpa.engines.single import FromOnePoint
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
