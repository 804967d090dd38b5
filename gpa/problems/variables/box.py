"""The search space: bounds, and which variables are integers."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gpa._util import checks
from gpa._util.types import Array
from gpa.problems.variables.names import AsDict, Names

MAX_DIM = 100_000
MAX_BOUND = 1e306  # leaves room for sums of differences of points
RATE = 500  # a ratio of two bounds of one sign from which they are said to span decades
_SIDES = ". For all lower bounds and then all upper ones, give scipy.optimize.Bounds(lower, upper)"


class Box:
    """Checked bounds.

    Engines search the real box from `search_lower` to `search_upper`, in which each integer
    owns an interval of width 1; `snap` turns their points into the ones evaluated.
    """

    def __init__(self, bounds: Any, integrality: Any = None, dim: int | None = None) -> None:
        self.names = Names(bounds) if isinstance(bounds, Mapping) else None
        if self.names:
            bounds = [_named_pair(name, pair) for name, pair in bounds.items()]
        pairs = _as_pairs(bounds, dim)
        if not (np.abs(pairs).max() <= MAX_BOUND and (pairs[:, 0] <= pairs[:, 1]).all()):
            self._refuse(pairs)
        self.dim = len(pairs)
        self.lower, self.upper = pairs.T.copy()
        self.search_lower, self.search_upper = self.lower, self.upper
        self.integers = np.empty(0, dtype=np.intp)
        if integrality is not None:
            self.integers = np.flatnonzero(self.flags("integrality", integrality))
        if not self.integers.size:
            return
        self._first = np.ceil(self.lower[self.integers])
        self._last = np.floor(self.upper[self.integers])
        for i in self.integers[self._first > self._last]:
            raise ValueError(
                f"{self.describe(i)} holds no integer, but integrality[{self._key(i)}] is set; "
                "widen the bounds"
            )
        self.search_lower, self.search_upper = pairs.T.copy()
        self.search_lower[self.integers] = self._first - 0.5
        self.search_upper[self.integers] = self._last + 0.5

    def _key(self, i: Any) -> str:
        return repr(self.names.names[i]) if self.names else str(i)

    def describe(self, i: Any) -> str:
        return f"bounds[{self._key(i)}] = {_pair((self.lower[i], self.upper[i]))}"

    def _refuse(self, pairs: Array) -> None:
        for i, (low, high) in enumerate(pairs):
            named = f"bounds[{self._key(i)}] = {_pair((low, high))}"
            if not (np.isfinite(low) and np.isfinite(high)):
                raise ValueError(f"{named} is not finite; give finite limits, however wide")
            if low > high:
                may_be_sides = len(pairs) == 2 and not self.names and (pairs[0] < pairs[1]).all()
                raise ValueError(
                    f"{named} is reversed; put the lower bound first{_SIDES * bool(may_be_sides)}"
                )
            if max(-low, high) > MAX_BOUND:
                raise ValueError(f"{named} is too wide; keep bounds within ±{MAX_BOUND:g}")

    def flags(self, option: str, given: Any) -> Any:
        """An option that picks variables, as a flag for each."""
        try:
            flags = checks.real_array(
                option, self.names.flags(option, given) if self.names else given
            )
        except TypeError:
            flags = np.array(np.nan)
        if flags.shape not in ((), (1,), (self.dim,)) or not np.isin(flags, (0, 1)).all():
            raise ValueError(
                f"{option} must hold True or False for each of the {self.dim} variables, or their "
                f"names if bounds is a dict; got {checks.brief(given)}"
            )
        return np.broadcast_to(flags != 0, self.dim)

    def form(self) -> AsDict | None:
        """How the user's functions get a point, if the variables have names."""
        return AsDict(self.names.names, self.integers) if self.names else None

    def ends(self) -> tuple[Array, Array]:
        """The least and the greatest value that each variable can take."""
        first, last = self.lower.copy(), self.upper.copy()
        if self.integers.size:
            first[self.integers], last[self.integers] = self._first, self._last
        return first, last

    def spans_decades(self) -> Any:
        """A flag for each variable."""
        near, far = np.sort(abs(np.array([self.lower, self.upper])), axis=0)
        with np.errstate(under="ignore"):
            return ((self.lower > 0) | (self.upper < 0)) & (far / RATE >= near)

    def snap(self, points: Array) -> Array:
        if not self.integers.size:
            return points
        points = points.copy()
        whole = np.clip(np.rint(points[:, self.integers]), self._first, self._last)
        points[:, self.integers] = whole + 0.0  # no negative zeros
        return points

    def scaled(self, unit: Array) -> Array:
        """Maps points of the unit cube into the search box."""
        with np.errstate(under="ignore"):
            points = self.search_lower + unit * (self.search_upper - self.search_lower)
        return np.minimum(points, self.search_upper, out=points)

    def check_inside(self, name: str, points: Array) -> None:
        for place in np.argwhere(~((points >= self.lower) & (points <= self.upper))):
            j = place[-1]
            raise ValueError(
                f"{name}[{', '.join([*map(str, place[:-1]), self._key(j)])}] = "
                f"{points[tuple(place)]} is outside {self.describe(j)}; move it inside"
            )


def _pair(pair: Any) -> str:
    return f"({float(pair[0])}, {float(pair[1])})"


def _as_pairs(bounds: Any, dim: int | None) -> Array:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        lower, upper = (checks.real_array("bounds", side) for side in (bounds.lb, bounds.ub))
        pairs = np.stack(np.broadcast_arrays(np.atleast_1d(lower), upper), axis=-1)
        if len(pairs) == 1 and dim:  # Bounds(-5, 5) with a start point, as in SciPy
            pairs = np.repeat(pairs, dim, axis=0)
    else:
        if isinstance(bounds, Iterator):
            bounds = list(bounds)
        if isinstance(bounds, list | tuple):
            _check_dim(len(bounds))  # before the conversion, which takes time
        pairs = checks.real_array("bounds", bounds)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError(
            f"bounds has shape {pairs.shape}; give one (low, high) pair for each variable, "
            f"such as [(-5, 5)] * 3{_SIDES * (pairs.shape[:1] == (2,))}"
        )
    _check_dim(len(pairs))
    return pairs


def _check_dim(dim: int) -> None:
    if dim > MAX_DIM:
        raise ValueError(f"bounds has {dim:,} variables; the limit is {MAX_DIM:,}")


def _named_pair(name: str, pair: Any) -> Array:
    if (numbers := checks.real_array(f"bounds[{name!r}]", pair)).shape != (2,):
        raise ValueError(
            f"bounds[{name!r}] is {checks.brief(pair)}; give (low, high), or the same number "
            "twice to fix the variable"
        )
    return numbers
