"""Methods by name."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpa import _checks
from gpa.methods.auto import Auto
from gpa.methods.base import Method
from gpa.methods.fixed import DE, LSHADE, PSO, SHADE, mLSHADE, mSHADE
from gpa.methods.gradient import GPALS_DE, GPALS_PSO, mGPALS_DE
from gpa.methods.grid import DEGPA, DEGPOA, PSOPNA, eDEGPA, eDEGPOA
from gpa.methods.modern import CMAES, LSRTDE
from gpa.run import Options, Run, checkpoint, driver
from gpa.run.plan import Plan
from gpa.run.session import Session

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from gpa.run.result import Result

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        *(Auto, GPALS_DE, mGPALS_DE, GPALS_PSO),
        *(DEGPA, eDEGPA, DEGPOA, eDEGPOA, PSOPNA),
        *(DE, PSO, SHADE, LSHADE, mSHADE, mLSHADE),
        *(CMAES, LSRTDE),
    )
}
DEFAULT = "auto"


def plain_name(name: object) -> str:
    plain = str(name).strip().lower().replace("_", "-")
    return (
        plain.replace("l-shade", "lshade").replace("l-srtde", "lsrtde").replace("cma-es", "cmaes")
    )


def get_method(method: str | Method, **settings: Any) -> Method:
    """The method with this name, in any letter case; or a method object, with any new settings."""
    if isinstance(method, Method):
        return replace(method, **settings) if settings else method
    if isinstance(method, type) and issubclass(method, Method):
        return method(**settings)
    if not isinstance(method, str):
        raise TypeError(f"method must be a name or a method object, got {_checks.brief(method)}")
    return METHODS[_checks.choice("method", plain_name(method), METHODS)](**settings)


def minimize(
    func: Any, bounds: Any = None, method: str | Method = DEFAULT, **options: "Unpack[Options]"
) -> "Result":
    """Minimises `func` within `bounds`. `Method.minimize` describes the options and the result.

    >>> minimize(lambda x: abs(x[0] - 2), [(-5, 5)], seed=1).x.round(6)
    array([2.])
    """
    return get_method(method).minimize(func, bounds, **options)


def least_squares(
    residuals: Any, bounds: Any, method: str | Method = DEFAULT, **options: "Unpack[Options]"
) -> "Result":
    """Fits a model: minimises the sum of the squares of ``residuals(x)`` within `bounds`.

    It needs no start point, and takes the options of `minimize`. The result's `fun` is that sum,
    not half of it. It also has `residuals`, and the parameters' `covariance`, which is None where
    it cannot be estimated.

    >>> least_squares(lambda x: [x[0] - 1, x[0] - 3], [(-5, 5)], seed=1, max_evals=100).x.round(6)
    array([2.])
    """
    chosen = get_method(method)
    return driver.minimize(chosen.controller, chosen.recipe, residuals, bounds, options, fits=True)


def load(
    path: str | os.PathLike[str], method: Method | None = None, **options: "Unpack[Options]"
) -> Run:
    """Opens a checkpoint, or a saved ask/tell run, as an ask/tell run.

    A file holds no code, so give `constraints` again, and `method` if it was built on your own
    engine. Other options replace the stored ones. The file is not changed.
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
    for part in identity["constraints"]:
        stored["equality_tol"] = part.get("equality_tol", stored.get("equality_tol"))
    stored |= options
    if stored.get("numerics") is None:
        stored["numerics"] = content.numerics
    bounds, fits = identity["bounds"], "least_squares" in identity
    if "names" in identity:
        bounds = dict(zip(identity["names"], bounds, strict=True))
    plan = Plan(method.controller, method.recipe, None, bounds, stored, fits)
    plan.optimum, plan.problem = content.optimum, content.problem
    session = Session(plan, checkpoint.resume(file, content, plan))
    session.asked = content.asked
    return Run(session)
