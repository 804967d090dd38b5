import hashlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import gpa
from gpa import study
from gpa.study.execution import store

TESTS = Path(__file__).parent
ROOT = TESTS.parent
PROGRAMS = TESTS / "programs"
REFERENCE = ROOT.parent / "shared" / "reference"
GPA = [sys.executable, "-m", "gpa"]
BOX = [(-5, 5)] * 4

needs_reference = pytest.mark.skipif(
    not REFERENCE.is_dir(), reason="the organisers' values are not distributed with gpa"
)


def brisk(name):
    fields = gpa.METHODS[name].__dataclass_fields__
    wanted = {"primary_iterations": 3, "secondary_iterations": 2, "pop_size": 12}
    return gpa.get_method(name, **{key: value for key, value in wanted.items() if key in fields})


def bowl(x):
    """Rugged, and the same bits on one point and on rows."""
    y = x.T
    return sum((v - 1) * (v - 1) + abs(v % 1 - 0.5) for v in y) + 0.1 * y[0] * y[-1]


def bits(result):
    parts = [result.x.tolist(), result.fun, result.nfev, result.history.tolist(), result.trajectory]
    return hashlib.sha256(json.dumps([*parts, result.nit]).encode()).hexdigest()[:16]


def contents(folder):
    """Everything stored but the times; a doubled run would show twice."""
    results = study.load(folder)
    rows = [
        json.dumps({**record, **results.details(record), "seconds": 0, "details": 0})
        for record, _ in store.read_records(results.folder)
    ]
    return sorted(rows)


class Recorder:
    def __init__(self, function=bowl):
        self.function, self.points, self.values = function, [], []

    def __call__(self, x):
        self.points.append(x.copy())
        self.values.append(self.function(x))
        return self.values[-1]

    @property
    def seen(self):
        return np.array(self.points)


def start(command, **options):
    """A process in a group of its own, so that everything it starts can be killed."""
    paths = os.pathsep.join(filter(None, [str(TESTS), os.environ.get("PYTHONPATH")]))
    env = {**os.environ, "PYTHONPATH": paths, **options.pop("env", {})}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    command = list(map(str, command))
    return subprocess.Popen(command, env=env, text=True, start_new_session=True, **pipes | options)


def finish(process, timeout=120):
    try:
        out, err = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        kill_all(process)
        raise
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def run(command, timeout=120, **options):
    return finish(start(command, **options), timeout)


def output(command, **options):
    done = run(command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def family(pid):
    """The process and its descendants; MPI launchers put ranks in groups of their own."""
    rows = subprocess.run(["ps", "-Ao", "pid=,ppid="], capture_output=True, text=True).stdout
    parents = dict(tuple(map(int, row.split())) for row in rows.splitlines())
    found = [pid]
    for member in found:
        found += [child for child, parent in parents.items() if parent == member]
    return found


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return bool(state.stdout.strip()) and not state.stdout.strip().startswith("Z")


def kill_all(process):
    members = family(process.pid)
    for pid in members:
        try:
            os.kill(pid, signal.SIGKILL)
        except ProcessLookupError:
            continue
    process.communicate()
    wait_until(lambda: not any(map(is_alive, members)))


def wait_until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


def mpiexec(ranks):
    """The launcher beside this Python, from the mpich wheel, unless GPA_TEST_MPIEXEC names one."""
    launcher = os.environ.get("GPA_TEST_MPIEXEC", str(Path(sys.executable).parent / "mpiexec"))
    return [*launcher.split(), "-n", ranks]
