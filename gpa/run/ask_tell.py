"""A run in which the user evaluates the points."""

import numbers
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpa._util.types import Array
from gpa.problems.evaluated import Blocks
from gpa.run.exchanges import ByGenerations, ByPoints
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
        self._exchange = (
            ByPoints(session) if session.inputs.asynchronous else ByGenerations(session)
        )

    @property
    def done(self) -> bool:
        """Whether the run has stopped. An asynchronous one first waits for its pending points."""
        return self._session.stop is not None

    @property
    def result(self) -> "Result":
        """The result so far. It is final once the run is done."""
        return self._session.result()

    @property
    def pending(self) -> Any:
        """The points that `ask` has given and that still await their values, in its form."""
        return self._shown(self._exchange.pending())

    def _shown(self, points: Array) -> Any:
        box = self._session.inputs.box
        form = box.form()
        return list(map(form, points)) if form and box.names else box.shown(points).copy()

    def ask(self, count: int | None = None) -> Any:
        """Gives the points to evaluate next. They stay the same until `tell` is called.

        In an asynchronous run, each call gives more points. It gives fewer or none if the budget is
        nearly spent, or if the run must wait for the pending points before it ends.

        Parameters
        ----------
        count : int, optional
            Only in an asynchronous run: how many points to give. The default is the method's batch.

        Returns
        -------
        ndarray or list of dict
            One point to a row, or a dict for each point if the variables have names.
        """
        return self._shown(self._exchange.ask(count))

    def tell(self, values: Any, constraint_values: Any = None, *, points: Any = None) -> None:
        """Takes the values of the points that `ask` gave.

        Parameters
        ----------
        values : iterable of float
            One value for each point, in order. Give NaN for an evaluation that failed. A pandas
            Series or DataFrame whose labels are the points' numbers, from 0, may have any order.
        constraint_values : array_like, optional
            With a `ReturnedConstraint`: its values, with a row for each point. Its order follows
            from its own labels in the same way.
        points : array_like or list of dict, optional
            Only in an asynchronous run: the pending points that the values belong to, in any
            order and with all their digits. The default is all of them, in the order given.
        """
        inputs = self._session.inputs

        def read(count: int) -> Blocks:
            constraint = inputs.constraints.returned
            if constraint is None and constraint_values is not None:
                raise TypeError("tell got constraint_values, but the run has no ReturnedConstraint")
            if constraint is not None and constraint_values is None:
                raise TypeError(
                    f"{constraint.name} is a ReturnedConstraint, so tell needs constraint_values"
                )
            # Labels are the numbers of all pending points, which `points` takes the place of.
            listed = count if points is None else -1
            told, rows = _in_order(values, listed), _in_order(constraint_values, listed)
            told = told if constraint is None else (told, rows)
            return inputs.problem.returns.at_once(told, count, "tell got")

        self._exchange.tell(read, points)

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
