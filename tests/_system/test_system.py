import errno
import fcntl
import os
import sys

import psutil
import pytest
from helpers import finish, is_alive, run, start, wait_until

from gpa._system import files, machine, processes
from gpa._system.supervisor import _Warden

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
def test_a_file_system_without_locks_refuses_nobody(lock, code, tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", unsupported)
    monkeypatch.setattr(fcntl, "fcntl", unsupported)
    with (tmp_path / "file").open("ab") as file:
        assert lock(file)


def test_a_failed_replacement_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "file").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), files.replacing(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [(each, each.read_bytes()) for each in tmp_path.iterdir()] == [(path, b"old")]


def test_all_that_a_process_started_is_killed_and_nothing_else(tmp_path):
    parent = start([sys.executable, "-c", FAMILY], env={processes.SCRATCH: str(tmp_path)})
    bystander = start(["sleep", "60"])
    family = [parent.pid, *map(int, parent.stdout.readline().split())]
    assert len(family) == 3 and all(map(is_alive, family))
    processes.kill_descendants(parent.pid, str(tmp_path))
    wait_until(lambda: not any(map(is_alive, family)), 10)
    assert finish(parent).returncode == processes.KILLED and is_alive(bystander.pid)
    bystander.kill()
    finish(bystander)


def test_only_a_process_that_has_surely_ended_has_died(monkeypatch):
    process = start(["true"])
    wait_until(lambda: processes.has_died(process.pid), 10)  # though it has not been reaped
    finish(process)
    assert processes.has_died(process.pid) and not processes.has_died(os.getpid())

    def hidden(pid):
        raise psutil.NoSuchProcess(pid)

    monkeypatch.setattr(psutil, "Process", hidden)
    assert not processes.has_died(os.getpid())


def test_usable_memory_heeds_a_limit():
    program = "from gpa._system.machine import usable_memory; print(usable_memory())"
    limited = run(["sh", "-c", 'ulimit -v 1000000; exec "$0" -c "$1"', sys.executable, program])
    assert int(limited.stdout) == 1_024_000_000 < machine.usable_memory()


def test_a_users_file_cannot_hide_what_the_warden_needs(tmp_path, monkeypatch):
    (tmp_path / "shutil.py").write_text("raise SystemExit('must not shadow the real one')\n")
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    warden = _Warden(str(scratch))
    warden.dismiss.detach()
    warden._process.communicate()  # closes its input, as the death of the run does
    assert not scratch.exists()
