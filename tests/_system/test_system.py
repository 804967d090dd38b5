import errno
import multiprocessing
import os
import selectors
import sys
import threading
from pathlib import Path

import psutil
import pytest
from helpers import (
    PYTHON,
    SLEEPER,
    WINDOWS,
    finish,
    is_alive,
    posix_only,
    run,
    start,
    wait_until,
    windows_only,
)

from gpa._system import commands, files, machine, processes, scratch
from gpa._system.child import Selector
from gpa._system.turns import being_first

LOCKS = [files.lock, files.hold]
# It prints the pids of a child in a session of its own, and of an orphan.
FAMILY = """\
import subprocess, time
child = subprocess.Popen(["sleep", "60"], start_new_session=True, env={})
orphan = subprocess.check_output("sleep 60 >/dev/null 2>&1 & echo $!", shell=True, text=True)
print(child.pid, orphan, end="", flush=True)
time.sleep(60)
"""


@pytest.mark.parametrize("lock", LOCKS)
def test_a_lock_keeps_other_processes_out_until_its_file_is_closed(lock, tmp_path):
    path = tmp_path / "file"
    other = (
        f"from gpa._system import files; print(files.{lock.__name__}(open({str(path)!r}, 'ab')))"
    )
    with path.open("ab") as file:
        assert lock(file)
        assert run([sys.executable, "-c", other]).stdout == "False\n"
    assert run([sys.executable, "-c", other]).stdout == "True\n"


@pytest.mark.parametrize("lock", LOCKS)
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
@posix_only
def test_a_file_system_without_locks_refuses_nobody(lock, code, tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", unsupported)
    monkeypatch.setattr("fcntl.fcntl", unsupported)
    with (tmp_path / "file").open("ab") as file:
        assert lock(file)


def test_a_failed_replacement_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "file").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), files.replacing(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [(each, each.read_bytes()) for each in tmp_path.iterdir()] == [(path, b"old")]


def test_a_file_is_replaced_though_a_reader_has_it_open_for_a_moment(tmp_path):
    (path := tmp_path / "file").write_bytes(b"old")
    (closing := threading.Timer(0.1, path.open("rb").close)).start()
    with files.replacing(path) as file:
        file.write(b"new")
    closing.join()
    assert path.read_bytes() == b"new"


@windows_only
def test_a_file_that_stays_open_is_left_whole_and_the_cause_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "PATIENCE", 0.1)
    (path := tmp_path / "file").write_bytes(b"old")
    with path.open("rb"), pytest.raises(PermissionError) as caught, files.replacing(path) as file:
        file.write(b"new")
    assert "another program may have it open" in files.cause_of(caught.value)
    assert [(each, each.read_bytes()) for each in tmp_path.iterdir()] == [(path, b"old")]


@posix_only
def test_removing_a_tree_leaves_what_it_links_to(tmp_path):
    (kept := tmp_path / "kept").write_text("x")
    kept.chmod(0o444)
    (deep := tmp_path / "top" / "a" / "b").mkdir(parents=True)
    (deep / "link").symlink_to(kept)
    for folder in (deep, deep.parent):
        folder.chmod(0)
    scratch.remove_tree(str(tmp_path / "top"))
    assert list(tmp_path.iterdir()) == [kept] and kept.stat().st_mode & 0o777 == 0o444


def test_more_connections_are_heard_than_windows_waits_for_at_once():
    pipes, selector = [multiprocessing.Pipe() for _ in range(130)], Selector()
    for number, (ours, _) in enumerate(pipes):
        selector.register(ours, selectors.EVENT_READ, number)
    assert selector.select(0.01) == []
    for number in (129, 61, 0):
        (sending := threading.Timer(0.02, pipes[number][1].send, [1])).start()
        assert [key.data for key, _ in selector.select(20)] == [number]
        pipes[number][0].recv()
        sending.join()


@pytest.mark.parametrize("on_windows", [False, True])
def test_a_command_is_split_as_its_system_writes_paths(on_windows, monkeypatch):
    monkeypatch.setattr(commands, "_ON_WINDOWS", on_windows)
    words = commands.split_words(r"""'C:\My Tools\a.exe' "O'Brien" #1 .\in""")
    assert words == [r"C:\My Tools\a.exe", "O'Brien", "#1", r".\in" if on_windows else ".in"]
    assert commands.split_words(commands.quoted("a b&c")) == ["a b&c"]


def test_wildcards_are_expanded_where_no_shell_has(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("s[1]-2", "s[1]-1", "s1-3"):
        Path(name).mkdir()
    found = commands.with_wildcards(["s[1]-*", "absent*"])
    assert found == [*(["s[1]-1", "s[1]-2"] if WINDOWS else ["s[1]-*"]), "absent*"]


def test_a_deed_is_left_to_whoever_has_done_it(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    firsts = []
    for deed, doer in [(b"a\r\n\x1a", 0), (b"a\r\n\x1a", 1), (b"b", 1), (b"b", 0)]:
        with being_first(deed, doer) as is_first:
            firsts.append(is_first)
    assert firsts == [True, False, True, False]


@posix_only
def test_all_that_a_process_started_is_killed_and_nothing_else(tmp_path):
    from gpa._system.posix.descendants import kill_descendants

    parent = start([sys.executable, "-c", FAMILY], env={scratch.SCRATCH: str(tmp_path)})
    bystander = start(SLEEPER)
    family = [parent.pid, *map(int, parent.stdout.readline().split())]
    assert len(family) == 3 and all(map(is_alive, family))
    kill_descendants(parent.pid, str(tmp_path))
    wait_until(lambda: not any(map(is_alive, family)), 10)
    assert finish(parent).returncode == processes.KILLED and is_alive(bystander.pid)
    bystander.kill()
    finish(bystander)


def test_only_a_process_that_has_surely_ended_has_died(monkeypatch):
    process = start([*PYTHON, "-c", ""])
    wait_until(lambda: processes.has_died(process.pid), 10)  # though it has not been reaped
    finish(process)
    assert processes.has_died(process.pid) and not processes.has_died(os.getpid())

    def hidden(pid):
        raise psutil.NoSuchProcess(pid)

    monkeypatch.setattr(psutil, "Process", hidden)
    assert not processes.has_died(os.getpid())


@posix_only
def test_usable_memory_heeds_a_limit():
    program = "from gpa._system.machine import usable_memory; print(usable_memory())"
    limited = run(["sh", "-c", 'ulimit -v 1000000; exec "$0" -c "$1"', sys.executable, program])
    assert int(limited.stdout) == 1_024_000_000 < machine.usable_memory()


@posix_only
def test_a_users_file_cannot_hide_what_the_warden_needs(tmp_path, monkeypatch):
    from gpa._system.posix.warden import Warden

    (tmp_path / "shutil.py").write_text("raise SystemExit('must not shadow the real one')\n")
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    warden = Warden(str(folder))
    warden.dismiss.detach()
    warden._process.communicate()  # closes its input, as the death of the run does
    assert not folder.exists()
