"""What gpa costs by itself, and how far its kernels are from NumPy's."""

import compileall
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import gpa
from bench.common import medians, peak_megabytes, python, table, timed
from gpa import _core
from gpa.problems import soco


def soco_costs() -> str:
    """Over the whole budget, and so with whatever slows the end of a run."""
    settings = [(dim, rate) for dim in (50, 500) for rate in (0.5, 0.9)]
    rows, worst = [], 0.0
    for function in range(1, 20):
        row = [f"f{function}"]
        for dim, rate in settings:
            run = partial(gpa.DE(CR=rate).minimize, soco(function, dim), seed=1)
            times = timed(
                {"all": run, "start": partial(run, max_evals=1000 * dim)}, 1 + 2 * (dim < 99)
            )
            row.append(f"{times['all'] / (5000 * dim) * 1e9:.0f}")
            worst = max(worst, times["all"] / times["start"] / 5)
        rows.append(row)
    header = ["ns per evaluation", *(f"n = {dim}, CR = {rate}" for dim, rate in settings)]
    note = f"A whole run costs at most {worst:.1f} times as much per evaluation as its first fifth."
    return f"{table(header, rows)}\n\n{note}"


def share_outside_c_loop(method: gpa.Method) -> float:
    """Of a run on SOCO f1 at n = 50: checks, controller, cloning and the result."""
    inside, problem, seeds = [0.0], soco(1, 50), iter(range(10**6))

    def evolve(*args: Any) -> Any:
        began = time.perf_counter()
        outcome = _core.evolve(*args)
        inside[0] += time.perf_counter() - began
        return outcome

    def measure() -> float:
        inside[0], began = 0, time.perf_counter()
        method.minimize(problem, seed=next(seeds))
        return 1 - inside[0] / (time.perf_counter() - began)

    with mock.patch("gpa.jobs.task.evolve", evolve):
        return medians({"share": measure}, 51)["share"]


def _repeated(function: Callable[..., Any], *args: Any) -> Callable[[], Any]:
    return lambda: [function(*args) is None for _ in range(300)]


def against_numpy() -> Iterator[tuple[str, str]]:
    rng = np.random.default_rng(1)
    for dim in (30, 50, 100):
        a, b = rng.random((dim, dim)), rng.random((dim, 72))  # whole blocks on every path
        times = timed(
            {"gpa": _repeated(_core.multiply, a, b), "numpy": _repeated(np.matmul, a, b)}, 15
        )
        yield f"rotating 72 points, n = {dim}", f"{times['numpy'] / times['gpa']:.2f}"
    x, y = rng.uniform(0.1, 30, (2, 3000))
    names: list[Any] = ["sin", "cos", "exp", "log", "pow"]
    for name in names:
        args = (x, y) if name == "pow" else (x,)
        theirs = getattr(np, name.replace("pow", "power"))
        times = timed(
            {"gpa": _repeated(_core.apply, name, *args), "numpy": _repeated(theirs, *args)}
        )
        yield f"`{name}` of 3,000 numbers", f"{times['numpy'] / times['gpa']:.2f}"


def own_costs() -> Iterator[tuple[str, str]]:
    for method in (gpa.GPALS_DE(), gpa.DEGPOA()):
        yield (
            f"share of a {method.name} run outside the C loop, SOCO f1, n = 50",
            f"{share_outside_c_loop(method):.1%}",
        )
    compileall.compile_dir(Path(gpa.__file__).parent, quiet=1)  # as installing does
    programs = ["import numpy", "import gpa", "from gpa import GPALS_DE"]
    command = [Path(sys.executable).with_name("gpa"), "--help"]
    actions: dict[str, Callable[[], Any]] = {
        program: partial(python, program) for program in programs
    }
    actions["gpa --help"] = partial(subprocess.run, command, check=True, capture_output=True)
    times = timed(actions, 11)
    for name in list(actions)[1:]:
        yield (
            f"`{name}`, as a multiple of `import numpy`",
            f"{times[name] / times[programs[0]]:.2f}",
        )
    run = "import gpa; gpa.GPALS_DE().minimize(gpa.problems.soco(5, {}), seed=1)"
    extra = peak_megabytes(run.format(1000)) - peak_megabytes(run.format(10))
    yield "peak memory of GPALS-DE at n = 1000, beyond that at n = 10", f"{extra:.1f} MB"
