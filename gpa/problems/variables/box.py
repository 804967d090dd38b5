"""The search space: bounds, and which variables are integers or choices."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from gpa._util import checks
from gpa._util.types import Array, Stored
from gpa.problems.variables.bounds import SIDES, read_bounds
from gpa.problems.variables.choices import stored_choice
from gpa.problems.variables.names import AsDict, AsNumbers, Form, is_keyed

MAX_BOUND = 1e306  # leaves room for sums of differences of points. An open range ends there.
MAX_WHOLE = 2.0**52  # and that of an integer here
RATE = 500  # a ratio of two bounds of one sign from which they are said to span decades


class Box:
    """Checked bounds. In its points a choice is an integer, which is the level of its value.

    Engines search the real box from `search_lower` to `search_upper`, in which each integer
    owns an interval of width 1; `snap` turns their points into the ones evaluated.

    Where ranges are open, `home` has the two sides of the part in which searches begin, and by
    which they measure their steps.
    """

    def __init__(
        self,
        bounds: Any,
        integrality: Any = None,
        dim: int | None = None,
        home: Array | None = None,
    ) -> None:
        pairs, self.names, self.choices = read_bounds(bounds, dim)
        self.dim, self.given, self.home = len(pairs), pairs, home
        self.is_open, self.is_integer = np.zeros(self.dim, bool), np.zeros(self.dim, bool)
        if integrality is not None or self.choices:
            flags = self.flags("integrality", False if integrality is None else integrality)
            self.is_integer = flags | self.is_choice
        [self.integers] = self.is_integer.nonzero()
        if not (np.abs(pairs).max() <= MAX_BOUND and (pairs[:, 0] <= pairs[:, 1]).all()):
            pairs = self._closed(pairs)
        self.lower, self.upper = pairs.T.copy()
        self.search_lower, self.search_upper = self.lower, self.upper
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
        return f"bounds[{self._key(i)}]" + (
            "" if i in self.choices else f" = {_pair(self.given[i])}"
        )

    @property
    def is_choice(self) -> Any:
        flags = np.zeros(self.dim, bool)
        flags[list(self.choices)] = True
        return flags

    def _closed(self, pairs: Array) -> Array:
        """With numbers at the open ends. It refuses all else that is amiss."""
        is_open = pairs == [-np.inf, np.inf]
        ends = np.where(self.is_integer, MAX_WHOLE, MAX_BOUND)
        pairs, self.is_open = np.where(is_open, np.outer(ends, [-1, 1]), pairs), is_open.any(axis=1)
        for i in np.flatnonzero(
            ~((abs(pairs) <= MAX_BOUND).all(axis=1) & (pairs[:, 0] <= pairs[:, 1]))
        ):
            named, (low, high) = self.describe(i), self.given[i]
            if np.isnan(low) or np.isnan(high) or (low == high and np.isinf(low)):
                raise ValueError(f"{named} is not finite; give limits, or None for an open end")
            if low > high:
                may_be_sides = len(pairs) == 2 and not self.names and (pairs[0] < pairs[1]).all()
                raise ValueError(
                    f"{named} is reversed; put the lower bound first{SIDES * bool(may_be_sides)}"
                )
            raise ValueError(f"{named} is too wide; keep bounds within ±{ends[i]:g}")
        return pairs

    def settle_at(self, x0: Array | None) -> None:
        """Takes the sizes of the open ranges' variables from the start."""
        if not self.is_open.any():
            return
        if x0 is None:
            raise ValueError(
                f"{self.describe(self.is_open.argmax())} is not finite, so it needs x0, whose size "
                "sets the first steps; give x0, or finite limits"
            )
        self.start, self.sizes = x0, np.where(x0 == 0, 1, abs(x0))
        sides = np.array([self.search_lower, self.search_upper])
        near = np.clip([x0 - 2 * self.sizes, x0 + 2 * self.sizes], *sides)
        self.home = np.where(self.is_open, near, sides)

    @property
    def sides(self) -> tuple[Array, Array]:
        """Those of the part in which searches begin."""
        return (self.search_lower, self.search_upper) if self.home is None else tuple(self.home)

    @property
    def widths(self) -> Array:
        low, high = self.sides
        return high - low

    def stretched_to(self, x: Array, times: float = 1) -> "Box":
        """With a home that reaches so many times as far beyond this point as beyond its middle."""
        if self.home is None:
            return self
        box, (low, high), half = copy(self), self.sides, times * self.widths / 2
        sides = np.minimum(low, x - half), np.maximum(high, x + half)
        box.home = np.clip(sides, self.search_lower, self.search_upper)
        return box

    def within(self, low: Array, high: Array) -> "Box":
        """The part between these sides."""
        pairs = np.column_stack([np.maximum(low, self.lower), np.minimum(high, self.upper)])
        return Box(pairs, self.is_integer)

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

    @cached_property
    def _form(self) -> Form | None:
        if self.names:
            return AsDict(self.names, self.integers, self.choices)
        return AsNumbers(self.choices) if self.choices else None

    def form(self) -> Form | None:
        """How the user's functions get a point, unless they get it as it is."""
        return self._form

    def shown(self, points: Array) -> Array:
        """As a result's `x` has them. A choice has its value, if all are numbers, and otherwise
        the value's position in the list."""
        return AsNumbers(self.choices)(points) if self.choices else points

    def read_point(self, option: str, given: Any) -> Array:
        """From the user's own form, or from that of `shown`. Its shape is still to be checked."""
        if self.names and is_keyed(given):
            return self.names.point(option, given)
        return self._levelled(option, given)

    def read_rows(self, option: str, given: Any) -> Array:
        if self.names and is_keyed(given):
            return self.names.rows(option, given)
        if self.names and isinstance(given, list | tuple) and any(map(is_keyed, given)):
            rows = [self.read_point(f"{option}[{i}]", row) for i, row in enumerate(given)]
            return checks.real_array(option, rows)
        return self._levelled(option, given)

    def _levelled(self, option: str, given: Any) -> Array:
        if self.choices and (cells := np.array(given, object, ndmin=1)).shape[-1] == self.dim:
            for row in np.ndindex(cells.shape[:-1]):
                for j, levels in self.choices.items():
                    where = f"{option}[{', '.join([*map(str, row), self._key(j)])}]"
                    cells[(*row, j)] = levels.level_at(where, cells[(*row, j)])
            given = cells
        elif self.choices and self.dim == 1 and cells.ndim == 1:
            return self._levelled(option, cells[:, None])
        return checks.real_array(option, given)

    def describe_kinds(self) -> Stored:
        """What `given` leaves out, for a run's identity."""
        names, choices = self.names, self.choices.items()
        kinds: Stored = {"names": names.names} if names else {}
        if names and any(names.shapes.values()):
            kinds["shapes"] = {name: list(shape) for name, shape in names.shapes.items()}
        return kinds | ({"choices": {str(j): c.describe() for j, c in choices}} if choices else {})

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
            return ((self.lower > 0) | (self.upper < 0)) & (far / RATE >= near) & ~self.is_open

    def snap(self, points: Array) -> Array:
        if not self.integers.size:
            return points
        points = points.copy()
        whole = np.clip(np.rint(points[:, self.integers]), self._first, self._last)
        points[:, self.integers] = whole + 0.0  # no negative zeros
        return points

    def scaled(self, unit: Array) -> Array:
        """Maps points of the unit cube into the search box, or its home."""
        low, high = self.sides
        with np.errstate(under="ignore"):
            points = low + unit * (high - low)
        return np.minimum(points, high, out=points)

    def check_inside(self, name: str, points: Array) -> None:
        for place in np.argwhere(~((points >= self.lower) & (points <= self.upper))):
            j = place[-1]
            raise ValueError(
                f"{name}[{', '.join([*map(str, place[:-1]), self._key(j)])}] = "
                f"{points[tuple(place)]} is outside {self.describe(j)}; move it inside"
            )


def stored_bounds(identity: Stored) -> Any:
    """The `bounds` of a stored run."""
    pairs, names = identity["bounds"], identity.get("names")
    items = list(pairs)
    for key, stored in identity.get("choices", {}).items():
        items[int(key)] = stored_choice(
            f"bounds[{names[int(key)] if names else int(key)!r}]", stored
        )
    if not names:
        return items if "choices" in identity else pairs
    bounds, first = {}, 0
    for name, shape in identity.get("shapes", {name: [] for name in names}).items():
        last = first + int(np.prod(shape))
        bounds[name] = tuple(pairs[first:last].T.reshape(2, *shape)) if shape else items[first]
        first = last
    return bounds


def _pair(pair: Any) -> str:
    return f"({float(pair[0])}, {float(pair[1])})"
