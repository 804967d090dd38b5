"""Sending one of ioh's problems to another process. They cannot be pickled, so it makes a new one.

That one is first made here, and compared with the original in all that ioh shows of both. Neither
is evaluated, since the original may have a logger.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

# Attributes that tell of evaluations, or follow from others.
_PASSED_OVER = {"state", "log_info", "function_values", "problems", "sub_problems", "graph"}
_PENALTY = "weight", "exponent", "enforced", "lb", "ub"
_USERS = "RealConstraint", "IntegerConstraint"  # the kinds that have a function


class Recipe(NamedTuple):
    kind: type
    by_number: bool  # whether the arguments are for the kind's `create`
    arguments: tuple[Any, ...]
    direction: Any
    final_target: float
    bounds: tuple[Any, Any]
    penalties: list[dict[str, Any]]  # the attributes of each constraint


def ioh_recipe(problem: Any) -> tuple[Any, ...] | None:
    """What `__reduce__` would give, for one of ioh's own problems."""
    module = str(type(problem).__module__)  # that of a Cython function's type is no string
    if not (module.startswith("ioh.") and hasattr(problem, "meta_data")):
        return None
    about, kind = problem.meta_data, type(problem)
    if "Wrapped" in kind.__name__:
        raise _refusal(problem, "it wraps a function of yours")
    if any(base.__name__ == "AbstractWModel" for base in kind.__mro__):
        raise _refusal(problem, "ioh does not show a W-model's parameters")
    penalties = _constraints(problem)
    if any(penalty["kind"] in _USERS for penalty in penalties):
        raise _refusal(problem, "ioh does not give back the function of an added constraint")
    ends = _plain(problem.bounds.lb), _plain(problem.bounds.ub)
    changes = about.optimization_type, about.final_target, ends, penalties
    shown = _shown(problem, kind)
    for by_number, arguments in _makings(problem):
        with suppress(TypeError, ValueError, RuntimeError, AttributeError):  # it is not made so
            recipe = Recipe(kind, by_number, arguments, *changes)
            if type(copy := _made(recipe)) is kind and _shown(copy, kind) == shown:
                return _made, (recipe,)
    raise _refusal(problem, "it differs from a new one")


def ioh_identity(problem: Any) -> str | None:
    """All that ioh shows of what a problem computes, also for a subclass of the user's."""
    kinds = (kind for kind in type(problem).__mro__ if str(kind.__module__).startswith("ioh."))
    if (kind := next(kinds, None)) is None or not hasattr(kind, "meta_data"):
        return None
    return f"{problem.meta_data.optimization_type.name} {_shown(problem, kind)}"


def _refusal(problem: Any, reason: str) -> TypeError:
    return TypeError(f"ioh's problem {problem.meta_data.name} cannot be copied, since {reason}")


def _makings(problem: Any) -> Iterator[tuple[bool, tuple[Any, ...]]]:
    about = problem.meta_data
    yield False, (about.instance, about.n_variables)
    if about.problem_id in getattr(problem, "problems", ()):
        yield True, (about.problem_id, about.instance, about.n_variables)
    if hasattr(problem, "scale_factors"):  # ManyAffine, from the user's weights
        given = problem.optimum.x, problem.weights, problem.instances, about.n_variables
        yield False, tuple(map(_plain, (*given, problem.scale_factors)))


def _made(recipe: Recipe) -> Any:
    make: Any = recipe.kind
    problem = (make.create if recipe.by_number else make)(*recipe.arguments)
    if problem.meta_data.optimization_type != recipe.direction:
        problem.invert()
    problem.set_final_target(recipe.final_target)
    problem.bounds.lb, problem.bounds.ub = recipe.bounds
    for i, penalty in enumerate(recipe.penalties):
        if i == problem.constraints.n():
            problem.enforce_bounds()
        for name in penalty.keys() - {"kind"}:
            setattr(problem.constraints[i], name, penalty[name])
    return problem


def _constraints(problem: Any) -> list[dict[str, Any]]:
    """Those that change the problem's values."""
    every = [problem.constraints[i] for i in range(problem.constraints.n())]
    return [
        {"kind": type(each).__name__}
        | {name: _plain(getattr(each, name)) for name in _PENALTY if hasattr(each, name)}
        for each in every
        if type(each).__name__ not in _USERS or each.enforced.name not in ("NOT", "HIDDEN")
    ]


def _shown(problem: Any, kind: type) -> str:
    """As text, in which NaN equals itself."""
    names = {name for name in dir(kind) if name[0] != "_"} - _PASSED_OVER
    parts = {name: getattr(problem, name) for name in sorted(names - {"bounds", "constraints"})}
    values = {name: _plain(part) for name, part in parts.items() if not callable(part)}
    return repr([kind, values, _constraints(problem)])


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, list):
        return list(map(_plain, value))
    return [_plain(value.x), value.y] if type(value).__name__.endswith("Solution") else value
