"""The convex region in which GPALS moves.

Sums go through math.fsum, which is exact; the builtin sum rounds differently from Python 3.12 on.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from operator import mul

from gpa._util import checks
from gpa._util.types import Stored
from gpa.engines.parameters import Continuous

TOLERANCE = 1e-9  # in steps


class Domain:
    """Limits on continuous parameters, within their own ranges.

    Parameters
    ----------
    bounds : dict
        A (low, high) pair for some parameters.
    inequalities : list of (dict, float)
        Each pair (weights, limit) requires sum(weights[name] * value[name]) <= limit.

    Examples
    --------
    CR up to 0.9, and F at least 0.15 + 0.25 CR:

    >>> import gpa
    >>> domain = gpa.Domain({"CR": (0, 0.9)}, [({"CR": 0.25, "F": -1}, -0.15)])
    >>> method = gpa.GPALS_DE(domain=domain)
    """

    def __init__(
        self,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        inequalities: Iterable[tuple[Mapping[str, float], float]] = (),
    ) -> None:
        try:
            rows = [(dict(weights), limit) for weights, limit in inequalities]
            for name, (low, high) in (bounds or {}).items():
                rows += [({name: -1}, -low), ({name: 1}, high)]
        except (TypeError, ValueError, AttributeError):
            raise TypeError(
                "Domain takes bounds such as {'CR': (0, 0.9)} and inequalities such as "
                "[({'CR': 0.25, 'F': -1}, -0.15)]"
            ) from None
        self.rows = [
            (
                {name: checks.real(f"the weight of {name}", w) for name, w in weights.items()},
                checks.real("a limit of the domain", limit),
            )
            for weights, limit in rows
        ]
        if not all(any(weights.values()) for weights, _ in self.rows):
            raise ValueError("an inequality of the domain has no weight but 0; remove it")

    def describe(self) -> list[str]:
        return [_in_words(weights, limit) for weights, limit in self.rows]

    def __repr__(self) -> str:
        return f"Domain({', '.join(self.describe())})"


def _in_words(weights: Mapping[str, float], limit: float) -> str:
    sign = -1 if max(weights.values()) <= 0 else 1
    terms = (f"{sign * w:.15g}*{name}".removeprefix("1*") for name, w in weights.items())
    left = " + ".join(terms).replace("+ -1*", "- ").replace("+ -", "- ")
    return f"{left} {'<=' if sign > 0 else '>='} {sign * limit + 0:.15g}"


def dot(a: Iterable[float], b: Iterable[float]) -> float:
    return math.fsum(map(mul, a, b))


class Region:
    """A domain over given parameters. Directions and distances are in units of their steps."""

    def __init__(self, parameters: Sequence[Continuous], domain: Domain) -> None:
        self.parameters = parameters
        names = [p.name for p in parameters]
        ranges = Domain({p.name: (p.low, p.high) for p in parameters})
        self._walls = []  # unit normal; then weights and limit that give the distance in steps
        for weights, limit in domain.rows + ranges.rows:
            for name in weights:
                checks.choice("parameter in the domain", name, names)
            normal = [weights.get(p.name, 0) * p.step for p in parameters]
            length = math.sqrt(dot(normal, normal))
            scaled = [weights.get(name, 0) / length for name in names]
            self._walls.append(([x / length for x in normal], scaled, limit / length))
        start = {p.name: p.start for p in parameters}
        for gap, row in zip(self._gaps(start), domain.rows, strict=False):
            if gap < -TOLERANCE:
                raise ValueError(
                    f"the start {start} is outside the domain, which needs {_in_words(*row)}; "
                    "start inside it, or choose another domain, such as domain='printed'"
                )

    def _gaps(self, point: Stored) -> list[float]:
        values = [point[p.name] for p in self.parameters]
        return [limit - dot(weights, values) for _, weights, limit in self._walls]

    def ray(self, point: Stored, direction: Sequence[float]) -> tuple[list[float], float] | None:
        """The unit direction that is left once its outward part is removed, and the distance to
        the boundary along it (Algorithm 4.1, in closed form). None if nothing is left."""
        normals, gaps = [wall[0] for wall in self._walls], self._gaps(point)
        touched = [normal for normal, gap in zip(normals, gaps, strict=True) if gap <= TOLERANCE]
        largest = max(map(abs, direction))
        inward = _project([x / largest for x in direction], touched)
        length = math.sqrt(dot(inward, inward))
        if length < 1e-6:
            return None
        unit = [x / length for x in inward]
        distance = min(
            gap / speed
            for normal, gap in zip(normals, gaps, strict=True)
            if (speed := dot(normal, unit)) > TOLERANCE
        )
        return (unit, distance) if distance > TOLERANCE else None

    def moved(self, point: Stored, unit: Sequence[float], distance: float) -> Stored:
        """Eq. 4.3."""
        moved = dict(point)
        for p, x in zip(self.parameters, unit, strict=True):
            moved[p.name] = min(max(point[p.name] + distance * x * p.step, p.low), p.high)
        return moved


def _project(direction: list[float], normals: Sequence[Sequence[float]]) -> list[float]:
    """The nearest direction that crosses none of the walls, by Hildreth's method."""
    pushes = [0.0] * len(normals)
    for _ in range(1000):
        settled = True
        for i, normal in enumerate(normals):
            change = max(dot(normal, direction), -pushes[i])
            pushes[i] += change
            direction = [x - change * a for x, a in zip(direction, normal, strict=True)]
            settled &= abs(change) < 1e-15
        if settled:
            break
    return direction
