"""`auto` on hundreds and thousands of variables.

    python -m bench.large [groups] [suites] [speed] [lsgo [RUNS]]        (default: all but lsgo)

One run on each function of lsgo takes two hours of one core, and needs the package cec2013lsgo.
"""

import sys
from functools import partial

import numpy as np

import gpa
from bench import large_speed
from bench.common import headline, machine, publish, table
from bench.hidden_groups import RECIPES
from bench.trials import FLOOR, each, errors, share_of_targets

GROUPS_DIM, GROUPS_EACH, GROUPS_RUNS, SOLVED = 400, 1500, 5, 1e-4
LSGO_BUDGET = 3_000_000
# Mean errors from Molina, LaTorre and Herrera, "SHADE with iterative local search for large-scale
# global optimization" (CEC 2018), taken at second hand.
SHADE_ILS = (
    *(2.69e-24, 1.00e3, 20.1, 1.48e8, 1.39e6, 1.02e6, 74.1, 3.17e11),
    *(1.64e8, 9.18e7, 5.11e5, 61.8, 1.00e5, 5.76e6, 6.25e5),
)
MOS = (
    *(0, 832, 9.17e-13, 1.74e8, 6.94e6, 1.48e5, 1.62e4, 8.00e12),
    *(3.83e8, 9.02e5, 5.22e7, 247, 3.40e6, 2.56e7, 2.35e6),
)


def groups() -> None:
    measure = partial(
        errors, suite="hidden groups", dim=GROUPS_DIM, budget=GROUPS_EACH * GROUPS_DIM
    )
    found = measure(gpa.Auto(), runs=GROUPS_RUNS)[..., 1]
    others = [measure(gpa.Auto(without=[part]), runs=1)[:, 0, 1] for part in ("probe", "lmcma")]
    rows = (
        [name, f"{(own <= SOLVED).sum()}", *(f"{e:.1e}" for e in (np.median(own), own[0], *rest))]
        for name, own, *rest in zip(RECIPES, found, *others, strict=True)
    )
    header = ["", f"solved of {GROUPS_RUNS}", "median error", "first run"]
    publish("results.md", "groups", table([*header, "without `probe`", "without `lmcma`"], rows))


def suites() -> None:
    rows = []
    for title, suite, dim, budget, runs in (
        ("BBOB", "bbob", 160, 1000, 3),
        ("SOCO", "soco", 500, 5000, 3),
        ("SOCO", "soco", 1000, 5000, 2),
    ):
        both = [errors(gpa.Auto(), suite, dim, budget * dim, runs, k)[..., 1] for k in (3, 2)]
        cells = (f"{share_of_targets(e):.3f} ({(e.max(axis=1) <= FLOOR).sum()})" for e in both)
        rows.append([f"{title}, n = {dim}, {budget}·n", runs, *cells])
    header = ["share of targets (functions that every run solves)", "runs", "`auto`", "numerics 2"]
    publish("results.md", "suites", table(header, rows))


def lsgo_error(task: tuple[int, int]) -> float:
    """With no floor, since the published errors have none."""
    problem = gpa.problems.cec2013lsgo(task[0])
    return gpa.minimize(problem, seed=task[1], max_evals=LSGO_BUDGET).error


def lsgo(runs: str = "1") -> None:
    tasks = [(function, seed) for seed in range(1, int(runs) + 1) for function in range(1, 16)]
    means = np.array(each(lsgo_error, tasks, ours=True)).reshape(-1, 15).mean(axis=0)
    rows = (
        [f"f{k}", *(f"**{e:.2e}**" if e == min(row) else f"{e:.2e}" for e in row)]
        for k, row in enumerate(zip(means, SHADE_ILS, MOS, strict=True), 1)
    )
    ratios = means / SHADE_ILS
    summary = (
        f"Runs of `auto` on each function: {runs}. Its error is lower than SHADE-ILS's on "
        f"{(ratios < 1).sum()} of the 15, and over 10 times as high on {(ratios > 10).sum()}."
    )
    publish(
        "results.md", "lsgo", table(["mean error", "`auto`", "SHADE-ILS", "MOS"], rows), summary
    )
    headline(
        "lsgo",
        f"a lower error on {(ratios < 1).sum()} of the 15 functions, and over 10 times as high an "
        f"error on {(ratios > 10).sum()}",
    )


def speed() -> None:
    publish("speed.md", "speed", large_speed.beside_peers())
    publish("speed.md", "growth", large_speed.growth(), machine("numpy", "fcmaes", "cma"))


PARTS = {"groups": groups, "suites": suites, "speed": speed}

if __name__ == "__main__":
    if sys.argv[1:2] == ["lsgo"]:
        lsgo(*sys.argv[2:])
    else:
        for part in sys.argv[1:] or PARTS:
            PARTS[part]()
