"""Runs that take the paths which a plain box does not. Each way of running must give their bits."""

import numpy as np
from helpers import BOX, bowl
from scipy.optimize import LinearConstraint, NonlinearConstraint

import gpa


def ring(x):
    return [x[0] * x[0] + x[1] * x[1], np.nan if x[3] > 4 else x[2]]


def both(x):
    return bowl(x), ring(x)


def threes(x):
    return float(abs(np.reshape(x, (3, -1)).cumsum(axis=0) - 1).cumsum()[-1])


LIMITS = [4, -np.inf], [4, 0]
KEPT = NonlinearConstraint(lambda x: x[1] - x[0], 1, np.inf, keep_feasible=True)
SUM = LinearConstraint(np.ones(4), 2, 2)
RETURNED = {"func": both, "constraints": gpa.ReturnedConstraint(*LIMITS)}
SITUATIONS = {
    "an equality": (gpa.Auto(), {"constraints": NonlinearConstraint(ring, *LIMITS)}),
    "returned": (gpa.Auto(without=["newton", "hop"]), RETURNED),
    "returned, in batches": (gpa.Auto(batch=8), RETURNED),
    "kept, and a sum": (gpa.Auto(), {"constraints": [KEPT, SUM]}),
    "the same by GPALS": (gpa.GPALS_DE(primary_iterations=2), {"constraints": [KEPT, SUM]}),
    "integers": (gpa.Auto(), {"integrality": True, "constraints": KEPT}),
    "wide bounds": (gpa.Auto(), {"bounds": [(-1e9, 1e9), (1e-6, 1e3), (2, 2), (-5, 5)]}),
    "by ratio": (gpa.CMAES(), {"bounds": [(1e-3, 9)] * 4, "log_scale": True, "tol": 1e-3}),
    "batches": (gpa.Auto(batch=8), {}),
    "groups": (gpa.Auto(), {"func": threes, "bounds": [(-5, 5)] * 24, "max_evals": 4400}),
    "noise": (gpa.Auto(), {"noisy": True}),
}


def call(name, **options):
    """The method, and the arguments of its `minimize`."""
    method, own = SITUATIONS[name]
    return method, {"func": bowl, "bounds": BOX, "seed": 1, "max_evals": 1500} | own | options


def run(name, **options):
    method, arguments = call(name, **options)
    return method.minimize(**arguments)
