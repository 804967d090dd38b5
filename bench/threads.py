"""What threads gain on cheap objectives, and how long worker processes take to start.

python -m bench.threads
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numba
import numpy as np

import gpa
from bench.common import machine, publish, python, seconds, table, timed
from gpa.parallel import core_count
from gpa.problems import cec2013, soco

DIM = 20
START = """
import time, gpa
def run(workers):
    began = time.perf_counter()
    gpa.DE().minimize(lambda x: x @ x, [(-5, 5)] * 20, seed=1, max_evals=60, workers=workers)
    return time.perf_counter() - began
run(1)
print(run(2))
"""


def compiled(rounds: int) -> Any:
    """A sphere with ripples, whose cost grows with `rounds`."""

    @numba.cfunc("double(intc, CPointer(double))")
    def rippled(n: int, x: Any) -> float:
        total = 0.0
        for i in range(rounds):
            value = x[i % n]
            total += value * value + 0.1 * np.sin(value + i)
        return total

    return rippled


def compiled_run(microseconds: float) -> tuple[Callable[..., Any], float]:
    """A run on a compiled objective of about that cost, and its cost for each evaluation."""

    def run_of(rounds: int) -> tuple[Callable[..., Any], float]:
        run = partial(gpa.GPALS_DE().minimize, compiled(rounds), [(-5, 5)] * DIM, seed=1)
        return run, 1e6 * timed({"": run}, 7)[""] / run().nfev

    return run_of(round(100 * microseconds / run_of(100)[1]))


def speed_ups(run: Callable[..., Any], counts: tuple[int, ...], time: float = 0.25) -> list[float]:
    """Of each number of threads, as the median ratio to the serial run just before."""
    repeats = min(max(int(time / seconds(run)), 7), 61)
    rounds = np.array(
        [[seconds(partial(run, workers=n)) for n in (1, *counts)] for _ in range(repeats)]
    )
    return list(np.median(rounds[:, :1] / rounds[:, 1:], axis=0))


def unrelated(run: Callable[..., Any]) -> float:
    """The gain of two whole runs side by side, which is the most that these cores can give."""
    with ThreadPoolExecutor(2) as pool:

        def both() -> None:
            for future in [pool.submit(run), pool.submit(run)]:
                future.result()

        return float(np.median([2 * seconds(run) / seconds(both) for _ in range(15)]))


def main() -> None:
    counts, method = (2, 4 * core_count()), gpa.GPALS_DE()
    run, cost = compiled_run(2)
    named: dict[str, Callable[..., Any]] = {
        f"Compiled, {cost:.1f} µs, n = {DIM}": run,
        "CEC-2013 f28, n = 30": partial(method.minimize, cec2013(28, 30), seed=1),
    }
    rows = [
        [name, *(f"{s:.2f}" for s in (*speed_ups(run, counts, 9), unrelated(run)))]
        for name, run in named.items()
    ]
    for suite, make, last, dims in (
        ("SOCO", soco, 19, (50, 500)),
        ("CEC-2013", cec2013, 28, (10, 30)),
    ):
        for dim in dims:
            runs = [
                partial(method.minimize, make(f, dim), seed=1, max_evals=100_000)
                for f in range(1, last + 1)
            ]
            found = np.array([speed_ups(run, counts) for run in runs]).T
            cells = [f"{s.min():.2f} (f{s.argmin() + 1}) to {s.max():.2f}" for s in found]
            rows.append([f"All of {suite}, n = {dim}", *cells, ""])
    start = np.median([float(python(START)) for _ in range(7)])
    publish(
        "speed.md",
        "threads",
        table(["objective", *(f"{count} threads" for count in counts), "two unrelated runs"], rows),
        f"Starting two worker processes for a run of one generation takes {start:.2f} s.",
        machine("numba"),
    )


if __name__ == "__main__":
    main()
