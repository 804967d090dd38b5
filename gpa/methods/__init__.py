"""Methods: frozen settings that pair an engine with a controller."""

from gpa.methods.base import Method
from gpa.methods.fixed import DE, LSHADE, PSO, SHADE, Fixed, mLSHADE, mSHADE
from gpa.methods.gradient import GPALS, GPALS_DE, GPALS_PSO, mGPALS_DE
from gpa.methods.grid import DEGPA, DEGPOA, GPAM, PSOPNA, eDEGPA, eDEGPOA
from gpa.methods.minimize import least_squares, load, minimize
from gpa.methods.modern import CMAES, LSRTDE, Auto
from gpa.methods.registry import METHODS, get_method
from gpa.methods.tuned import Tuned

__all__ = [
    "CMAES",
    "DE",
    "DEGPA",
    "DEGPOA",
    "GPALS",
    "GPALS_DE",
    "GPALS_PSO",
    "GPAM",
    "LSHADE",
    "LSRTDE",
    "METHODS",
    "PSO",
    "PSOPNA",
    "SHADE",
    "Auto",
    "Fixed",
    "Method",
    "Tuned",
    "eDEGPA",
    "eDEGPOA",
    "get_method",
    "least_squares",
    "load",
    "mGPALS_DE",
    "mLSHADE",
    "mSHADE",
    "minimize",
]
