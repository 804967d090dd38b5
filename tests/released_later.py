"""What release 0.2.0 added to `released_runs`: its new options, its records, and a checkpoint
from inside each engine. A call here must never change; add new ones under new names."""

import math

from helpers import BOX, bits, bowl, brisk
from released_runs import BALL, holes, valley

import gpa

NAMED = {"size": (0.1, 100), "rate": (1e-3, 10), "μ, whole": (0, 3)}


def decay(p):
    model = [p["size"] / (1 + p["rate"] * t) + p["μ, whole"] for t in range(5)]
    return [a - b for a, b in zip(model, (9.1, 4.9, 3.7, 3.0, 2.5), strict=True)]


def tangled(x):
    """Every variable interacts with every other."""
    return bowl(x + x.cumsum()[-1])


def jittery(x):
    return bowl(x) + (x[0] * 1e9) % 1


def simulated(x):
    return holes(x), [x[0] * x[1], x[2] + x[3]]


RETURNED = {"constraints": gpa.ReturnedConstraint([-math.inf, 1], [0.5, 1]), "on_error": "worst"}
# Each has a method, an objective, bounds and options. `decay` is fitted.
CALLS = {
    "fit": ("auto", decay, NAMED, {"integrality": ["μ, whole"], "max_evals": 120}),
    "returned": ("auto", simulated, BOX, RETURNED | {"retries": 1, "max_evals": 60}),
    "noisy": ("auto", jittery, BOX, {"noisy": True, "max_evals": 100}),
    "maximize": ("gpals-de", bowl, BOX, {"maximize": True, "max_evals": 200}),
    "log_scale": ("cmaes", bowl, [(1e-6, 1e3)] * 4, {"log_scale": True, "tol": 1e-3}),
    "init_values": ("auto", bowl, BOX, {"init": [[0] * 4, [1] * 4], "init_values": [6, 2.1]}),
    "batch": (gpa.Auto(batch=8), bowl, BOX, {}),
    "lsrtde": ("lsrtde", valley, BOX, {}),
    "dear": ("auto", bowl, BOX, {}),
    "middling": ("auto", tangled, BOX * 2, {"max_evals": 24_000}),
    "ample": ("auto", tangled, BOX, {"max_evals": 40_000}),
    "warped": ("auto", valley, [(-1e9, 1e9)] * 4, {}),
    "constrained": ("auto", bowl, BOX, {"constraints": BALL, "max_evals": 12_000}),
    "grid": ("auto", bowl, [(0, 4)] * 4, {"integrality": True}),
}
RECORDED = ["fit", "returned", "noisy", "maximize"]
# Runs that are also stored a little way into the first turn whose decision has these words.
INSIDE = {
    "dear": ["quadratic model", "finite differences", "CMA-ES", "whole range"],
    "middling": ["learns its steps"],
    "ample": ["all variables at once"],
    "warped": ["finite differences from a random point, with wide ranges"],
    "constrained": ["finite differences", "CMA-ES", "tolerance"],
    "batch": ["finite differences"],
    "grid": ["not been tried", "a few variables"],
    "fit": ["Levenberg"],
}
SWEEP = {
    "methods": {"cmaes": "cmaes", "pso": gpa.GPALS_PSO(pop_size=8, first_iterations=2)},
    "problems": [
        {"objective": decay, "bounds": NAMED, "least_squares": True, "log_scale": ["rate"]},
        {"objective": simulated, "bounds": BOX, "maximize": True} | RETURNED,
    ],
    "max_evals": 100,
    "runs": 2,
    "workers": 1,
}


def solve(name, **more):
    method, function, bounds, options = CALLS[name]
    method = brisk(method) if isinstance(method, str) else method
    run = gpa.least_squares if function is decay else gpa.minimize
    return run(function, bounds, method, **{"seed": 1, "max_evals": 1500} | options | more)


def summary(result):
    covariance = result.get("covariance")
    covariance = None if covariance is None else covariance.tolist()
    return [bits(result), result.stop, result.nfail, result.get("fun_se"), covariance]


def checkpoints(folder):
    """Each as its call's name, the words of its turn or "" for halfway, and its file."""
    for name in CALLS:
        for words in INSIDE.get(name, [""]):
            yield name, words, folder / f"{'-'.join([name, *words.split()[:2]]).lower()}.gpa"
