"""Black-box minimisation with optimisers that tune their own parameters while they run.

>>> from gpa import GPALS_DE
>>> result = GPALS_DE().minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1)
>>> result.fun < 1e-12
True
"""

import os
from importlib.machinery import EXTENSION_SUFFIXES
from typing import TYPE_CHECKING

from gpa._lazy import lazy_names
from gpa._version import NUMERICS as NUMERICS
from gpa._version import VERSION

__version__ = VERSION

_NATIVE = f"{__path__[0]}/_core/_native"
if not any(os.access(_NATIVE + suffix, os.F_OK) for suffix in EXTENSION_SUFFIXES):
    raise ImportError(
        f"gpa was imported from {__path__[0]}, whose C extension is not built for this Python. "
        "Either build it there with `pip install -e .` in the checkout, or start Python in "
        "another folder to use the installed copy."
    )

if TYPE_CHECKING:
    from gpa import problems as problems
    from gpa import study as study
    from gpa.adaptation import *  # noqa: F403
    from gpa.engines import *  # noqa: F403
    from gpa.methods import *  # noqa: F403
    from gpa.problems.command import Command as Command
    from gpa.problems.command import CommandError as CommandError
    from gpa.problems.constraint_kinds import ReturnedConstraint as ReturnedConstraint
    from gpa.problems.constraint_kinds import VectorizedConstraint as VectorizedConstraint
    from gpa.run import Options as Options
    from gpa.run import Run as Run
    from gpa.run.plots import plot_convergence as plot_convergence
    from gpa.run.plots import plot_trajectory as plot_trajectory
    from gpa.run.result import Result as Result

# Names load on first use, so that the command line starts without NumPy.
_EXPORTS = {
    "gpa.methods": "minimize least_squares load get_method METHODS Method Auto GPALS GPAM Fixed "
    "DE PSO SHADE LSHADE mSHADE mLSHADE GPALS_DE mGPALS_DE GPALS_PSO DEGPA eDEGPA DEGPOA "
    "eDEGPOA PSOPNA CMAES LSRTDE",
    "gpa.engines": "Algorithm Members DEEngine PSOEngine Continuous Ordered Categorical",
    "gpa.adaptation": "Domain",
    "gpa.problems.constraint_kinds": "VectorizedConstraint ReturnedConstraint",
    "gpa.problems.command": "Command CommandError",
    "gpa.run": "Options Run",
    "gpa.run.result": "Result",
    "gpa.run.plots": "plot_convergence plot_trajectory",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
__all__ = list(_HOMES)

__getattr__ = lazy_names(__name__, _HOMES | {"problems": "gpa.problems", "study": "gpa.study"})


def __dir__() -> list[str]:
    return [*_HOMES, "NUMERICS", "problems", "study"]
