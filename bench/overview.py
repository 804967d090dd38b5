"""The README's chart: `auto` beside the solvers that people most often use in Python.

python -m bench.overview
"""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

import gpa
from bench.common import publish, save_chart, table
from bench.trials import errors, share_of_targets

DIM, RUNS, BUDGETS = 10, 5, (3000, 30_000)
SOLVERS: dict[str, Any] = {
    "gpa.minimize": gpa.Auto(),
    "pycma, with restarts": "pycma",
    "minionpy's ARRDE": "ARRDE",
    "SciPy's dual_annealing": "SciPy's annealing",
    "pygmo's sade": "pygmo's sade",
    "SciPy's differential_evolution": "SciPy's DE",
}


def chart(shares: np.ndarray) -> None:
    figure = Figure((9, 2.9), layout="constrained")
    axes = figure.subplots(1, len(BUDGETS), sharey=True)
    colours = ["#0072b2", *["#999999"] * (len(SOLVERS) - 1)]
    for ax, budget, column in zip(axes, BUDGETS, shares.T, strict=True):
        ax.bar_label(ax.barh(list(SOLVERS), column, color=colours), fmt="{:.0%}", padding=3)
        ax.set(title=f"with {budget:,} evaluations", xlim=(0, 1), xticks=[])
        ax.spines[["top", "right", "bottom"]].set_visible(False)
    axes[0].invert_yaxis()
    figure.supxlabel(
        f"share of accuracy targets reached on BBOB's 24 functions of {DIM} variables", size=10
    )
    save_chart(figure, "quality.svg")


def main() -> None:
    shares = np.array(
        [
            [share_of_targets(errors(solver, "bbob", DIM, b, RUNS)[..., 1]) for b in BUDGETS]
            for solver in SOLVERS.values()
        ]
    )
    rows = [[name, *(f"{s:.3f}" for s in row)] for name, row in zip(SOLVERS, shares, strict=True)]
    header = ["share of targets", *(f"{budget:,} evaluations" for budget in BUDGETS)]
    publish("results.md", "overview", table(header, rows))
    chart(shares)


if __name__ == "__main__":
    main()
