"""The result as users get it. Importing this imports scipy.optimize, which is slow."""

from typing import Any, Literal

from scipy.optimize import OptimizeResult

from gpa._util.types import Array

Stop = Literal[
    "max_evals", "target", "patience", "tol", "max_time", "callback", "exhausted", "infeasible"
]


class Result(OptimizeResult):
    """What a run found. It is a `scipy.optimize.OptimizeResult`, and so also a dict.

    A field that is described with "Only" is absent from other runs. Test for it as in
    ``"error" in result``.

    Attributes
    ----------
    x : ndarray
        The best point that was evaluated. With `noisy`, it is the best estimate.
    fun : float
        The objective's value at `x`. For a fit, it is the sum of the squared residuals.
    success : bool
        True if the run has stopped and `x` is feasible with a finite value. That does not prove
        that `x` is the global minimum.
    converged : bool or None
        True only with evidence that `x` is at the bottom of a basin, as nearly as the values can
        show. A plateau, a stalled descent or a collapsed population is no such evidence. It is None
        if the method cannot tell.
    message : str
        Why the run stopped, what went wrong if anything did, and the first failure.
    stop : str or None
        The option that ended the run: "max_evals", "target", "patience", "tol", "max_time" or
        "callback". It is "exhausted" if every point has been tried, "infeasible" if no point meets
        the linear constraints, and None while the run goes on.
    nfev : int
        The number of points that were evaluated.
    nfail : int
        How many of them raised an exception, crashed, timed out or gave NaN.
    nskip : int
        How many of them a constraint with ``keep_feasible`` kept from the objective.
    nit : int
        The number of generations, summed over all populations.
    seed : int
        The seed that repeats this run.
    method : str
        The method's name.
    numerics : int
        The version of seeded results that the run used.
    history : ndarray
        Rows of an evaluation's number and the best value by then. There are at most 32 rows for
        each doubling of the number.
    trajectory : list of dict
        What the method decided as it went. Each item has the keys "cycle", "nfev", "parameters"
        and "decision".
    population : ndarray
        The members of the latest population, one to a row, with `x` first. During one of the local
        searches of `Auto` there are only one or two.
    population_energies : ndarray
        The values of those members. An infeasible member has the value inf.
    params : dict
        Only with named variables: `x` as a dict.
    residuals : ndarray or None
        Only for a fit: the residuals at `x`.
    covariance : ndarray or None
        Only for a fit: the covariance of the parameters, in the order of the bounds. It is None if
        it cannot be estimated.
    fun_se : float
        Only with `noisy`: the standard error of `fun`.
    error : float
        Only where the optimum is known: how far `fun` falls short of it.
    constr_violation, maxcv : float
        Only with constraints: the largest violation at `x`, under both of SciPy's names.
    feasible_from : int or None
        Only with constraints: the evaluation from which `history` is of feasible points.
    maximize : bool
        Only if the run looked for the greatest value.
    unsaved : list of str
        Only if a checkpoint or record could not be written at the end: the reasons.

    Examples
    --------
    >>> import gpa
    >>> result = gpa.minimize(lambda p: (p["k"] - 2) ** 2, {"k": (0, 5)}, seed=1, max_evals=50)
    >>> result.success, result.stop, result.nfev, round(result.params["k"], 4)
    (True, 'max_evals', 50, 2.0)
    """

    x: Array
    fun: float
    success: bool
    converged: bool | None
    message: str
    stop: Stop | None
    nfev: int
    nfail: int
    nskip: int
    nit: int
    seed: int
    method: str
    numerics: int
    history: Array
    trajectory: list[dict[str, Any]]
    population: Array
    population_energies: Array
    params: dict[str, float]
    residuals: Array | None
    covariance: Array | None
    fun_se: float
    error: float
    constr_violation: float
    maxcv: float
    feasible_from: int | None
    maximize: bool
    unsaved: list[str]
