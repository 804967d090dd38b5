"""The forms in which SciPy's users write a callback, each turned into one that takes a result."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gpa import _checks

Callback = Callable[[Any], Any]
SCIPYS_TOL = 0.01  # differential_evolution's default


def _parameters(callback: Any) -> Mapping[str, inspect.Parameter]:
    if not callable(callback):
        raise TypeError(f"callback must be callable, got {_checks.brief(callback)}")
    try:
        return inspect.signature(callback).parameters
    except (TypeError, ValueError):
        return {"": inspect.Parameter("args", inspect.Parameter.VAR_POSITIONAL)}


def _convergence(result: Any, tol: float | None) -> float:
    """As in differential_evolution, it passes 1 once the population's values agree within tol."""
    values = result.population_energies
    if len(values) < 2 or not np.isfinite(values).all():
        return 0.0
    with np.errstate(all="ignore"):
        spread = values.std() / (abs(values.mean()) + 2.0**-52)
        return float((tol or SCIPYS_TOL) / (spread + 2.0**-52))


def taking_result(callback: Any, tol: float | None, plain_gets_x: bool = False) -> Callback:
    """With `plain_gets_x`, as in `scipy.optimize.minimize`, a lone parameter gets the point unless
    it is called intermediate_result."""
    given = _parameters(callback).values()
    places = [p for p in given if p.kind <= p.VAR_POSITIONAL]
    needed = [
        p for p in given if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    if places and any(p.name == "convergence" and p.kind == p.KEYWORD_ONLY for p in given):
        return lambda result: callback(result.x, convergence=_convergence(result, tol))
    if len(places) > 1 and (places[1].name == "convergence" or needed == places[:2]):
        return lambda result: callback(result.x, _convergence(result, tol))
    if places and needed in ([], places[:1]):
        gets_x = plain_gets_x and places[0].name != "intermediate_result"
        return (lambda result: callback(result.x)) if gets_x else callback
    if given and not places and len(needed) <= 1:
        [first, *_] = needed or given
        name = first.name if first.kind == first.KEYWORD_ONLY else "intermediate_result"
        return lambda result: callback(**{name: result})
    raise TypeError(
        f"callback has the parameters ({', '.join(map(str, given))}); it must take "
        "(intermediate_result), or (xk, convergence)"
    )


def as_in_scipys_minimize(callback: Any, tol: float | None) -> Callback:
    """There only StopIteration ends a run, and what the callback returns is ignored."""
    adapted = taking_result(callback, tol, plain_gets_x=True)

    def call(result: Any) -> None:
        adapted(result)

    return call
