"""The kinds of constraint that gpa adds to SciPy's."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike


@dataclass
class VectorizedConstraint:
    """``lb <= fun(x) <= ub``, where `fun` takes many points at once.

    Parameters
    ----------
    fun : callable
        Gets one point to a row. It returns one value for each point, or a row of values for each.
    lb, ub : array_like
        The limits, as in `scipy.optimize.NonlinearConstraint`. Equal ones make an equality.
    keep_feasible : bool or array_like of bool
        Keeps the objective from every point that violates the constraint.

    Examples
    --------
    >>> import gpa
    >>> disc = gpa.VectorizedConstraint(lambda rows: (rows**2).sum(axis=1), 0, 2)
    >>> gpa.minimize(sum, [(-3, 3)] * 2, constraints=disc, seed=1, max_evals=500).x.round(3)
    array([-1., -1.])
    """

    fun: Callable[..., Any]
    lb: ArrayLike
    ub: ArrayLike
    keep_feasible: ArrayLike = False


@dataclass
class ReturnedConstraint:
    """Limits on values that the objective computes too, so that one simulation gives both.

    The objective then returns ``(value, constraint_values)``, and an ask/tell run takes
    ``tell(values, constraint_values)``.

    Parameters
    ----------
    lb, ub : array_like
        The limits, as in `scipy.optimize.NonlinearConstraint`. Equal ones make an equality.

    Examples
    --------
    >>> import gpa
    >>> def simulate(x):
    ...     return x[0] + x[1], [x @ x]
    >>> disc = gpa.ReturnedConstraint(0, 2)
    >>> gpa.minimize(simulate, [(-3, 3)] * 2, constraints=disc, seed=1, max_evals=500).x.round(3)
    array([-1., -1.])
    """

    lb: ArrayLike
    ub: ArrayLike
