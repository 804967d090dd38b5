"""Global minimisation and model fitting for functions that give no derivatives.

Start with `minimize`, or with `least_squares` to fit a model. `gpa.study` compares methods, and
`gpa.problems` has benchmark problems.

Examples
--------
>>> import gpa
>>> result = gpa.minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1, max_evals=500)
>>> result.fun < 1e-12
True
"""

import os
from importlib.machinery import EXTENSION_SUFFIXES

import lazy_loader

from gpa._util.version import VERSION

__version__ = VERSION

_NATIVE = f"{__path__[0]}/_core/_native"
if not any(os.access(_NATIVE + suffix, os.F_OK) for suffix in EXTENSION_SUFFIXES):
    raise ImportError(
        f"gpa was imported from {__path__[0]}, whose C extension is not built for this Python. "
        "Either build it there with `pip install -e .` in the checkout, or start Python in "
        "another folder to use the installed copy."
    )

# Names load on first use, so that the command line starts without NumPy. Editors and type
# checkers read __init__.pyi instead, which lists the same names but would take longer to parse.
_EXPORTS = {
    "methods": "minimize least_squares load get_method METHODS Method Auto Tuned GPALS GPAM "
    "Fixed DE PSO SHADE LSHADE mSHADE mLSHADE GPALS_DE mGPALS_DE GPALS_PSO DEGPA eDEGPA DEGPOA "
    "eDEGPOA PSOPNA CMAES LSRTDE",
    "engines": "Algorithm Members DEEngine PSOEngine Continuous Ordered Categorical",
    "adaptation": "Domain",
    "problems.constraints.kinds": "VectorizedConstraint ReturnedConstraint",
    "problems.variables.choices": "Choice",
    "problems.programs.command": "Command CommandError",
    "run": "Options Run",
    "run.result": "Result",
    "analysis.plots": "plot_convergence plot_trajectory plot_residuals plot_minima",
    "analysis.profiling.result": "Profile",
    "methods.profiles": "profile",
}
_HOMES = {module: names.split() for module, names in _EXPORTS.items()}
__all__ = [name for names in _HOMES.values() for name in names]
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__, ["problems", "study"], _HOMES | {"_util.version": ["NUMERICS"]}
)
