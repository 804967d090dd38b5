"""`minimize`, `least_squares` and `load`: the functions that begin a run."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gpa._util.docstrings import spell_out
from gpa.methods.base import Method
from gpa.methods.for_scipy import heed_lower_and_upper
from gpa.methods.registry import get_method
from gpa.problems.variables.box import stored_bounds
from gpa.run import Options, Run, driver
from gpa.run.inputs import RunInputs
from gpa.run.options import NEED_FUNCTION
from gpa.run.session import Session
from gpa.storage import checkpoint

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from gpa.run.result import Result

DEFAULT = "auto"


def minimize(
    func: Any, bounds: Any = None, method: str | Method = DEFAULT, **options: "Unpack[Options]"
) -> "Result":
    """Finds the point within `bounds` at which `func` is lowest.

    The function is treated as a black box: it needs no derivatives and no start point. The run
    spends its whole budget, `max_evals`, unless another stop comes first.

    Parameters
    ----------
    func : callable
        The objective. ``func(x, *args)`` gets a point as an array, and returns one real number.
        It may also be a `Command`, a compiled function (a numba ``cfunc``, a ctypes function or a
        `scipy.LowLevelCallable`), or a problem from `gpa.problems`, ioh or cocoex.
    bounds : sequence of (low, high), dict of (low, high), or scipy.optimize.Bounds
        The range of each variable, or a `Choice` of values. Equal ends fix a variable. An end that
        is None or infinite is open, and needs `x0`. With a dict, the variables have names, `func`
        gets a dict in place of an array, and (lows, highs) of arrays makes a variable of that
        shape. A problem brings its own bounds.
    method : str or Method
        The algorithm, by its name in `METHODS` or as an object such as ``GPALS_DE(pop_size=40)``.
        The default, "auto", chooses among several algorithms while it runs.
    seed : int, SeedSequence or Generator
        The same seed gives the same result. By default one is drawn, and is then in the result.
    max_evals : int
        The budget: the number of points that may be evaluated. The default is 10000 for each
        variable, or a benchmark problem's own budget.
    max_time : float
        Stops after so many seconds. Evaluations that are under way may finish.
    target : float
        Stops once a feasible point has this value or a better one.
    patience : int
        Stops after so many evaluations without an improvement. "auto" explores for long stretches,
        so be generous.
    tol : float
        Stops once the best values agree within `tol` times their size, or times their fall from
        the start if that is smaller. For "auto" and "cmaes" these are the results of independent
        searches. For other methods they are the population's values. It is off by default.
    maximize : bool
        Looks for the greatest value. `target`, the result and the plots all keep your sign.
    args : tuple
        Further arguments for `func`.
    vectorized : bool
        If True, `func` gets many points, one to a row, and returns a value for each. The number of
        rows varies from call to call.
    noisy : bool
        Says that the values are random. The result's `x` is then the best estimate, and its `fun`
        is the mean of fresh evaluations there, with the standard error `fun_se`.
    x0 : array_like or dict
        A point to start from. It is evaluated first.
    init : {"uniform", "lhs", "sobol"} or array_like
        How the first population is spread: uniformly at random (the default), as a Latin hypercube
        or as a Sobol sequence. You may also give its points, one to a row, and so set its size.
    init_values : sequence
        What `func` returns at each row of `init`, if you know it. Those rows then cost no budget,
        though constraint functions are still called there. The default method learns from them.
        Rows may then lie outside the box; such a row is never the answer.
    integrality : bool, sequence of bool, or sequence of names
        Which variables take only whole values.
    log_scale : bool, sequence of bool, or sequence of names
        Which variables to search by ratio, so that each decade gets equal attention. Their bounds
        must have one sign. If this is not given, "auto" works it out.
    constraints : constraint or sequence of constraints
        Each is SciPy's `LinearConstraint`, `NonlinearConstraint` or `Bounds`, a dict as in
        `scipy.optimize.minimize`, a `VectorizedConstraint` or a `ReturnedConstraint`.
    equality_tol : float
        A constraint whose two limits are equal is met within this. The default is 1e-8.
    on_error : {"raise", "worst"}
        What happens when an evaluation raises an exception, crashes or times out. By default the
        run ends with that error. With "worst", the point counts as NaN and the run goes on.
    retries : int
        How often a failed evaluation is tried again before `on_error` applies. The default is 0.
    retry_failed : bool
        Evaluates again the points that the `record` or `checkpoint` holds as failed. Those that
        timed out are tried again without this, once `timeout` is longer.
    timeout : float
        The seconds that one evaluation may take. One that takes longer is killed, and has failed.
    callback : callable
        Is called with the result so far, after each generation or each batch of trial runs.
        SciPy's older form, ``callback(xk, convergence)``, works too. It stops the run by returning
        True or by raising StopIteration.
    progress : bool
        Shows a progress bar.
    workers : int, pool or map-like callable
        Evaluates points in parallel. A number starts that many processes, or threads if the
        objective is compiled, and -1 uses all cores. A pool is an Executor, multiprocessing's or
        Ray's Pool, Dask's Client or joblib's Parallel. It never changes the result, as long as
        `func` gives the same values there.
    asynchronous : bool
        For "auto": a free worker gets a new point at once, so none waits for a slow evaluation.
        The result then depends on the order in which evaluations end. A `record` or `checkpoint`
        keeps that order, and repeats the run exactly.
    comm : mpi4py communicator
        Shares the run among the MPI ranks of this communicator. Each must make the same call.
    record : path
        A CSV file that gets a row for each evaluation. Repeating the call takes the values from
        that file, and evaluates only what is missing.
    checkpoint : path
        A file in which the run's state is saved. If the file exists, the run resumes from it.
    checkpoint_every : float
        The seconds between two saves of the checkpoint. The default is 60, and 0 saves after every
        generation.
    numerics : int
        The version of seeded results, where 1 gives those of gpa 0.1.0. The default is that of the
        checkpoint being resumed, or else the latest.

    Returns
    -------
    Result
        A `scipy.optimize.OptimizeResult`, with the best point as `x` and its value as `fun`.

    Examples
    --------
    >>> import gpa
    >>> def cost(x):
    ...     return (x[0] - 2) ** 2 + abs(x[1] + 1)
    >>> result = gpa.minimize(cost, [(-5, 5), (-5, 5)], seed=1, max_evals=2000)
    >>> result.x.round(4)
    array([ 2., -1.])
    """
    return get_method(method).minimize(func, bounds, **options)


def least_squares(
    residuals: Any,
    bounds: Any,
    method: str | Method = DEFAULT,
    *,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool | None = None,
    loss: str | Callable[..., Any] | None = None,
    f_scale: float | None = None,
    **options: "Unpack[Options]",
) -> "Result":
    """Fits a model, by minimising the sum of the squares of its residuals.

    The search is global, so it needs no start point, and the bounds may be very wide.

    Parameters
    ----------
    residuals : callable
        ``residuals(x, *args)`` returns the differences between the model and the data. Their
        number must be the same at every point. A single NaN says that the model failed there.
        They may have any shape. A complex one counts as its two parts, and a masked one is left
        out.
    sigma : float or array_like
        The standard deviation of the measurements, or of each, by which the residuals are divided.
        It may also be their covariance matrix, as in `scipy.optimize.curve_fit`.
    absolute_sigma : bool
        If True, `sigma` is the true size of the errors. By default only its proportions count, and
        the size is estimated from the residuals.
    loss : {"linear", "soft_l1", "huber", "cauchy", "arctan"} or callable
        How much a large residual counts, as in `scipy.optimize.least_squares`. The default,
        "linear", gives plain least squares, and the others resist outliers.
    f_scale : float
        The size of a residual from which `loss` treats it as an outlier. The default is 1.
    **options
        The bounds, the method and every option of `minimize` except `maximize`.

    Returns
    -------
    Result
        Its `fun` is the sum of squares, which is twice SciPy's `cost`. It also has the `residuals`
        at `x`, and the parameters' standard deviations as `stderr`. ``report()`` sums it up.

    Examples
    --------
    >>> import numpy as np
    >>> import gpa
    >>> times, measured = np.arange(4), np.array([8.1, 3.9, 2.1, 0.9])
    >>> def residuals(p):
    ...     return p["size"] * np.exp(-p["rate"] * times) - measured
    >>> bounds = {"size": (0.1, 100), "rate": (1e-3, 10)}
    >>> fit = gpa.least_squares(residuals, bounds, seed=1, max_evals=300)
    >>> round(fit.params["rate"], 2)
    0.71
    """
    chosen = get_method(method)
    heed_lower_and_upper(bounds)
    given: Any = dict(
        options, sigma=sigma, absolute_sigma=absolute_sigma, loss=loss, f_scale=f_scale
    )
    fit = driver.minimize(chosen.controller, chosen.recipe, residuals, bounds, given, fits=True)
    heed_lower_and_upper(bounds, fit.x)
    return fit


def load(
    path: str | os.PathLike[str],
    method: Method | None = None,
    *,
    bounds: Any = None,
    **options: "Unpack[Options]",
) -> Run:
    """Opens a checkpoint, or a saved ask/tell run, as an ask/tell run. The file is not changed.

    Parameters
    ----------
    path : path
        The file.
    method : Method, optional
        Needed only if the run's method was built on your own `Algorithm`.
    bounds : dict, optional
        Needed only if a `Choice` has objects of your own, which a file cannot hold.
    **options
        Options of `minimize`, which replace the stored ones. A file holds no code, so give the
        run's `constraints` again.

    Returns
    -------
    Run

    Examples
    --------
    >>> import gpa
    >>> _ = gpa.minimize(sum, [(0, 1)] * 2, seed=1, max_evals=50, checkpoint="run.gpa")
    >>> gpa.load("run.gpa").result.nfev
    50
    """
    file = Path(path).expanduser()
    content = checkpoint.read(file)
    recipe, identity = content.method, content.identity
    if method is None:
        if recipe["settings"] is None:
            raise ValueError(f"{file} was made with your own engine; pass its method as method=")
        method = get_method(recipe["name"], **recipe["settings"])
    stored: Any = content.stops | {
        n: identity.get(n) for n in ("integrality", "init", "x0", "log_scale", "noisy", "maximize")
    }
    stored["asynchronous"] = identity["settings"].get("asynchronous")
    for part in identity["constraints"]:
        stored["equality_tol"] = part.get("equality_tol", stored.get("equality_tol"))
    stored |= {
        name: identity[name] for name in ("absolute_sigma", "loss", "f_scale") if name in identity
    }
    if "sigma" in identity:
        stored["sigma"] = np.ma.masked_equal(identity["sigma"], -np.inf)
    stored |= options
    if isinstance(stored.get("loss"), list):
        raise ValueError(f"{file} was made with your own loss; pass that function as loss=")
    if stored.get("numerics") is None:
        stored["numerics"] = content.numerics
    bounds, fits = (
        stored_bounds(identity) if bounds is None else bounds,
        "least_squares" in identity,
    )
    inputs = RunInputs(method.controller, method.recipe, None, bounds, stored, fits)
    if "init" not in options:
        inputs.start.outside = identity.get("outside", inputs.start.outside)
    inputs.problem.optimum, inputs.problem.name = content.optimum, content.problem
    return Run(Session(inputs, (file, content)))


spell_out(least_squares, "**options", minimize, leave_out=["func", "maximize"])
spell_out(Method.minimize, "**options", minimize, leave_out=["method"])
spell_out(Method.start, "**options", minimize, leave_out=["func", "method", *NEED_FUNCTION])
