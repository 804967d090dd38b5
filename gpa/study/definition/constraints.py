"""Constraints as a study file gives them: references to Python objects, or tables."""

import math
from collections.abc import Mapping
from typing import Any

from gpa import _checks
from gpa.problems.constraint_kinds import ReturnedConstraint, VectorizedConstraint
from gpa.problems.references import load_reference

_KEYS = ("fun", "A", "returned", "lb", "ub", "vectorized", "keep_feasible")


def resolved(given: Any) -> Any:
    """Objects that a run takes. Those that it takes already are left as they are."""
    if isinstance(given, str):
        return load_reference(given)
    if isinstance(given, list | tuple):
        each = map(resolved, given)
        return [
            one for item in each for one in (item if isinstance(item, list | tuple) else [item])
        ]
    if not isinstance(given, Mapping):
        return given
    table = {"A" if key == "a" else key: value for key, value in given.items()}
    if isinstance(table.get("fun"), str):
        table["fun"] = load_reference(table["fun"])
    return table if "type" in table else _from_table(table)


def _from_table(table: dict[str, Any]) -> Any:
    from scipy.optimize import LinearConstraint, NonlinearConstraint

    _checks.keywords("a constraint", table, _KEYS)
    kinds = [key for key in ("fun", "A", "returned") if table.get(key, False) is not False]
    if len(kinds) != 1 or not {"lb", "ub"} & table.keys():
        raise ValueError(
            'a constraint needs lb or ub, and one of fun = "model.py:g", A = [[1, 1]] and '
            "returned = true"
        )
    limits = table.get("lb", -math.inf), table.get("ub", math.inf)
    keep = table.get("keep_feasible", False)
    if kinds == ["returned"]:
        return ReturnedConstraint(*limits)
    if kinds == ["A"]:
        return LinearConstraint(_checks.real_array("a constraint's A", table["A"]), *limits, keep)
    kind = VectorizedConstraint if table.get("vectorized") else NonlinearConstraint
    return kind(table["fun"], *limits, keep_feasible=keep)
