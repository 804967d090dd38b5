"""More calls of release 0.2.0: one for each search of `auto`, and for each kind of batch, noise,
fit, stop and constraint. Each is stored half finished, as a record and as a checkpoint.

Run as a program, this stores those of the gpa that it imports. It never replaces a sample. A call
here must never change; add new ones under new names.
"""

import hashlib
import itertools
import pickle
import shutil
import sys
import tempfile
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from helpers import BOX, bits, bowl, brisk
from released_later import NAMED, RETURNED, decay, jittery, simulated, tangled
from released_runs import BALL, SAMPLES, holes, norm, valley, write_results
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import gpa

FOLDER = SAMPLES / "release-0.2.0" / "turns"
SEARCHES = (
    *("model", "newton", "sweep", "cma", "compass", "refine", "hop"),
    *("probe", "sparse", "srtde", "shade", "relaxed"),
)
MOST_RECORDED = 2000  # coordinates, beyond which a call gets only a checkpoint
PAIR, WIDE = BOX[:2], [(-1e9, 1e9), (1e-6, 1e3), (2, 2)]


class Call(NamedTuple):
    """It is stored `depth` evaluations into the first turn whose decision has `words`."""

    words: str
    method: Any
    function: Any
    bounds: Any
    options: Mapping = {}
    depth: int = 25


def only(*kept, batch=1):
    """`without` cannot name both sparse and srtde, so srtde always stays."""
    return gpa.Auto(without=[s for s in SEARCHES if s not in (*kept, "srtde")], batch=batch)


def rounded(x):
    return float(f"{tangled(x):.5e}")


def on_rows(rows):
    return rows[:, 0] * rows[:, 0] + rows[:, 1] * rows[:, 1]


def curve(x):
    model = [x[0] / (1 + x[1] * t) + x[2] for t in range(5)]
    return [a - b for a, b in zip(model, (9.1, 4.9, 3.7, 3.0, 2.5), strict=True)]


def curve_and_limit(x):
    return curve(x), [x[0] * x[1]]


FITS = decay, curve, curve_and_limit
RANGES = [(0.1, 20), (0.01, 4), (0, 3)]
SUM, TEN = (LinearConstraint([1, 1, 1, 1], total, total) for total in (1, 10))
CONSTRAINTS = {
    "linear": LinearConstraint([[1, 1, 0, 0], [0, 1, -1, 0]], ub=[1, -0.5]),
    "linear-equality": SUM,
    "nonlinear": BALL,
    "equality": NonlinearConstraint(norm, 3, 3),
    "bounds": Bounds(-4, 0.5),
    "dict": {"type": "ineq", "fun": lambda x, a: a - norm(x), "args": [2]},
    "dict-equality": {"type": "eq", "fun": lambda x: x[0] * x[1] - 2},
    "kept": NonlinearConstraint(norm, 0, 9, keep_feasible=True),
    "kept-linear": LinearConstraint([1, 1, 0, 0], ub=1, keep_feasible=True),
    "vectorized": gpa.VectorizedConstraint(on_rows, 0, 1),
}
NOISY, AUTO, FOUR = {"noisy": True, "max_evals": 200}, gpa.Auto(), gpa.Auto(batch=4)
INSIDE_BALL, FIRST = {"constraints": BALL}, {"numerics": 1, "max_evals": 1200}
WHOLE = {"integrality": True}
VAST = WHOLE | {"max_evals": 100}
GLOBAL = gpa.Auto(without=["newton", "compass"])
NO_CMA = gpa.Auto(without=["newton", "compass", "cma"])
CALLS = {
    # Each search.
    "model": Call("quadratic model", only("model"), tangled, BOX),
    "model-rounded": Call("quadratic model", AUTO, rounded, BOX, {"max_evals": 100}),
    "newton": Call("finite differences", only("newton"), valley, BOX),
    "newton-large": Call("finite", only("newton"), norm, BOX * 16, {"max_evals": 192_000}, 9),
    "hop": Call("near the best", only("hop"), bowl, BOX),
    "sweep": Call("whole range", only("sweep"), bowl, PAIR),
    "compass": Call("Polishing", only("compass"), valley, PAIR),
    "compass-later": Call("Polishing", only("compass"), valley, PAIR, {}, 200),
    "cma-surrogate": Call("CMA-ES from the best", only("cma"), tangled, BOX),
    "cma": Call("CMA-ES from a random", only("cma"), tangled, PAIR, {"max_evals": 6000}),
    "refine": Call("CMA-ES from the best", only("refine"), tangled, BOX),
    "probe": Call("Probing", only("probe", "sparse"), bowl, PAIR, {"max_evals": 2000}),
    "sparse": Call("a few variables", only("sparse"), tangled, BOX, {"max_evals": 1500}),
    "long-sparse": Call("few", only("probe", "sparse"), norm, PAIR, {"max_evals": 3000}),
    "srtde": Call("all variables at once", only(), tangled, PAIR, {"max_evals": 14_000}, 40),
    "shade": Call("learns its steps", only("shade"), tangled, BOX * 2, {"max_evals": 24_000}, 99),
    "relaxed": Call("tolerance", only("relaxed"), bowl, BOX, INSIDE_BALL, 45),
    "lagrangian": Call("CMA-ES", only("cma"), bowl, BOX, INSIDE_BALL),
    "untried": Call("not been tried", AUTO, bowl, [(0, 4)] * 3, WHOLE, 5),
    "untried-flat": Call("", AUTO, bowl, [(0, 40)] * 4, WHOLE | {"constraints": TEN}),
    "untried-vast": Call("not been tried", only(), norm, [(0, 1e6)] * 3, VAST, 5),
    "untried-even": Call("not been tried", only(), norm, [(0, 9), (1, 3)], WHOLE, 5),
    "mixed": Call("finite differences", AUTO, tangled, BOX, {"integrality": [1, 0, 1, 0]}),
    "warped": Call("by ratio", AUTO, valley, WIDE, {"x0": [3, 1, 2]}),
    "warped-hop": Call("by ratio", only("hop"), valley, WIDE[:1] * 3),
    "no-feedback": Call("", gpa.Auto(without=["feedback"]), bowl, BOX),
    "known": Call("", AUTO, bowl, BOX, {"init": [[0] * 4, [1] * 4], "init_values": [6, 2.1]}),
    # Batches.
    "batch-descent": Call("finite differences", FOUR, valley, PAIR),
    "batch-hop": Call("near the best", only("hop", batch=4), bowl, PAIR),
    "batch-sweep": Call("whole range", only("sweep", batch=2), bowl, PAIR),
    "batch-cma": Call("CMA-ES", only("cma", batch=4), tangled, BOX),
    "batch-sparse": Call("a few variables", only("sparse", batch=4), bowl, BOX),
    "batch-srtde": Call("at once", only(batch=4), tangled, PAIR, {"max_evals": 14_000}, 80),
    "batch-constrained": Call("finite differences", FOUR, bowl, PAIR, INSIDE_BALL),
    # Noise.
    "noise": Call("noise hides", AUTO, jittery, BOX, NOISY),
    "noise-batch": Call("noise hides", FOUR, jittery, BOX, NOISY),
    "noise-constrained": Call("noise hides", AUTO, jittery, BOX, NOISY | INSIDE_BALL),
    "noise-large": Call("a few variables", AUTO, jittery, BOX * 51, NOISY, 2),
    "noise-de": Call("", brisk("de"), jittery, BOX, NOISY),
    "noise-cmaes": Call("", gpa.CMAES(), jittery, BOX, NOISY),
    "noise-race": Call("Comparing", AUTO, jittery, PAIR, NOISY | {"max_evals": 80}, 2),
    "noise-afresh": Call("afresh", AUTO, jittery, PAIR, NOISY | {"max_evals": 80}, 2),
    # Fits.
    "fit": Call("Levenberg", AUTO, curve, RANGES),
    "fit-named": Call("Levenberg", AUTO, decay, NAMED, {"log_scale": ["size", "rate"]}),
    "fit-batch": Call("Levenberg", FOUR, curve, RANGES),
    "fit-equality": Call("", AUTO, curve, RANGES, {"constraints": LinearConstraint([1] * 3, 9, 9)}),
    "fit-returned": Call(
        "", AUTO, curve_and_limit, RANGES, {"constraints": gpa.ReturnedConstraint(7, 7)}
    ),
    "fit-de": Call("", brisk("de"), curve, RANGES),
    "fit-slopes": Call("covariance", AUTO, curve, RANGES, {"max_evals": 90}, 4),
    # Stops.
    "tol": Call("", AUTO, norm, PAIR, {"tol": 1e-6, "max_evals": 20_000}),
    "tol-de": Call("", brisk("de"), norm, PAIR, {"tol": 1e-3}),
    "tol-cmaes": Call("", gpa.CMAES(), norm, PAIR, {"tol": 1e-3, "max_evals": 5000}),
    "patience": Call("", AUTO, bowl, BOX, {"patience": 60}),
    "patience-gpals": Call("", brisk("gpals-de"), bowl, BOX, {"patience": 60}),
    # Each kind of constraint.
    **{
        f"constraint-{kind}": Call("", AUTO, bowl, BOX, {"constraints": given})
        for kind, given in CONSTRAINTS.items()
    },
    "constraint-returned": Call("", AUTO, simulated, BOX, RETURNED),
    "constraint-failing": Call("", AUTO, holes, BOX, {"on_error": "worst"} | INSIDE_BALL),
    # Each stage under numerics 1.
    "first-newton": Call("quasi-Newton", AUTO, valley, PAIR, FIRST),
    "first-compass": Call("coordinate search", gpa.Auto(without=["newton"]), valley, PAIR, FIRST),
    "first-probe": Call("Probing", GLOBAL, bowl, PAIR, FIRST, 5),
    "first-sparse": Call("a few variables", GLOBAL, norm, PAIR, FIRST),
    "first-cma": Call("CMA-ES", GLOBAL, tangled, PAIR, FIRST),
    "first-srtde": Call("at once", GLOBAL, valley, PAIR, FIRST | {"max_evals": 7000}),
    "first-no-cma": Call("few", NO_CMA, valley, PAIR, FIRST | {"max_evals": 7000}),
    "first-polish": Call("Polishing", AUTO, valley, PAIR, FIRST | {"max_evals": 200}, 5),
}
# Those whose results are stored as pickles too.
PICKLED = "fit-named", "noise-constrained"


def solve(call, **more):
    _, method, function, bounds, options, _ = call
    run = gpa.least_squares if function in FITS else gpa.minimize
    return run(function, bounds, method, **{"seed": 1, "max_evals": 500} | options | more)


def summary(result):
    """Every field of release 0.2.0 that holds numbers."""
    rest = (
        *("population", "population_energies", "nfail", "nskip", "fun_se", "residuals"),
        *("covariance", "constr_violation", "feasible_from"),
    )
    text = repr([np.asarray(result.get(field)).tolist() for field in rest])
    return [bits(result), result.stop, hashlib.sha256(text.encode()).hexdigest()[:16]]


def _store_half(call, stem):
    """By Ctrl-C, which stops a run anywhere. Returns the evaluations that the two files hold."""
    words, _, function, bounds, _, depth = call
    began = next(step["nfev"] for step in solve(call).trajectory if words in step["decision"])
    calls = itertools.count(1)

    def interrupt(frame, event, argument):
        if frame.f_code is function.__code__ and next(calls) > began + depth:
            raise KeyboardInterrupt

    sys.settrace(interrupt)
    try:
        is_small = (began + depth) * len(bounds) < MOST_RECORDED
        solve(call, checkpoint=f"{stem}.gpa", record=f"{stem}.csv" if is_small else None)
    except KeyboardInterrupt as interruption:
        assert words in interruption.result.trajectory[-1]["decision"], stem
        return interruption.result.nfev
    finally:
        sys.settrace(None)
    raise AssertionError(stem)


def store(folder, calls, pickled):
    folder.mkdir()
    results = {name: summary(solve(call)) for name, call in calls.items()}
    results["stored at"] = {name: _store_half(call, folder / name) for name, call in calls.items()}
    # An asynchronous run that resumes has one more point pending, and so takes another course.
    with tempfile.TemporaryDirectory() as scratch:
        for name in (name for name, call in calls.items() if call.options.get("asynchronous")):
            path = shutil.copy(folder / f"{name}.gpa", scratch)
            results[f"{name}, resumed"] = summary(solve(calls[name], checkpoint=path))
    write_results(folder, results)
    (folder / "results.pickle").write_bytes(pickle.dumps([solve(calls[n]) for n in pickled], 4))


if __name__ == "__main__":
    store(FOLDER, CALLS, PICKLED)
