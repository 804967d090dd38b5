"""The time of each row of `bench.speed`, as a multiple of the latest release's in the same run.

python -m bench.release [COMMIT]

The release is built from git. Two processes, one with each gpa, then take turns on every row.
"""

import compileall
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import gpa
from bench import races, yours
from bench.common import ROOT, machine, seconds, show, table
from bench.races import dot, ours, sphere
from gpa import _core
from gpa.problems import cec2013, soco

LATEST = "5a6f88b"
PAIRS, REPEATS = 7, 6  # of processes, since where one lies in memory shows in its times
Action = Callable[[], Any]


def _each(*actions: Action) -> Action:
    return lambda: [action() for action in actions]


def _started(program: str) -> Action:
    """In a fresh process, whose folder decides which gpa it imports."""
    command, folder = [sys.executable, "-c", program], Path(gpa.__file__).parent.parent
    return partial(subprocess.run, command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def _sweep() -> None:
    with tempfile.TemporaryDirectory() as out:
        gpa.study.sweep(out=out, suite="soco", dims=50, runs=1, methods="gpals-de", workers=1)


def _on_any_objective() -> Iterator[tuple[str, Action]]:
    yield "Python `x.dot(x)`, GPALS-DE", partial(ours(gpa.GPALS_DE(), dot, 50), 60_000)
    for dim in 50, 500:
        runner = ours(gpa.GPALS_DE(), sphere, dim, vectorized=True)
        yield f"NumPy sphere, GPALS-DE, n = {dim}", partial(runner, 60_000)
    for kind in gpa.SHADE, gpa.LSHADE:
        runner = ours(kind(pop_size=60), sphere, 50, vectorized=True)
        yield f"NumPy sphere, {kind.name}", partial(runner, 30_000)
    for path, runner, _, _, evals in yours.comparisons():
        yield path, partial(runner, evals)
    bounds = [(0.1, 5)] * yours.DIM
    yield (
        "`least_squares`",
        partial(gpa.least_squares, yours.Model(), bounds, seed=1, max_evals=9000),
    )
    yield (
        "`cmaes`, n = 10 to 100",
        _each(*(partial(ours(gpa.CMAES(), dot, n), 2000) for n in (10, 40, 100))),
    )


def _on_built_in_problems() -> Iterator[tuple[str, Action]]:
    for path, runner, _, evals in races.built_in_rows():
        yield path, partial(runner, evals)
    for dim in 30, 50:
        runners = (ours(gpa.DE(CR=0.5), cec2013(f, dim)) for f in range(1, 29))
        yield f"CEC-2013, all 28, n = {dim}", _each(*(partial(run, 3000) for run in runners))
    for dim in 50, 500:
        runners = (ours(gpa.DE(CR=cr), soco(f, dim)) for f in range(1, 20) for cr in (0.5, 0.9))
        yield f"SOCO, all 19, n = {dim}", _each(*(partial(run, 20_000) for run in runners))
    for method in gpa.GPALS_DE(), gpa.DEGPOA():
        yield f"{method.name}, SOCO f1, n = 50", partial(method.minimize, soco(1, 50), seed=1)
    yield "A sweep of SOCO, n = 50", _sweep


def rows() -> Iterator[tuple[str, Action]]:
    yield from _on_any_objective()
    yield from _on_built_in_problems()
    a, x = np.ones((50, 50)), np.linspace(0.1, 30, 3000)
    names: list[Any] = ["sin", "cos", "exp", "log", "pow"]
    kernels = partial(_core.multiply, a, a), *(partial(_core.apply, name, x, x) for name in names)
    yield "Rotations and elementary functions", _each(*kernels * 300)
    yield "A run of 60 evaluations", _each(*[partial(ours(gpa.DE(), dot, 5), 60)] * 100)
    for program in "import gpa", "from gpa import GPALS_DE":
        yield f"`{program}`", _started(program)
    yield "`gpa --help`", _started("from gpa.cli import cli; cli(['--help'])")


def serve() -> None:
    """Times each row that it is asked for."""
    assert Path(gpa.__file__).parent.parent == Path(sys.argv[1])
    actions = dict(rows())
    for line in sys.stdin:
        print(seconds(actions[line.rstrip("\n")]), flush=True)


def _built(commit: str, folder: Path) -> Path:
    subprocess.run(["git", "clone", "-q", ROOT, folder / "source"], check=True)
    subprocess.run(["git", "checkout", "-q", commit], cwd=folder / "source", check=True)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target"]
    subprocess.run([*pip, str(folder / "built"), str(folder / "source")], check=True)
    return folder / "built"


def _server(home: Path) -> "subprocess.Popen[str]":
    compileall.compile_dir(home / "gpa", quiet=1)  # as installing does
    program = "import sys; sys.path.insert(0, sys.argv[1]); import bench.release as r; r.serve()"
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", program, home], cwd=ROOT, text=True, **pipes)


def _time(server: Any, row: str) -> float:
    print(row, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def _ratios(new: Any, old: Any, row: str) -> Iterator[float]:
    """Of pairs of times, which alternate in who goes first."""
    _time(new, row), _time(old, row)  # the first run imports
    for repeat in range(REPEATS):
        times = {server: _time(server, row) for server in (new, old)[:: 1 if repeat % 2 else -1]}
        yield times[new] / times[old]


if __name__ == "__main__":
    [commit] = sys.argv[1:] or [LATEST]
    ratios: dict[str, list[float]] = {row: [] for row, _ in rows()}
    with tempfile.TemporaryDirectory() as folder:
        built = _built(commit, Path(folder))
        for _ in range(PAIRS):
            with _server(built) as old, _server(ROOT) as new:
                for row, found in ratios.items():
                    found += _ratios(new, old, row)
    medians = [[row, f"{statistics.median(found):.2f}"] for row, found in ratios.items()]
    show(table(["", f"time, with {commit}'s as 1"], medians), machine())
