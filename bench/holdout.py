"""`auto` on problems that it was not tuned on, beside three peers.

    python -m bench.holdout [folder]

The problems are BBOB's 24 noiseless functions (Hansen, Finck, Ros and Auger, 2009), from ioh.
They were set aside before `auto` was designed. Do not tune on them.
"""

import sys
from typing import Any

import ioh
import minionpy
import numpy as np

import gpa
from bench.common import publish, table
from gpa import study
from gpa._types import Array
from gpa.study.definition.solvers import pycma, scipy_de
from gpa.study.reporting.blocks import Block

FUNCTIONS = range(1, 25)
# Dimension, evaluations per variable, runs.
SETTINGS = [(10, 500, 9), (10, 10_000, 7)]
SOLVED = 1e-9


class Bbob:
    """The error on instance 1 of a function. Unlike ioh's own objects, it can be pickled."""

    def __init__(self, function: int, dim: int) -> None:
        self.name, self.function, self.dim = f"bbob {function:02}", function, dim
        self.bounds, self.optimum = [(-5, 5)] * dim, 0.0
        self._problem: Any = None

    def __call__(self, x: Array) -> Array:
        self._problem = self._problem or ioh.get_problem(self.function, 1, self.dim)
        return np.array(self._problem(x.tolist())) - self._problem.optimum.y


def arrde(f: Any, bounds: Array, max_evals: int, seed: int) -> None:
    box = [tuple(pair) for pair in bounds.tolist()]
    options = {"algo": "ARRDE", "maxevals": max_evals, "seed": seed % 2**31}
    minionpy.Minimizer(lambda rows: f(rows).tolist(), box, **options).optimize()


def until_solved(f: Any, *task: Any, peer: str) -> None:
    """Stops a peer once it is below the floor, where more evaluations cannot change its result."""
    solved = False

    def watched(x: Any) -> Any:
        nonlocal solved
        values = f(x)
        if solved := np.min(values) < SOLVED:
            raise study.BudgetSpent
        return values

    try:
        if peer == "SciPy's DE":
            # In batches, as its fastest; that makes its generations synchronous.
            scipy_de(lambda x: watched(x.T), *task, vectorized=True, updating="deferred")
        else:
            (arrde if peer == "minionpy's ARRDE" else pycma)(watched, *task)
    except Exception:  # minionpy turns any into a RuntimeError
        if not solved:
            raise


def main(folder: str) -> None:
    peers = ["minionpy's ARRDE", "pycma with restarts", "SciPy's DE"]
    methods = {
        "auto": gpa.Auto(),
        **{peer: {"solver": until_solved, "peer": peer} for peer in peers},
    }
    rows = []
    for dim, per_dim, runs in SETTINGS:
        problems = [
            {"objective": Bbob(function, dim), "vectorized": True} for function in FUNCTIONS
        ]
        results = study.sweep(
            out=f"{folder}/{per_dim}",
            methods=methods,
            problems=problems,
            evals_per_dim=per_dim,
            runs=runs,
        )
        if results.failures:
            raise RuntimeError(results.failures[0]["failure"])
        block = Block(results, "own", dim)
        assert block.friedman is not None
        for label, rank in zip(block.labels, block.friedman.ranks, strict=True):
            title = f"n = {dim}, {per_dim}·n, {runs} runs" if label == "auto" else ""
            record = "" if label == "auto" else block.record("auto", label)
            rows.append([title, label, block.solved(label), f"{rank:.2f}", record])
    header = ["BBOB", "method", "solved of 24", "mean rank", "`auto`'s wins / losses / ties"]
    publish("auto.md", "holdout", table(header, rows))


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "results/holdout")
