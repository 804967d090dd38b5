"""`profile`: confidence intervals for a result, from further evaluations."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gpa._util import checks
from gpa._util.docstrings import spell_out
from gpa.analysis.profiling.controller import ProfileController, Request
from gpa.analysis.profiling.result import Profile, profile_of
from gpa.analysis.thresholds import allowed_rise
from gpa.methods.minimize import minimize
from gpa.problems.residuals import FIT_OPTIONS
from gpa.problems.variables.box import Box
from gpa.run import Options, driver
from gpa.run.options import Flags
from gpa.suites.facts import facts_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from gpa.run.result import Result

# Options that have no meaning here. A record serves where a run would have a checkpoint.
OF_A_SEARCH = (
    *("x0", "init", "init_values", "target", "patience", "tol", "noisy"),
    *("checkpoint", "checkpoint_every"),
)
LEAST_HEIGHT = 1e-300  # for a fit that is exact


def profile(
    func: Any,
    bounds: Any,
    result: "Result",
    level: float = 0.95,
    *,
    variables: Flags = None,
    **options: "Unpack[Options]",
) -> Profile:
    """Finds confidence intervals by profile likelihood.

    Each variable is moved away from the result, while the others are fitted again, until the data
    speak against it. Unlike a fit's `stderr`, this does not take the model to be linear.

    Parameters
    ----------
    func : callable
        The function that the result was found with: a fit's residuals, or a negative
        log-likelihood. If the result was maximised, it is the log-likelihood.
    bounds : sequence of (low, high), dict of (low, high), or scipy.optimize.Bounds
        The ranges of the variables, which may be wider than the result's.
    result : Result
        What `least_squares` or `minimize` found. A fit's `sigma` and `loss` are taken from it.
        Give its `args`, `constraints` and `integrality` again.
    level : float
        The confidence level. A fit uses the F distribution, unless it had `absolute_sigma`.
    variables : sequence of bool, or sequence of names
        Those to find intervals for. The default is all.
    **options
        Options of `minimize`.

    Returns
    -------
    Profile

    Examples
    --------
    >>> import numpy as np
    >>> import gpa
    >>> waits = np.array([0.3, 1.1, 0.2, 2.4, 1.0])
    >>> def minus_log_likelihood(x):
    ...     return x[0] * waits.sum() - len(waits) * np.log(x[0])
    >>> result = gpa.minimize(minus_log_likelihood, [(0.01, 100)], seed=1, max_evals=300)
    >>> gpa.profile(minus_log_likelihood, [(0.01, 100)], result).intervals.round(2)
    array([[0.36, 2.15]])
    """
    if not 0 < checks.real("level", level) < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95; got {level!r}")
    given: Any = {name: value for name, value in options.items() if value is not None}
    _check_names(given)
    _check_result(result, given)
    is_fit, maximize = "residuals" in result, bool(result.get("maximize"))
    if given.setdefault("maximize", maximize) != maximize:
        raise ValueError("maximize differs from the result's; leave it out")
    if bounds is None and (bounds := facts_of(func).bounds) is None:
        raise TypeError("bounds are missing; give those that the result was found with")
    bounds = list(bounds) if hasattr(bounds, "__next__") else bounds
    if "integrality" not in given and "params" in result and isinstance(bounds, dict):
        given["integrality"] = [
            name
            for name in bounds
            if name not in result.get("choices", ())
            and np.asarray(result.params.get(name)).dtype.kind == "i"
        ] or None
    box = Box(bounds, given.get("integrality"), len(result.x))
    if box.dim != len(result.x) or (
        box.names and [*box.names.shapes] != [*result.get("params", box.names.shapes)]
    ):
        raise ValueError("bounds has other variables than the result; give the same, in its order")
    box.check_inside("result.x", box.read_point("result.x", result.x))

    given = {"seed": result.get("seed", 0), **result.get("weighting", {}), **given, "x0": result.x}
    height = allowed_rise(level, 0, None) / 2
    if is_fit:
        dof = result.get("dof", len(result["residuals"]) - int((box.lower < box.upper).sum()))
        height = allowed_rise(level, result.fun, None if given.get("absolute_sigma") else dof)
    if height == np.inf:
        raise ValueError(
            "the fit has no more residuals than parameters, so nothing shows the size of the "
            "data's errors; add data, or fit with sigma and absolute_sigma=True"
        )
    is_fixed, is_wanted = (
        np.equal(*box.ends()),
        box.flags("variables", True if variables is None else variables),
    )
    wanted = np.setdiff1d(np.flatnonzero(is_wanted & ~is_fixed), box.integers).tolist()
    undetermined = np.flatnonzero(np.isinf(result.get("stderr", 0))).tolist()
    fun = -result.fun if maximize else result.fun
    request = Request(fun, max(height, LEAST_HEIGHT), is_fit, wanted, undetermined)
    method = {"name": "profile", "settings": {}}
    run = driver.solve(ProfileController(request), method, func, bounds, given, is_fit)
    return profile_of(run, result, request, level, is_fixed)


def _check_names(given: Any) -> None:
    for name in given:
        if name in OF_A_SEARCH:
            remedy = "use record" if name.startswith("checkpoint") else "leave it out"
            raise TypeError(f"profile has no option {name!r}; {remedy}")
    checks.keywords(
        "profile", given, [*Options.__annotations__, *FIT_OPTIONS, "level", "variables"]
    )


def _check_result(result: Any, given: Any) -> None:
    if not (isinstance(result, dict) and {"x", "fun", "history"} <= result.keys()):
        raise TypeError(
            f"result must be what least_squares or minimize returned, got {checks.brief(result)}"
        )
    if not np.isfinite(result["fun"]) or result.get("constr_violation"):
        raise ValueError(f"result has no answer to profile: {result['message']}")
    if "fun_se" in result:
        raise ValueError(
            "result is of a run with noisy=True, but a profile needs values that repeat"
        )
    if "constr_violation" in result and "constraints" not in given:
        raise ValueError(
            "result was found under constraints; give them again, or constraints=[] to ignore them"
        )


spell_out(profile, "**options", minimize, leave_out=["method", *OF_A_SEARCH])
