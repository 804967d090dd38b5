"""Speed-ups on processes, threads and MPI ranks, beside the model of docs/parallel.md.

python -m bench.parallel
"""

import math
import random
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import gpa
from bench.common import machine, medians, publish, python, seconds, table
from gpa.problems import cec2013, soco

MPIEXEC = str(Path(sys.executable).with_name("mpiexec"))
METHOD = gpa.GPALS_DE(primary_iterations=20, secondary_iterations=2)  # several cycles, briefly


def busy(x: Any) -> Any:
    """2 ms of this thread's processor time."""
    end = time.thread_time() + 2e-3
    while time.thread_time() < end:
        sum(range(200))
    return x @ x


def sleepy(x: Any) -> Any:
    time.sleep(random.Random(x.tobytes()).uniform(5e-3, 15e-3))
    return x @ x


def measure(case: str, **options: Any) -> float:
    """Seconds for one run, the start of any workers included."""
    gpa.minimize(sum, [(0, 1)], max_evals=1)  # the imports
    if "comm" in options:
        options["comm"].Barrier()  # every rank's
    if case in ("busy", "sleepy"):
        budget = 18_000 if case == "busy" else 1800
        return seconds(
            lambda: METHOD.minimize(
                globals()[case], [(-5, 5)] * 10, seed=1, max_evals=budget, **options
            )
        )
    problem = soco(4, 50) if case == "soco" else cec2013(28, 30)
    run = partial(gpa.GPALS_DE().minimize, problem, seed=1, **options)
    return medians({"run": partial(seconds, run)}, 15 if case == "soco" else 3)["run"]


def on_ranks(case: str, ranks: int) -> float:
    program = (
        "from mpi4py.MPI import COMM_WORLD as comm; from bench.parallel import measure\n"
        f"time = measure({case!r}, comm=comm)\nif not comm.rank: print(time)"
    )
    return float(python(program, MPIEXEC, "-n", str(ranks)))


def model(workers: int, mean: float, longest: float) -> float:
    """The speed-up of a generation of 60 points."""
    generation = math.ceil(60 / workers) * mean + (longest - mean) + 5e-5 * min(workers, 60)
    return 60 * mean / generation


def main() -> None:
    rows = []
    for case, title, ways, repeats in [
        ("busy", "2 ms of computing", {"2 processes": 2, "2 ranks": 2}, 1),
        ("sleepy", "5–15 ms of waiting", {"6 ranks": 6, "12 ranks": 12}, 1),
        ("soco", "built-in SOCO f4, n = 50", {"2 threads": 2, "2 ranks": 2}, 5),
        ("cec", "built-in CEC-2013 f28, n = 30", {"2 threads": 2, "2 ranks": 2}, 3),
    ]:
        measures = {"serial": partial(measure, case)}
        for way, count in ways.items():
            measures[way] = (
                partial(on_ranks, case, count)
                if "ranks" in way
                else partial(measure, case, workers=count)
            )
        times = medians(measures, repeats)
        for way, count in ways.items():
            durations = {"busy": (2e-3, 2e-3), "sleepy": (1e-2, 1.5e-2)}.get(case)
            expected = f"{model(count, *durations):.2f}" if durations else ""
            rows.append([title, way, f"{times['serial'] / times[way]:.2f}", expected])
    publish(
        "parallel.md",
        "speed-ups",
        table(["objective", "on", "speed-up", "model"], rows),
        machine("mpi4py", "mpich"),
    )


if __name__ == "__main__":
    main()
