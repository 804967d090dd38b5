"""How well `Auto(batch=64)` uses 64 workers, beside GPALS-DE with 64 members.

python -m bench.batches
"""

import math
import statistics
from typing import NamedTuple

import numpy as np

import gpa
from bench.common import show, table
from bench.suites import SUITES, bbob
from bench.trials import FLOOR, each

WORKERS, DIM, ROUNDS, RUNS = 64, 10, 1500, 5
METHODS = {"auto": gpa.Auto(batch=WORKERS), "gpals-de": gpa.GPALS_DE(pop_size=WORKERS)}


class Attempt(NamedTuple):
    method: str
    function: int
    run: int


def rounds_of(attempt: Attempt) -> tuple[int, int, list[tuple[int, float]]]:
    """The evaluations, the rounds, and each round that lowered the error, with that error. In a
    round each worker evaluates one point, or waits."""
    function, bounds, optimum, _ = bbob(attempt.function, DIM, attempt.run)
    run = METHODS[attempt.method].start(bounds, seed=attempt.run, max_evals=WORKERS * ROUNDS)
    evaluations, rounds, steps = 0, 0, [(0, math.inf)]
    while not run.done and rounds < ROUNDS and steps[-1][1] > FLOOR:
        values = function(run.ask())
        run.tell(values)
        for part in np.split(values, range(WORKERS, len(values), WORKERS))[: ROUNDS - rounds]:
            evaluations, rounds = evaluations + len(part), rounds + 1
            if (error := max(part.min() - optimum, FLOOR)) < steps[-1][1]:
                steps.append((rounds, error))
    return evaluations, rounds, steps


def main() -> None:
    functions = SUITES["bbob"][1]
    runs = {
        (method, function): each(
            rounds_of, [Attempt(method, function, r) for r in range(RUNS)], True
        )
        for method in METHODS
        for function in functions
    }

    def needed(method: str, function: int) -> float:
        """To reach the error at which GPALS-DE's median run ends."""
        goal = statistics.median(steps[-1][1] for *_, steps in runs["gpals-de", function])
        return statistics.median(
            next((rounds for rounds, error in steps if error <= goal * (1 + 1e-9)), math.inf)
            for *_, steps in runs[method, function]
        )

    rows = []
    for method, other in zip(METHODS, reversed(METHODS), strict=True):
        spent = [np.sum([run[:2] for run in runs[method, f]], axis=0) for f in functions]
        busy = [evaluations / rounds / WORKERS for evaluations, rounds in spent]
        first = [f"f{f}" for f in functions if needed(method, f) < needed(other, f)]
        named = f" ({', '.join(first)})" if 0 < len(first) < 6 else ""
        rows.append(
            [f"`{method}`", f"{np.mean(busy):.0%}", f"{min(busy):.0%}", f"{len(first)}{named}"]
        )
    header = ["method", "workers busy", "on its worst function", "functions with fewer rounds"]
    show(table(header, rows))


if __name__ == "__main__":
    main()
