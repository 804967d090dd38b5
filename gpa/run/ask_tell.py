"""A run in which the user evaluates the points."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpa._types import Array
from gpa.problems.values import as_values
from gpa.run import checkpoint
from gpa.run.session import Session

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


class Run:
    """An ask/tell run, made by a method's `start`. It gives the same result as `minimize`.

    >>> from gpa import GPALS_DE
    >>> run = GPALS_DE().start([(-5, 5)] * 2, seed=1, max_evals=1000)
    >>> while not run.done:
    ...     run.tell([x @ x for x in run.ask()])
    >>> run.result.nfev
    1000
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._look_ahead()

    def _look_ahead(self) -> None:
        """Steps past engines that have nothing more to propose, so that `done` is right."""
        session = self._session
        while not session.stop and not len(session.search.tasks[0].ask()):
            session.review()
        if session.stop:
            session.close()

    @property
    def done(self) -> bool:
        return self._session.stop is not None

    @property
    def result(self) -> "OptimizeResult":
        """The result so far; final once `done`."""
        return self._session.result()

    def ask(self) -> Array:
        """The points to evaluate next, one to a row. Until `tell` they stay the same."""
        if self.done:
            raise RuntimeError("the run is done; read its result")
        self._session.asked = True
        return self._session.search.tasks[0].ask().copy()

    def tell(self, values: Any) -> None:
        """Takes one value for each point asked for, in order. Give NaN for a failed one."""
        session = self._session
        if self.done or not session.asked:
            raise RuntimeError("no points are waiting for values; call ask first")
        task = session.search.tasks[0]
        points = task.ask()
        listed = list(values) if hasattr(values, "__next__") else values
        checked = as_values(listed, len(points), "tell got")
        task.tell(points, checked, session.plan.constraints.violations(points))
        session.asked = False
        session.review()
        self._look_ahead()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a checkpoint, also between `ask` and `tell`. `gpa.load` reads it back."""
        checkpoint.write(
            Path(path).expanduser().resolve(), self._session.search, self._session.asked
        )
