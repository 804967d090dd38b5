"""An asynchronous run that notes each call: FOLDER record|checkpoint WORKERS|mpi TIMEOUT."""

import os
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from helpers import BOX, bits

import gpa

folder, kind, workers, timeout = sys.argv[1:]


def f(x):
    with Path(folder, "calls").open("a") as file:
        file.write(f"{os.getpid()} {x.tolist()}\n")
    time.sleep(0.005 * random.Random(x.tobytes()).lognormvariate(0, 1))
    return float(x @ x + abs(x[0] - 1))


options = {kind: f"{folder}/file", "checkpoint_every": 0, "timeout": float(timeout or 0) or None}
if workers == "mpi":
    from mpi4py import MPI

    options["comm"] = MPI.COMM_WORLD
else:
    options["workers"] = ThreadPoolExecutor(int(workers))
print(bits(gpa.minimize(f, BOX, asynchronous=True, seed=1, max_evals=150, **options)))
