"""Runs each named method in turn with a checkpoint, and prints the bits of its result.

Arguments: folder, methods, seconds an evaluation, then options as JSON.
"""

import json
import os
import sys
import time
from pathlib import Path

from helpers import BOX, bits, bowl, brisk

folder, names, pause = Path(sys.argv[1]), sys.argv[2].split(","), float(sys.argv[3])
options = json.loads(sys.argv[4])
if options.pop("mpi", False):
    from mpi4py import MPI

    options["comm"] = MPI.COMM_WORLD


def objective(x):
    (folder / f"{os.getpid()}.pid").touch()
    time.sleep(pause)
    return bowl(x)


for name in names:
    result = brisk(name).minimize(objective, BOX, seed=1, checkpoint=folder / name, **options)
    os.write(1, f"{name} {bits(result)}\n".encode())
