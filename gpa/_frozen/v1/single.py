"""The CMA-ES of numerics 1."""

from gpa.engines.single import FromOnePoint


class CMAEngine(FromOnePoint):
    """CMA-ES (csrc/frozen/cma.c). `sigma` is in units of the box's width.

    A job's parameter "rival" is a score: the run gives up once it is settling far above it.
    """

    name = "cma"
    kind = 2
    encoding = (("rival", None),)

    def __init__(self, offspring: int = 4, sigma: float = 0.3) -> None:
        super().__init__(max(offspring, 4), sigma)
