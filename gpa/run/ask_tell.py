"""A run in which the user evaluates the points."""

import numbers
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpa._util.types import Array
from gpa.jobs.booking import Harvest
from gpa.problems.evaluated import Blocks
from gpa.run.session import Session

if TYPE_CHECKING:
    from gpa.run.result import Result


class Run:
    """An ask/tell run: you ask it for points, evaluate them, and tell it their values.

    `Method.start` and `load` make one. It gives the same result as `minimize`.

    Examples
    --------
    >>> import gpa
    >>> run = gpa.GPALS_DE().start([(-5, 5)] * 2, seed=1, max_evals=1000)
    >>> while not run.done:
    ...     run.tell([x @ x for x in run.ask()])
    >>> run.result.nfev
    1000
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._look_ahead()

    def _look_ahead(self) -> None:
        """Goes on to the next points that need the user, so that `done` is right."""
        session = self._session
        while not session.stop:
            self._points = session.state.tasks[0].ask().copy()
            self._harvest = Harvest(self._points, session.record)
            self._screening = session.inputs.constraints.screen(self._harvest.wanted)
            if len(self._waiting()):
                return
            if len(self._points):
                self._take(session.inputs.problem.returns.each([]))
            session.review()
        session.close()

    def _waiting(self) -> Array:
        wanted = self._harvest.wanted
        return wanted if self._screening is None else wanted[self._screening.allowed]

    def _take(self, given: Blocks) -> None:
        inputs, task, harvest = self._session.inputs, self._session.state.tasks[0], self._harvest
        if len(harvest.wanted):
            returns = inputs.problem.returns
            harvest.add(
                0, inputs.constraints.complete(harvest.wanted, self._screening, returns, given, {})
            )
        evaluated = harvest.finished()
        assert evaluated is not None
        task.ask()  # saving closes the generation
        task.tell(self._points, evaluated)

    @property
    def done(self) -> bool:
        """Whether the run has stopped."""
        return self._session.stop is not None

    @property
    def result(self) -> "Result":
        """The result so far. It is final once the run is done."""
        return self._session.result()

    def ask(self) -> Any:
        """Gives the points to evaluate next. They stay the same until `tell` is called.

        Returns
        -------
        ndarray or list of dict
            One point to a row, or a dict for each point if the variables have names.
        """
        if self.done:
            raise RuntimeError("the run is done; read its result")
        self._session.asked = True
        form = self._session.inputs.box.form()
        return self._waiting().copy() if form is None else list(map(form, self._waiting()))

    def tell(self, values: Any, constraint_values: Any = None) -> None:
        """Takes the values of the points that `ask` gave.

        Parameters
        ----------
        values : iterable of float
            One value for each point, in order. Give NaN for an evaluation that failed. A pandas
            Series or DataFrame whose labels are the points' numbers, from 0, may have any order.
        constraint_values : array_like, optional
            With a `ReturnedConstraint`: its values, with a row for each point. Its order follows
            from its own labels in the same way.
        """
        session = self._session
        if self.done or not session.asked:
            raise RuntimeError("no points are waiting for values; call ask first")
        constraint, count = session.inputs.constraints.returned, len(self._waiting())
        if constraint is None and constraint_values is not None:
            raise TypeError("tell got constraint_values, but the run has no ReturnedConstraint")
        if constraint is not None and constraint_values is None:
            raise TypeError(
                f"{constraint.name} is a ReturnedConstraint, so tell needs constraint_values"
            )
        values, rows = _in_order(values, count), _in_order(constraint_values, count)
        told = values if constraint is None else (values, rows)
        self._take(session.inputs.problem.returns.at_once(told, count, "tell got"))
        session.asked = False
        session.review()
        self._look_ahead()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a checkpoint that `load` can open. This also works between `ask` and `tell`.

        Parameters
        ----------
        path : path
            The file to write.
        """
        self._session.write_checkpoint(Path(path).expanduser().resolve())


def _in_order(told: Any, count: int) -> Any:
    """Sorted by pandas' labels, if those are the numbers of the points."""
    if hasattr(told, "__next__"):
        return list(told)
    labels = list(told.index) if hasattr(told, "iloc") else []
    are_numbers = all(isinstance(n, numbers.Real) and not isinstance(n, bool) for n in labels)
    if not (are_numbers and len(labels) == count and set(labels) == set(range(count))):
        return told
    return told.iloc[sorted(range(count), key=labels.__getitem__)]
