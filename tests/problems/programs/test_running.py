"""What surrounds a program: its disk, signals, its environment and what it leaves running."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import pandas as pd
import pytest
from helpers import (
    PYTHON,
    WINDOWS,
    bits,
    finish,
    is_alive,
    mpiexec,
    output,
    posix_only,
    run,
    send,
    start,
    wait_until,
    windows_only,
    with_small_files,
)

import gpa

RUN = {"seed": 1, "max_evals": 4, "method": "de"}
# It starts a child, one without the environment, and one in a session of its own.
STRAYS = """\
import os, subprocess, sys, time
sleeper = [sys.executable, "-Sc", "import time; time.sleep(100)"]
bare = dict(SYSTEMROOT=os.environ.get("SYSTEMROOT", ""))
def note(pid):
    open(os.path.join(os.environ["HERE"], "%d.pid" % pid), "w").close()
for how in (dict(), dict(env=bare), dict(start_new_session=True)):
    note(subprocess.Popen(sleeper, **how).pid)
"""


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HERE", str(tmp_path))


def shell(script, **options):
    return gpa.Command(["sh", "-c", script, "sh", "{0}"], **options)


def python(code):
    return gpa.Command([*PYTHON, "-c", code, "{0}"])


def in_python(script, options="", **settings):
    """A call in a process of its own, which has no terminal."""
    argv = ["sh", "-c", script, "sh", "{0}"] if isinstance(script, str) else script.argv
    call = f"gpa.minimize(gpa.Command({argv}, **{settings}), [(0, 1)], **{RUN}, {options})"
    return [sys.executable, "-c", f"import gpa; {call}"]


def strays():
    return [int(path.stem) for path in Path().glob("*.pid")]


@pytest.mark.parametrize(
    "way", ["serial", "threads", "failure", "call", pytest.param("terminal", marks=posix_only)]
)
def test_nothing_that_a_program_starts_outlives_the_run(way, monkeypatch):
    if not WINDOWS:
        monkeypatch.setattr("gpa._system.posix.warden._has_terminal", lambda: way == "terminal")
    started = STRAYS.replace("env=bare", "") if way == "terminal" else STRAYS
    command = python(started + ("sys.exit(1)" if way == "failure" else "print(sys.argv[1])"))
    # The traceback keeps the run's objects alive.
    with pytest.raises(gpa.CommandError) if way == "failure" else nullcontext() as _kept:
        if way == "call":
            command([0])
        else:
            with ThreadPoolExecutor(2) if way == "threads" else nullcontext() as workers:
                gpa.minimize(command, [(0, 1)], workers=workers, **RUN)
    assert len(strays()) == (3 if way in ("failure", "call") else 12)
    wait_until(lambda: not any(map(is_alive, strays())), 10)


def test_a_server_that_one_evaluation_starts_serves_the_next():
    program = """if True:
        import os, subprocess, sys, time
        beats = os.path.join(os.environ["HERE"], "beats")
        server = "import os\\nwhile os.write(2, b'busy' * 9999): open(%r, 'a').write('x')"
        if not os.path.exists(beats):
            open(beats, "w").close()
            subprocess.Popen([sys.executable, "-Sc", server % beats])
        enough, deadline = os.path.getsize(beats) + 100, time.time() + 20
        while os.path.getsize(beats) < enough:
            assert time.time() < deadline
        print(sys.argv[1])"""
    assert gpa.minimize(python(program), [(0, 1)], **RUN).success


@pytest.mark.parametrize("what", ["interrupt", "terminate", "kill"])
def test_nothing_outlives_a_run_that_is_killed(what, tmp_path):
    (tmp := tmp_path / "tmp").mkdir()
    hanging = python(STRAYS + "note(os.getpid()); time.sleep(100)")
    process = start(in_python(hanging), env={"TMPDIR": str(tmp)})
    wait_until(lambda: len(strays()) == 4)
    send(process, what)
    finish(process, timeout=30)
    wait_until(lambda: not any(map(is_alive, strays())), 30)
    if WINDOWS:  # where the next run removes the folder
        output(in_python(python("print(1)")), env={"TMPDIR": str(tmp)})
    wait_until(lambda: not list(tmp.iterdir()), 30)


@windows_only
def test_a_program_whose_console_is_closed_is_run_again_and_never_recorded():
    call = {**RUN, "max_evals": 1, "on_error": "worst", "record": "r.csv"}
    ended = python(
        "import os; open(os.environ['HERE'] + '/tries', 'a').write('x'); os._exit(-1073741510)"
    )
    assert "CONTROL_C_EXIT" in gpa.minimize(ended, [(0, 1)], **call).message
    assert pd.read_csv("r.csv").empty and Path("tries").read_text() == "xx"


@pytest.mark.parametrize(
    "ending", ["kill -TERM $$", "exit 143", "echo 'process killed (SIGTERM)' >&2; exit 1"]
)
@posix_only
def test_a_program_that_is_told_to_end_is_run_again(ending):
    command = shell(f'if mkdir "$HERE/once"; then {ending}; fi; echo $1')
    result = gpa.minimize(command, [(0, 1)], on_error="worst", **RUN)
    assert bits(result) == bits(gpa.minimize(lambda x: x[0], [(0, 1)], **RUN))


@posix_only
def test_a_program_that_is_always_told_to_end_fails_but_is_not_recorded():
    call = {**RUN, "max_evals": 1, "on_error": "worst", "record": "r.csv"}
    assert "SIGTERM" in gpa.minimize(shell("kill -TERM $$"), [(0, 1)], **call).message
    assert pd.read_csv("r.csv").empty


@pytest.mark.slow
@posix_only
def test_what_a_program_prints_as_its_job_is_ended_is_not_recorded():
    """The scheduler reaches the worker and the program long before the run itself."""
    script = """trap 'echo -7; exit' TERM; cd "$HERE"; touch $PPID.pid $$.pid; sleep 1000 & wait"""
    process = start(in_python(script, "timeout=99, record='r.csv', on_error='worst'"))
    wait_until(lambda: len(strays()) == 2)
    for pid in strays():
        os.kill(int(pid), signal.SIGTERM)
    wait_until(lambda: len(strays()) == 3)
    process.terminate()
    assert finish(process).returncode == -signal.SIGTERM
    assert pd.read_csv("r.csv").empty


@posix_only
def test_a_failure_just_before_the_runs_own_signal_is_taken_back():
    steps = 'mkdir "$HERE/a" && echo 7 && exit; mkdir "$HERE/b" && exit 1; kill $PPID; sleep 1000'
    done = run(in_python(steps, "record='r.csv', on_error='worst'"))
    assert done.returncode == -signal.SIGTERM and Path("b").exists()
    assert list(pd.read_csv("r.csv").value) == [7]


def on_a_small_disk(command):
    """In a namespace of its own."""
    Path("small").mkdir()
    mount = 'mount -t tmpfs -o size=64k none small && TMPDIR="$PWD/small" exec "$@"'
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, "sh"]
    if run(["env", *prefix, "true"]).returncode:
        pytest.skip("this system lets no user mount a disk")
    return run([*prefix, *command])


FILL = "cat /dev/zero > filler 2> /dev/null; "


@pytest.mark.parametrize(
    ("script", "settings"),
    [
        (f"printf '%4095s' 1 > out; {FILL} echo 2345 >> out 2> /dev/null; true", {"output": "out"}),
        (f"{FILL} env echo $1 > out; rm filler; exit 1", {"output": "out"}),
        ("echo $1", {"files": "large"}),
    ],
    ids=["cut short", "noticed", "copying"],
)
@posix_only
@pytest.mark.slow
def test_a_full_disk_gives_no_value_and_no_stored_failure(script, settings):
    Path("large").write_bytes(bytes(100_000))
    done = on_a_small_disk(in_python(script, "on_error='worst', record='r.csv'", **settings))
    assert done.returncode and "make room, or set TMPDIR" in done.stderr
    assert pd.read_csv("r.csv").empty


@posix_only
def test_what_is_printed_is_whole_though_the_disk_was_full():
    script = f"printf '%4095s' 1; {FILL} echo 2345; rm filler"
    assert not on_a_small_disk(in_python(script, "record='r.csv'")).returncode
    assert list(pd.read_csv("r.csv").value) == [12345] * 4


@posix_only
def test_a_limit_on_the_size_of_files_is_no_fault_of_the_point():
    command = in_python("seq 99999 > out", "on_error='worst'", output="out")
    done = run(command, **with_small_files(9999))
    assert "no fault of the point" in done.stderr


def test_settings_for_mpi_reach_the_program_without_a_launcher(monkeypatch):
    monkeypatch.setenv("OMPI_MCA_orte_base_help_aggregate", "7")
    assert python("import os; print(os.environ['OMPI_MCA_orte_base_help_aggregate'])")([0]) == 7


@pytest.mark.mpi
@pytest.mark.parametrize("launched", [False, True])
@pytest.mark.exhaustive
def test_a_program_that_uses_mpi_runs_under_a_communicator(launched):
    Path("model.py").write_text("from mpi4py import MPI\nprint(MPI.COMM_WORLD.size)\n")
    argv = [*map(str, mpiexec(1) * launched), sys.executable, "model.py", "{0}"]
    call = f"gpa.minimize(gpa.Command({argv}), [(0, 1)], comm=MPI.COMM_WORLD, **{RUN})"
    program = f"import gpa; from mpi4py import MPI; assert {call}.fun == 1"
    output([*mpiexec(2), sys.executable, "-c", program])
