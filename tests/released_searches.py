"""The calls of release 0.3.0: one for each search of its `auto`, and for each of its new options.
They are stored as those of `released_turns` are, by running this as a program. A call here must
never change; add new ones under new names."""

import math

import numpy as np
import released_turns as turns
from helpers import BOX, bowl, brisk
from released_later import NAMED, decay, jittery, tangled
from released_runs import BALL, SAMPLES, holes, norm, valley
from released_turns import AUTO, FOUR, NOISY, PAIR, RANGES, WHOLE, WIDE, Call, curve, rounded
from situations import threes

import gpa

FOLDER = SAMPLES / "release-0.3.0" / "turns"
SEARCHES = (
    *("model", "newton", "swaps", "sweep", "cma", "lmcma", "compass", "refine", "hop", "scan"),
    *("probe", "sparse", "srtde", "relaxed"),
)
KINDS = {"a": gpa.Choice(["x", "1.5", None]), "b": gpa.Choice([2, 0.5, 7]), "w": (np.zeros(2), 3)}


def only(*kept, batch=1):
    """One search that needs nothing must stay, and so must sparse or srtde."""
    kept += ("srtde",) if {"newton", "cma", "hop"} & {*kept} else ("sparse",)
    return gpa.Auto(without=[s for s in SEARCHES if s not in kept], batch=batch)


def mixed(p):
    return bowl(p["w"] - ["x", "1.5", None].index(p["a"])) + p["b"]


def sums(x):
    return float(abs(x.cumsum() - 1).cumsum()[-1])


GROUPED, ASYNCHRONOUS = {"max_evals": 4400}, {"asynchronous": True, "max_evals": 200}
ON_SPHERE = {"constraints": turns.CONSTRAINTS["equality"], "max_evals": 4000}
CALLS = {
    "model": Call("model of all", only("model"), tangled, BOX, {"max_evals": 100}, 12),
    "model-rounded": Call("", AUTO, rounded, BOX, {"max_evals": 100}),
    "model-failing": Call("", AUTO, holes, BOX, {"max_evals": 100, "on_error": "worst"}),
    "model-batch": Call("", FOUR, bowl, BOX, {"max_evals": 100, "constraints": BALL}),
    "descent": Call("finite differences", only("newton"), valley, BOX, {}, 9),
    "descent-batch": Call("finite differences", only("newton", batch=4), valley, BOX, {}, 9),
    "descent-integers": Call(
        "newton", only("newton"), tangled, BOX, {"integrality": [1, 0, 1, 0]}, 4
    ),
    "descent-large": Call("finite", only("newton"), norm, BOX * 51, {"max_evals": 3000}, 4),
    "hop": Call("near the best", only("hop"), bowl, BOX, {}, 9),
    "sweep": Call("whole range", only("sweep"), bowl, PAIR, {}, 9),
    "scan": Call("afresh", only("scan", "newton"), curve, RANGES, {"max_evals": 3000}, 3),
    "compass": Call("Polishing", only("compass"), valley, PAIR),
    "cma": Call("CMA-ES", only("cma"), tangled, BOX),
    "cma-constrained": Call("CMA-ES", only("cma"), bowl, BOX, {"constraints": BALL}),
    "lmcma": Call("limited memory", only("lmcma", "probe"), sums, BOX * 26, {"max_evals": 60_000}),
    "probe": Call("Probing", only("probe", "newton"), threes, BOX * 6, GROUPED),
    "groups": Call("each group", only("probe", "newton"), threes, BOX * 6, GROUPED, 200),
    "sparse": Call("a few variables", only(), tangled, BOX, {"max_evals": 1500}),
    "srtde": Call("at once", only("srtde", "probe"), tangled, PAIR, {"max_evals": 30_000}),
    "relaxed": Call("tolerance", only("relaxed"), bowl, BOX, ON_SPHERE, 45),
    "untried": Call("not been tried", AUTO, bowl, [(0, 4)] * 3, WHOLE, 2),
    "warped": Call("by ratio", AUTO, valley, WIDE, {"x0": [3, 1, 2]}, 5),
    "choices": Call("", AUTO, mixed, KINDS, {"max_evals": 80}),
    "swaps": Call("one choice", only("swaps"), mixed, KINDS, {"max_evals": 300}, 1),
    "open": Call("", AUTO, bowl, [(0, math.inf), (None, None)], {"x0": [3, 3]}),
    "known": Call("", AUTO, bowl, PAIR, {"init": [[0, 0], [9, 1]], "init_values": [3, 66.4]}),
    "asynchronous": Call("", FOUR, bowl, BOX, ASYNCHRONOUS),
    "noise": Call("noise hides", AUTO, jittery, PAIR, NOISY | {"max_evals": 500}),
    "noise-model": Call("", AUTO, jittery, BOX, NOISY | {"max_evals": 100}, 60),
    "fit-loss": Call("", AUTO, curve, RANGES, {"sigma": 0.1, "loss": "soft_l1", "max_evals": 200}),
    "fit-slopes": Call("covariance", AUTO, decay, NAMED, {"max_evals": 150}, 4),
    "tol": Call("", AUTO, norm, PAIR, {"tol": 1e-6, "max_evals": 20_000}),
    "tol-de": Call("", brisk("de"), norm, PAIR, {"tol": 1e-3}),
    "tuned-de": Call("", gpa.Tuned(brisk("de")), bowl, BOX, {}, 100),
    "tuned-pso": Call("", gpa.Tuned(brisk("pso")), bowl, BOX, {}, 100),
}
PICKLED = "fit-loss", "choices", "groups"

if __name__ == "__main__":
    turns.store(FOLDER, CALLS, PICKLED)
