"""Scenarios for mpiexec. Each rank writes what it saw to <folder>/<rank>.json."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

from engines.test_custom_algorithms import Climber
from helpers import BOX, bits, bowl, brisk
from mpi4py import MPI
from scipy.optimize import NonlinearConstraint

import gpa
from gpa.parallel.mpi.runner import RankRunner

comm = MPI.COMM_WORLD


def slow(x):
    time.sleep(2e-3)
    return bowl(x)


def same_bits():
    """Everything is sent, however cheap, so that small runs take the parallel paths."""
    RankRunner.worth_spreading, RankRunner._dealing_cost = 0, lambda self, task: 0
    circle = NonlinearConstraint(lambda x: x @ x, 0, 3)
    cases = [
        (bowl, BOX, {"seed": 1, "max_evals": 401}),
        (
            bowl,
            BOX,
            {"max_evals": 250, "constraints": circle, "integrality": [1, 0, 0, 0], "patience": 120},
        ),
        (bowl, BOX, {"seed": 3, "max_evals": 400, "target": 4, "vectorized": True}),
        (gpa.problems.soco(14, 9), None, {"seed": 4, "max_evals": 1000}),
    ]
    seen = []
    for method in [
        *map(brisk, gpa.METHODS),
        gpa.GPAM(Climber(), primary_iterations=2, secondary_iterations=2),
    ]:
        for f, bounds, options in cases:
            shared = method.minimize(f, bounds, comm=comm, **options)
            alone = method.minimize(f, bounds, **options | {"seed": shared.seed})
            seen.append([method.name, bits(shared), bits(alone)])
    return seen


def who_evolves():
    class Traced(Climber):
        def select(self, members, points, scores, parameters, rng):
            evolved.append(parameters)
            super().select(members, points, scores, parameters, rng)

    def counted(x):
        counts.append(1)
        return slow(x)

    evolved, counts, calls = [], [], []
    method = gpa.GPAM(Traced(), primary_iterations=2, secondary_iterations=3)
    method.minimize(counted, BOX, seed=1, max_evals=400, comm=comm, callback=calls.append)
    return {"generations": len(evolved), "evaluations": len(counts), "callbacks": len(calls)}


def cheap_work():
    counts = []
    gpa.DE(pop_size=4).minimize(
        lambda x: counts.append(1) or 0.0, BOX, seed=1, max_evals=4000, comm=comm
    )
    return len(counts)


def large_points():
    """Such messages move only while both ends are inside MPI."""
    RankRunner.worth_spreading = 0
    call, options = (max, [(0, 1)] * 30_000), {"seed": 1, "max_evals": 96}
    method = gpa.DE(pop_size=24)
    return bits(method.minimize(*call, comm=comm, **options)) == bits(
        method.minimize(*call, **options)
    )


def halves():
    half = comm.Split(comm.rank % 2)
    method, options = brisk("degpa"), {"seed": comm.rank % 2, "max_evals": 200}
    return bits(method.minimize(slow, BOX, comm=half, **options)) == bits(
        method.minimize(bowl, BOX, **options)
    )


def failures():
    def failing_on(rank, after):
        calls = iter(range(after))

        def fragile(x):
            if comm.rank == rank and next(calls, None) is None:
                raise KeyError(f"lost on {rank}")
            return slow(x)

        return fragile

    def refuse(result):
        raise OverflowError("in the callback")

    attempts = [
        (failing_on(0, 3), {}),
        (failing_on(1, 0), {}),
        (failing_on(2, 30), {}),  # inside a secondary population
        (slow, {"callback": refuse}),
        (slow, {"seed": comm.rank // 2}),
        (slow, {"max_evals": 900 + comm.rank}),
        (slow, {"x0": [9 * (comm.rank == 1)] * 4}),
        (slow, {"checkpoint": Path(sys.argv[2], "absent", "run")}),
    ]
    seen = []
    for f, options in attempts:
        try:
            brisk("degpa").minimize(f, BOX, comm=comm, **{"seed": 1, "max_evals": 900} | options)
        except Exception:
            seen.append(traceback.format_exc())
    return seen


def simulators():
    def unruly(x):
        if x[0] > 4:
            os.abort() if x[1] > 0 else time.sleep(1000)
        return bowl(x)

    def counted(x):
        calls.append(1)
        time.sleep(pause)
        return x - 1

    method, run, seen = gpa.DE(pop_size=20), {"seed": 1, "max_evals": 40}, {}
    tamed = method.minimize(unruly, BOX, timeout=0.5, on_error="worst", comm=comm, **run)
    expected = method.minimize(lambda x: float("nan") if x[0] > 4 else bowl(x), BOX, **run)
    seen["timeout"] = bits(tamed) == bits(expected) and tamed.nfail == expected.nfail > 0
    calls, pause = [], 0.002
    alone = gpa.least_squares(counted, BOX, **run)
    for name in ("first", "repeated"):
        calls = []
        fit = gpa.least_squares(counted, BOX, comm=comm, record=Path(sys.argv[2], "r.csv"), **run)
        seen[name] = bits(fit) == bits(alone), comm.allreduce(len(calls))
    calls, pause = [], 0.25
    late = gpa.least_squares(counted, BOX, gpa.DE(pop_size=100), comm=comm, max_time=1)
    seen["max_time"] = late.nfev == comm.allreduce(len(calls)) <= 6 * comm.size
    return seen


Path(sys.argv[2], f"{comm.rank}.json").write_text(json.dumps(globals()[sys.argv[1]]()))
