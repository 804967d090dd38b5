"""The inputs that say what is to be minimised, and where, checked."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from gpa._util import checks
from gpa.problems.calling import Calling
from gpa.problems.constraints.combined import Constraints
from gpa.problems.objective import Objective
from gpa.problems.residuals import FIT_OPTIONS, Residuals
from gpa.problems.returns import Returns
from gpa.problems.variables.box import Box
from gpa.run.numerics import VERSIONS
from gpa.storage.fingerprint import Fingerprint, watched
from gpa.suites.builtin import Problem
from gpa.suites.facts import facts_of, name_of

MOST_RETRIES = 1000


def _refuse_choices_in_linear(constraints: Constraints, box: Box) -> None:
    for part in constraints.parts if box.choices else ():
        if part.linear:
            used = part.columns_used(box.dim)
            for j in (j for j in box.choices if used[j]):
                raise ValueError(
                    f"{part.name} is linear in {box.describe(j)}, which is a Choice; use a "
                    "NonlinearConstraint, whose function gets the value"
                )


class CheckedProblem:
    """`function` is None for ask/tell, where `bounds` may be a problem instead. With `fits`, it
    returns residuals. No option is None."""

    _note_changes: Callable[[], None] | None = None  # once the fingerprint has been taken

    def __init__(
        self, function: Any, bounds: Any, options: Mapping[str, Any], numerics: int, fits: bool
    ) -> None:
        problem = function
        if function is None and callable(bounds):
            problem, bounds = bounds, None
        self.title = name_of(problem)
        self.facts = facts = facts_of(problem)
        if bounds is None and facts.bounds is None:
            raise TypeError("bounds are missing; give (low, high) pairs, such as [(-5, 5)] * 3")
        self.box = box = Box(
            facts.bounds if bounds is None else bounds,
            options.get("integrality", facts.integrality),
            np.size(options["x0"]) if "x0" in options else None,
        )
        if not VERSIONS[numerics].has_all_variables:
            for j in np.flatnonzero(box.is_open | box.is_choice)[:1]:
                kind = "is not finite" if box.is_open[j] else "is a Choice"
                raise ValueError(
                    f"{box.describe(j)} {kind}, which needs numerics 3 or later, but this run has "
                    f"{numerics}"
                )
        self.name = f"{problem.name} ({problem.data})" if type(problem) is Problem else None
        if self.name and problem.dim != box.dim:
            raise ValueError(
                f"bounds has {box.dim} variables, but {problem.name} has {problem.dim}; "
                "leave bounds out"
            )
        maximize = checks.flag("maximize", options.get("maximize", facts.maximize))
        if maximize and fits:
            raise ValueError("a sum of squares can only be minimised; leave maximize out")
        self.optimum = facts.optimum if maximize == facts.maximize else None

        on_error = checks.choice("on_error", options.get("on_error", "raise"), ("raise", "worst"))
        retries = checks.integer("retries", options.get("retries", 0), 0, MOST_RETRIES)
        version = VERSIONS[numerics]
        self.constraints = constraints = Constraints(
            options.get("constraints", facts.constraints),
            box.dim,
            Calling(on_error == "worst", retries, box.form()),
            options.get("equality_tol", version.equality_tol),
            version.keeps_feasible,
        )
        for name in FIT_OPTIONS:
            if name in options and not fits:
                raise TypeError(
                    f"{name} is an option of a fit; use least_squares, with a function that "
                    "returns residuals"
                )
            if name in options and not version.weighs_residuals:
                raise ValueError(f"{name} needs numerics 3; leave one of them out")
        _refuse_choices_in_linear(constraints, box)
        self.returns = Returns(
            constraints.returned.rows if constraints.returned else None,
            fits,
            maximize,
            Residuals(options) if fits and version.weighs_residuals else None,
        )
        self._files = [options[name] for name in ("record", "checkpoint") if name in options]
        self.objective = None
        if function is not None:
            vectorized = checks.flag("vectorized", options.get("vectorized", facts.takes_rows))
            form = facts.form or (box.form() if facts.bounds is None or box.choices else None)
            if hasattr(type(function), "_gpa_serving"):  # a Command, whose module is slow to import
                function, form = function._gpa_serving(box, self.returns, options), None
            args = options.get("args", ())
            self.objective = Objective(function, args, vectorized, constraints, self.returns, form)

    @cached_property
    def fingerprint(self) -> Fingerprint | None:
        """Of the user's own functions. Ask/tell has none, since its objective is not known."""
        if self.objective is None or self.name:
            return None
        calls = [(p.function, p.args) for p in self.constraints.parts if p.function is not None]
        objects = [value for levels in self.box.choices.values() for value in levels.objects]
        found, self._note_changes = watched(
            [(self.objective.function, (*self.objective.args, *objects)), *calls], self._files
        )
        return found

    def note_changes(self) -> None:
        """After a run, so that what it has changed itself is not taken for another objective."""
        note, self._note_changes = self._note_changes, None
        if note is not None:
            note()
