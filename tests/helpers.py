import ctypes
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

import gpa
from gpa import study
from gpa._system.machine import CAN_FORK
from gpa.study.execution import store

TESTS = Path(__file__).parent
ROOT = TESTS.parent
PROGRAMS = TESTS / "programs"
REFERENCE = ROOT.parent / "shared" / "reference"
GPA = [sys.executable, "-m", "gpa"]
BOX = [(-5, 5)] * 4
PYTHON = [sys.executable, "-S"]  # for a small program, which starts sooner so
SLEEPER = [*PYTHON, "-c", "import time; time.sleep(100)"]
BARE = {k: v for k, v in os.environ.items() if k == "SYSTEMROOT"}  # the least environment
WINDOWS = sys.platform == "win32"
# Seconds in which a small program surely starts. Under emulation it needs more.
PAUSE = float(os.environ.get("GPA_TEST_PAUSE", 0.5))

posix_only = pytest.mark.skipif(WINDOWS, reason="it needs the signals, limits or tools of POSIX")
windows_only = pytest.mark.skipif(not WINDOWS, reason="it is about Windows")
needs_fork = pytest.mark.skipif(not CAN_FORK, reason="this system does not fork workers")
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


def hang_in_c():
    """It keeps the interpreter's lock."""
    ctypes.PyDLL("kernel32").Sleep(100_000) if WINDOWS else ctypes.PyDLL(None).sleep(100)


def start(command, **options):
    """A process in a group of its own, so that everything it starts can be killed."""
    paths = os.pathsep.join(filter(None, [str(TESTS), os.environ.get("PYTHONPATH")]))
    env = {**os.environ, "PYTHONPATH": paths, **options.pop("env", {})}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    command = list(map(str, command))
    apart = {"creationflags": subprocess.CREATE_NO_WINDOW} if WINDOWS else {"start_new_session": 1}
    return subprocess.Popen(command, env=env, text=True, **apart | pipes | options)


# Windows sends a key's event only to the console of the sender.
_PRESS = """\
import ctypes, signal, sys
kernel = ctypes.windll.kernel32
for number in (signal.SIGINT, signal.SIGBREAK):
    signal.signal(number, lambda *_: None)
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
assert kernel.GenerateConsoleCtrlEvent(int(sys.argv[2]), 0)
"""


def send(process, what):
    """Ctrl-C to all at its terminal, SIGTERM or else Ctrl-Break, or SIGKILL."""
    if what == "kill":
        process.kill()
    elif WINDOWS:
        if what == "terminate" and hasattr(ctypes.windll.ntdll, "wine_get_version"):
            kill_all(process)
            pytest.skip("Wine delivers no Ctrl-Break")
        run([*PYTHON, "-c", _PRESS, process.pid, ["interrupt", "terminate"].index(what)])
    elif what == "interrupt":
        os.killpg(process.pid, signal.SIGINT)
    else:
        process.terminate()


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
    with suppress(psutil.NoSuchProcess):
        return [pid, *(child.pid for child in psutil.Process(pid).children(recursive=True))]
    return [pid]


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.pid_exists(int(pid)) and (
            WINDOWS or psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        )
    return False


def kill(pid):
    with suppress(psutil.NoSuchProcess):
        psutil.Process(pid).kill()


def kill_all(process):
    members = family(process.pid)
    for pid in members:
        kill(pid)
    process.communicate()
    wait_until(lambda: not any(map(is_alive, members)))


def with_small_files(size):
    """The options of `start` under which no file may grow beyond so many bytes."""
    import resource

    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}


def compiled(source, folder, *flags):
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    command = ["cc", "-shared", "-fPIC", *flags, "-xc", "-", "-o", folder / "library.so"]
    subprocess.run(command, input=source, text=True, check=True)
    return ctypes.CDLL(str(folder / "library.so"))


def wait_until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


def mpiexec(ranks):
    """The launcher beside this Python, from the mpich wheel, unless GPA_TEST_MPIEXEC names one."""
    launcher = os.environ.get("GPA_TEST_MPIEXEC", str(Path(sys.executable).parent / "mpiexec"))
    return [*launcher.split(), "-n", ranks]
