"""Reading `bounds`, in all its forms, into a pair of numbers for each coordinate."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpa._util import checks
from gpa._util.types import Array
from gpa.problems.variables.choices import Choice, Levels
from gpa.problems.variables.names import Names

MAX_DIM = 100_000
SIDES = ". For all lower bounds and then all upper ones, give scipy.optimize.Bounds(lower, upper)"


class ReadBounds(NamedTuple):
    pairs: Array  # infinite at an open end. A choice has its first and last level.
    names: Names | None
    choices: dict[int, Levels]  # by coordinate


def read_bounds(bounds: Any, dim: int | None) -> ReadBounds:
    """`dim` is that of a start point, which one pair in SciPy's Bounds is stretched to."""
    if isinstance(bounds, Choice):
        raise TypeError("bounds is one Choice; put it in a dict or a list, as in {'size': choice}")
    if isinstance(bounds, Mapping):
        return _named(bounds)
    bounds, choices = list(bounds) if isinstance(bounds, Iterator) else bounds, {}
    if isinstance(bounds, list | tuple):
        _check_dim(len(bounds))  # before the conversion, which takes time
        if Choice in set(map(type, bounds)):
            choices = {j: _unnamed(j, c) for j, c in enumerate(bounds) if isinstance(c, Choice)}
            bounds = [_pair_of(choices[j]) if j in choices else b for j, b in enumerate(bounds)]
    return ReadBounds(_as_pairs(bounds, dim), None, choices)


def _unnamed(place: int, choice: Choice) -> Levels:
    if not (levels := Levels(f"bounds[{place}]", choice)).is_numeric:
        raise TypeError(
            f"bounds[{place}] has values that are no numbers, so a point cannot be an array; give "
            "bounds as a dict, with a name for each variable"
        )
    return levels


def _pair_of(levels: Levels) -> tuple[int, int]:
    return 0, len(levels.values) - 1


def _side(name: str, given: Any, open_end: float) -> Array:
    """None stands for an open end. NumPy alone would read it as NaN."""
    numbers = checks.real_array(name, given)
    if np.isnan(numbers).any():
        return np.where(np.equal(np.array(given, object), np.array(None)), open_end, numbers)
    return numbers


def _as_pairs(bounds: Any, dim: int | None) -> Array:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        lower, upper = _side("bounds", bounds.lb, -math.inf), _side("bounds", bounds.ub, math.inf)
        pairs = np.stack(np.broadcast_arrays(np.atleast_1d(lower), upper), axis=-1)
        if len(pairs) == 1 and dim:  # Bounds(-5, 5) with a start point, as in SciPy
            pairs = np.repeat(pairs, dim, axis=0)
    else:
        pairs = checks.real_array("bounds", bounds)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError(
            f"bounds has shape {pairs.shape}; give one (low, high) pair for each variable, "
            f"such as [(-5, 5)] * 3{SIDES * (pairs.shape[:1] == (2,))}"
        )
    _check_dim(len(pairs))
    if np.isnan(pairs).any() and not hasattr(bounds, "lb"):
        return _side("bounds", bounds, math.inf) * np.where(np.isnan(pairs), [-1, 1], 1)
    return pairs


def _check_dim(dim: int) -> None:
    if dim > MAX_DIM:
        raise ValueError(f"bounds has {dim:,} variables; the limit is {MAX_DIM:,}")


def _named(bounds: Mapping[Any, Any]) -> ReadBounds:
    shapes, blocks, choices, dim = {}, [np.empty((0, 2))], {}, 0
    for name, given in bounds.items():
        where = f"bounds[{name!r}]"
        if isinstance(given, Choice):
            choices[dim] = Levels(where, given)
            given = _pair_of(choices[dim])
        low, high = _sides(where, given)
        _check_dim(dim := dim + low.size)
        shapes[name] = low.shape
        blocks.append(np.column_stack([low.ravel(), high.ravel()]))
    return ReadBounds(_as_pairs(np.concatenate(blocks), None), Names(shapes, choices), choices)


def _sides(where: str, given: Any) -> tuple[Array, ...]:
    given = (given.lb, given.ub) if hasattr(given, "lb") else given
    is_listed = isinstance(given, list | tuple) or np.ndim(given) > 0
    has_text = is_listed and any(isinstance(side, str) for side in given)
    if not is_listed or len(given) != 2 or has_text:
        raise (TypeError if has_text or isinstance(given, str) else ValueError)(
            f"{where} is {checks.brief(given)}; give (low, high), or the same number twice to fix "
            "the variable. For an array give (lows, highs), and for listed values gpa.Choice([...])"
        )
    first, second = given
    low, high = _side(where, first, -math.inf), _side(where, second, math.inf)
    if low.ndim and high.ndim and low.shape != high.shape:
        raise ValueError(
            f"{where} has lower bounds of shape {low.shape}, but upper ones of shape {high.shape}; "
            "give one shape, or a single number for one side"
        )
    if not (low.size and high.size):
        raise ValueError(f"{where} is an empty array; leave it out")
    if low.shape == high.shape == (2,) and not isinstance(first, np.ndarray):
        are_pairs = isinstance(given, list) and isinstance(first, tuple)
        if are_pairs or (np.array_equal(low, high) and low[0] < low[1]):
            lows, highs = np.array([low, high]).T.tolist()
            raise ValueError(
                f"{where} is {checks.brief(given)}, which looks like a pair for each element; give "
                f"the lower bounds and then the upper, as (np.array({lows}), np.array({highs}))"
            )
    return tuple(np.broadcast_arrays(low, high))
