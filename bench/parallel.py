"""Speed-ups on processes and MPI ranks, beside the model of docs/speed.md.

python -m bench.parallel
"""

import math
import os
import random
import shutil
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gpa
from bench import hosts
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


def slow_run(objective: str, **options: Any) -> float:
    """Seconds for one run, the start of any workers included."""
    gpa.minimize(sum, [(0, 1)], max_evals=1)  # the imports
    if "comm" in options:
        options["comm"].Barrier()  # every rank's
    f, budget = (busy, 18_000) if objective == "busy" else (sleepy, 1800)
    return seconds(lambda: METHOD.minimize(f, [(-5, 5)] * 10, seed=1, max_evals=budget, **options))


def built_in(suite: str, **options: Any) -> float:
    """The speed-up. These runs are brief, so they alternate with serial ones in one process."""
    problem, repeats = (soco(4, 50), 51) if suite == "soco" else (cec2013(28, 30), 5)
    run = partial(gpa.GPALS_DE().minimize, problem, seed=1)
    run()
    comm, usual = options.get("comm"), seconds(run)

    def measure(shared: bool) -> float:
        if comm is not None:
            comm.Barrier()
        if shared:
            return seconds(partial(run, **options))
        return seconds(partial(time.sleep, 1.5 * usual) if comm is not None and comm.rank else run)

    times = medians({"serial": partial(measure, False), "shared": partial(measure, True)}, repeats)
    return times["serial"] / times["shared"]


def on(way: str, function: Callable[..., float], case: str) -> float:
    count = int(way.split()[0])
    if "ranks" not in way:
        return function(case, workers=count)
    program = (
        "from mpi4py.MPI import COMM_WORLD as comm; from bench import parallel\n"
        f"figure = parallel.{function.__name__}({case!r}, comm=comm)\n"
        "if not comm.rank: print(figure)"
    )
    return float(python(program, MPIEXEC, "-n", str(count)))


def model(workers: int, mean: float, longest: float) -> float:
    """The speed-up of a generation of 60 points."""
    generation = math.ceil(60 / workers) * mean + (longest - mean) + 5e-5 * min(workers, 60)
    return 60 * mean / generation


def main() -> None:
    rows = []
    for case, title, ways, durations in [
        ("busy", "2 ms of computing", ["2 processes", "2 ranks"], (2e-3, 2e-3)),
        ("sleepy", "5–15 ms of waiting", ["6 ranks", "12 ranks"], (1e-2, 1.5e-2)),
    ]:
        serial = slow_run(case)
        for way in ways:
            expected = model(int(way.split()[0]), *durations)
            rows.append([title, way, f"{serial / on(way, slow_run, case):.2f}", f"{expected:.2f}"])
    for case, title in (("soco", "SOCO f4, n = 50"), ("cec", "CEC-2013 f28, n = 30")):
        rows.append([f"built-in {title}", "2 ranks", f"{on('2 ranks', built_in, case):.2f}", ""])
    publish(
        "speed.md",
        "speed-ups",
        table(["objective", "on", "speed-up", "model"], rows),
        machine("mpi4py", "mpich"),
    )
    if os.geteuid() == 0 and shutil.which("slurmd"):
        publish("speed.md", "hosts", hosts.measure())
    else:
        print("The figures across hosts were left as they are; see tools/cluster for its needs.")


if __name__ == "__main__":
    main()
