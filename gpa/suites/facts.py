"""What a problem object says about itself: gpa's own, ioh's, cocoex's, or one shaped like gpa's."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpa._util.types import Array
from gpa.suites.builtin import Problem, why_infinite
from gpa.suites.outside import OutsideProblem


@dataclass(frozen=True)
class Facts:
    bounds: Any = None
    budget: int | None = None
    optimum: float | None = None
    integrality: Any = None
    constraints: Any = None
    maximize: bool = False
    form: Callable[[Array], Any] | None = None  # of a point, if it is not an array
    takes_rows: bool = False  # and is several times faster so
    why_infinite: str = ""  # if it is known why a run may see no finite value


def facts_of(problem: Any) -> Facts:
    if hasattr(problem, "meta_data") and hasattr(problem, "bounds"):
        return _from_ioh(problem)
    if hasattr(problem, "lower_bounds") and hasattr(problem, "number_of_objectives"):
        return _from_coco(problem)
    if hasattr(problem, "bounds"):
        budget, optimum = getattr(problem, "budget", None), getattr(problem, "optimum", None)
        is_built_in = type(problem) is Problem  # a subclass may compute something else
        return Facts(
            problem.bounds,
            budget,
            optimum if isinstance(optimum, int | float) else None,
            takes_rows=type(problem) is OutsideProblem,
            why_infinite=why_infinite(problem.suite, problem.function, problem.dim)
            if is_built_in
            else "",
        )
    return Facts()


def _as_integers(x: Array) -> Any:
    return x.astype(np.int64).tolist()


def _from_ioh(problem: Any) -> Facts:
    whole, optimum = np.asarray(problem.bounds.lb).dtype.kind in "iu", problem.optimum.y
    return Facts(
        problem.bounds,
        optimum=optimum if abs(optimum) < sys.float_info.max else None,
        integrality=True if whole else None,
        maximize=problem.meta_data.optimization_type.name == "MAX",
        form=_as_integers if whole else None,
    )


def _from_coco(problem: Any) -> Facts:
    if problem.number_of_objectives != 1:
        raise ValueError(f"the cocoex problem {problem.id} has several objectives; gpa takes one")
    constraints = None
    if problem.number_of_constraints:
        from scipy.optimize import NonlinearConstraint

        constraints = NonlinearConstraint(problem.constraint, -np.inf, 0)
    return Facts(
        np.column_stack([problem.lower_bounds, problem.upper_bounds]),
        integrality=np.arange(problem.dimension) < problem.number_of_integer_variables,
        constraints=constraints,
    )


def name_of(problem: Any) -> str:
    if hasattr(problem, "meta_data"):  # ioh
        return f"{problem.meta_data.name} #{problem.meta_data.instance}"
    return getattr(problem, "name", None) or getattr(problem, "__name__", type(problem).__name__)
