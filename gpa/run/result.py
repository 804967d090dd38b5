"""The result as users get it. Importing this imports scipy.optimize, which is slow."""

from typing import Any, Literal

from scipy.optimize import OptimizeResult

from gpa._util.types import Array
from gpa.analysis.interactions import Interactions
from gpa.analysis.minima import Minimum
from gpa.analysis.report import as_html, report

Stop = Literal[
    "max_evals", "target", "patience", "tol", "max_time", "callback", "exhausted", "infeasible"
]


class Result(OptimizeResult):
    """What a run found. It is a `scipy.optimize.OptimizeResult`, and so also a dict.

    A field that is described with "Only" is absent from other runs. Test for it as in
    ``"error" in result``. The result that a callback gets is made in haste, so its `warnings`,
    `minima` and `active` are empty, and it has no deviations.

    Attributes
    ----------
    x : ndarray
        The best point that was evaluated. With `noisy`, it is the best estimate. An array variable
        is flattened. A `Choice` has its value, or its position unless all its values are numbers.
    fun : float
        The objective's value at `x`. For a fit, it is the sum of the squared residuals, or of their
        losses.
    success : bool
        True if the run has stopped and `x` is feasible with a finite value. That does not prove
        that `x` is the global minimum.
    converged : bool or None
        True only with evidence that `x` is at the bottom of a basin, as nearly as the values can
        show. A plateau, a stalled descent or a collapsed population is no such evidence. It is None
        if the method cannot tell.
    warnings : list of str
        Reasons to doubt the answer, each a sentence with a remedy. A sound run has none.
    minima : list
        The distinct minima that were found, with `x` first. Each has the attributes `x`, `fun`,
        `params` and `count`, which is the number of independent searches that ended there. Only
        "auto" finds more than one.
    active : list of str
        The bounds and the inequality constraints that `x` lies on, in words.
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
    choices : list of str
        Only with a named `Choice`: the names of those variables.
    interactions : tuple
        Only if "auto" has probed which variables interact. Its `groups` are lists of places in `x`
        that interact with each other, and `unknown` lists those of which it could not tell.
    residuals : ndarray or None
        Only for a fit: the residuals at `x` as one row of real numbers, over any `sigma`.
    stderr : ndarray
        Only for a fit: each parameter's standard deviation. It is inf where the data do not
        determine the parameter, 0 for a fixed one or an integer, and NaN if it was not measured.
    covariance : ndarray or None
        Only for a fit: the covariance of the parameters, in the order of the bounds. It is None
        unless every `stderr` is finite.
    correlation : ndarray or None
        Only for a fit: the parameters' correlations, with NaN for those that have no deviation.
    dof : int or None
        Only for a fit: the number of residuals, less that of the parameters that they determine.
    weighting : dict
        Only for a fit with `sigma`, `absolute_sigma` or `loss`: those options, for `profile`.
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
    warnings: list[str]
    minima: list[Minimum]
    active: list[str]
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
    params: dict[str, Any]
    choices: list[str]
    interactions: Interactions
    residuals: Array | None
    stderr: Array
    covariance: Array | None
    correlation: Array | None
    dof: int | None
    weighting: dict[str, Any]
    fun_se: float
    error: float
    constr_violation: float
    maxcv: float
    feasible_from: int | None
    maximize: bool
    unsaved: list[str]

    def report(self) -> str:
        """The answer as text: its deviations, correlations, limits, minima, groups and warnings.

        A notebook shows the same for a result.
        """
        return report(self)

    def _repr_html_(self) -> str:
        return as_html(self.report())
