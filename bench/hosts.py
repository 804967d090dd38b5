"""Speed-ups of one run across the three hosts of tools/cluster, beside the best schedules.

It is part of bench.parallel, and needs what that tool needs.
"""

import heapq
import json
import random
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import gpa
from bench.common import ROOT, seconds, table

BOUNDS, OPTIONS = [(-5, 5)] * 10, {"seed": 1, "max_evals": 1200}
DURATIONS: dict[str, Callable[[random.Random], float]] = {
    "40 ms ± 50%": lambda chance: chance.uniform(0.02, 0.06),
    "40 ms, and one in twenty 400 ms": lambda chance: 0.4 if chance.random() < 0.05 else 0.04,
}
LAUNCHERS = {
    "Open MPI 4.1": ["env", "MPI4PY_MPIABI=openmpi", "srun", "--mpi=pmix"],
    "MPICH": ["srun", "--mpi=pmi2"],
}


def duration(case: str, x: Any) -> float:
    return DURATIONS[case](random.Random(x.tobytes()))


def timed_run(case: str, comm: Any = None) -> tuple[float, list[float]]:
    """The seconds and the best point."""

    def objective(x: Any) -> Any:
        time.sleep(duration(case, x))
        return x @ x

    gpa.minimize(sum, [(0, 1)], max_evals=1)  # the imports
    if comm is not None:
        comm.Barrier()
    found: list[Any] = []
    options: Any = OPTIONS | {"comm": comm}
    taken = seconds(lambda: found.append(gpa.GPALS_DE().minimize(objective, BOUNDS, **options)))
    return taken, found[0].x.tolist()


def across_hosts(case: str, launcher: list[str], ranks: int) -> Any:
    program = (
        "import json; from mpi4py.MPI import COMM_WORLD as comm; from bench import hosts\n"
        f"found = hosts.timed_run({case!r}, comm)\n"
        "if not comm.rank: print(json.dumps(found))"
    )
    spread = ["-K", "--nodes=3", f"--ntasks={ranks}", "--distribution=cyclic"]
    command = [str(ROOT / "tools" / "cluster"), *launcher, *spread, sys.executable, "-c", program]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=ROOT).stdout)


def limits(case: str, ranks: int) -> tuple[float, float]:
    """The speed-ups if messages took no time: with each point going to the first free rank, and
    at the bound that no schedule can beat, even one that knows every duration beforehand."""
    options: Any = OPTIONS
    run, total, blind, bound = gpa.GPALS_DE().start(BOUNDS, **options), 0.0, 0.0, 0.0
    while not run.done:
        points = run.ask()
        times, ends = [duration(case, x) for x in points], [0.0] * ranks
        for taken in times:
            heapq.heapreplace(ends, ends[0] + taken)
        total, blind = total + sum(times), blind + max(ends)
        bound += max(sum(times) / ranks, *times)
        run.tell([x @ x for x in points])
    return total / blind, total / bound


def measure() -> str:
    rows = []
    for case in DURATIONS:
        serial, best = timed_run(case)
        for ranks in (8, 16):
            runs = [across_hosts(case, launcher, ranks) for launcher in LAUNCHERS.values()]
            if any(x != best for _, x in runs):
                raise AssertionError(f"{ranks} ranks did not give the serial result")
            figures = [*(serial / taken for taken, _ in runs), *limits(case, ranks)]
            rows.append([case, ranks, *(f"{figure:.1f}" for figure in figures)])
    return table(["evaluation", "ranks", *LAUNCHERS, "first free rank", "upper bound"], rows)
