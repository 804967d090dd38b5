"""The share of the time that real workers are busy, with log-normal evaluation times.

    python -m bench.busy [processes] [ranks]

The table of ranks needs what tools/cluster needs.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import gpa
from bench.common import ROOT, Array, machine, publish, table
from bench.hosts import LAUNCHERS

BOUNDS, RANKS = [(-5, 5)] * 6, 16
EACH = {0.05: 100, 1: 15}  # evaluations for each worker, by their median time


def _sleeping(x: Array, median: float, folder: str) -> float:
    began = time.time()
    time.sleep(median * random.Random(x.tobytes()).lognormvariate(0, 1))
    with Path(folder, f"{os.uname().nodename} {os.getpid()}").open("a") as log:
        print(began, time.time(), file=log)
    return float(x @ x - np.cos(3 * x).sum())


def run(median: float, folder: str, count: int, **options: Any) -> None:
    f, budget = partial(_sleeping, median=median, folder=folder), EACH[median] * count
    gpa.Auto(batch=count).minimize(f, BOUNDS, seed=1, max_evals=budget, **options)


def share_busy(folder: str, workers: int) -> str:
    """From when all have started up to when the last point goes out; and of the whole run."""
    logs = [np.loadtxt(log, ndmin=2) for log in Path(folder).iterdir()]
    spans = np.concatenate(logs)
    windows = (max(log[0, 0] for log in logs), spans[:, 0].max()), (spans.min(), spans.max())
    shares = [np.diff(spans.clip(a, b)).sum() / (b - a) / workers for a, b in windows]
    return "{:.0%} ({:.0%})".format(*shares)


def processes() -> str:
    def cell(median: float, count: int, asynchronous: bool) -> str:
        with tempfile.TemporaryDirectory() as folder:
            run(median, folder, count, workers=count, asynchronous=asynchronous)
            return share_busy(folder, count)

    rows = [
        [
            f"{count} processes",
            f"{median:g} s",
            cell(median, count, True),
            cell(median, count, False),
        ]
        for count in (8, 32)
        for median in EACH
    ]
    return f"{table(['busy', 'median', 'asynchronous', 'in batches'], rows)}\n\n{machine()}"


def ranks() -> str:
    def cell(median: float, launcher: list[str]) -> str:
        with tempfile.TemporaryDirectory() as folder:
            program = (
                "from mpi4py.MPI import COMM_WORLD as comm; from bench import busy\n"
                f"busy.run({median}, {folder!r}, {RANKS - 1}, comm=comm, asynchronous=True)"
            )
            spread = ["-K", "--nodes=3", f"--ntasks={RANKS}", "--distribution=cyclic"]
            command = [str(ROOT / "tools" / "cluster"), *launcher, *spread, sys.executable]
            subprocess.run([*command, "-c", program], check=True, cwd=ROOT)
            return share_busy(folder, RANKS)

    rows = [
        [f"{RANKS} ranks", f"{median:g} s", *(cell(median, each) for each in LAUNCHERS.values())]
        for median in EACH
    ]
    return table(["busy", "median", *LAUNCHERS], rows)


TABLES = {"processes": processes, "ranks": ranks}

if __name__ == "__main__":
    for name in sys.argv[1:] or TABLES:
        publish("speed.md", f"busy {name}", TABLES[name]())
