"""The further arguments of a user's function."""

import inspect
from collections.abc import Iterable
from typing import Any


def further_arguments(function: Any, args: Any, unpack: bool) -> tuple[Any, ...]:
    """SciPy's `minimize` passes an array or a list as one argument, while its constraints and its
    `differential_evolution` pass each item. `unpack` says which to do, unless only the other fits
    the function."""
    if isinstance(args, tuple):
        return args
    if not isinstance(args, Iterable) or getattr(args, "ndim", 1) == 0:
        return (args,)
    if not unpack and (_fits(function, 1) or not hasattr(args, "__array__")):
        return (args,)
    items = tuple(args)
    if _fits(function, len(items)):
        return items
    return items if unpack and not _fits(function, 1) else (args,)


def _fits(function: Any, count: int) -> bool:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(*range(1 + count))
    except TypeError:
        return False
    return True
