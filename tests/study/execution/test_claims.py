"""One writer to a folder, on a file system whose locks do nothing."""

import errno
import json
import time

import pytest
from helpers import contents, posix_only

import gpa
from gpa import study
from gpa._system import files
from gpa.study.execution import claim, store
from gpa.study.execution.manifest import describe
from gpa.study.execution.one_run import execute

CALL = {"suite": "soco", "dims": 8, "functions": 1, "methods": "de", "runs": 3, "max_evals": 99}
STUDY = study.Study(**CALL)


@pytest.fixture(autouse=True)
def no_locks(monkeypatch):
    monkeypatch.setattr(claim, "lock", lambda file: True)
    monkeypatch.setattr(claim, "BEAT", 0.05)


def sweep(folder):
    return study.sweep(STUDY, out=folder, workers=1)


def first_run():
    return execute(STUDY.unit(STUDY.entries[0], STUDY.cases[0], 0, gpa.NUMERICS))


def test_a_second_sweep_is_refused(tmp_path):
    with store.Writer(tmp_path, describe(STUDY, gpa.NUMERICS), workers=7) as writer:
        with pytest.raises(ValueError, match=r"in use by another sweep \(process \d+ on "):
            sweep(tmp_path)
        assert "is running, with 7 workers" in str(study.status(tmp_path))
        writer.add(*first_run())
    assert study.status(tmp_path).workers == 0
    assert len(sweep(tmp_path)) == len(contents(tmp_path)) == 3


@pytest.mark.parametrize("left", [claim.Owner("far", 1, "", "t", 1, time.time())._asdict(), ""])
def test_a_writer_that_died_on_another_host_is_waited_out(tmp_path, monkeypatch, left):
    monkeypatch.setattr(claim, "SILENCE", 0.3)
    (tmp_path / claim.OWNER).write_text(left and json.dumps(left))
    assert len(sweep(tmp_path)) == 3
    assert not (tmp_path / claim.OWNER).exists()


@posix_only  # Windows lets nobody remove the file of a writer that lives
def test_a_writer_that_was_taken_for_dead_stops_and_spoils_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(claim, "BEAT", 60)
    monkeypatch.setattr(claim, "SILENCE", 0.1)
    with store.Writer(tmp_path, describe(STUDY, gpa.NUMERICS)) as suspended:
        sweep(tmp_path)
        whole = contents(tmp_path)
        suspended.add(*first_run())
        with pytest.raises(ValueError, match="another sweep has taken over"):
            suspended.commit()
    assert len(whole) == 3
    assert contents(tmp_path) == whole


def test_runs_from_a_writer_that_ignores_the_claim_are_not_cut_off(tmp_path):
    sweep(tmp_path / "other")
    theirs = (tmp_path / "other" / store.RECORDS).read_bytes()
    with store.Writer(tmp_path, describe(STUDY, gpa.NUMERICS)) as writer:
        (tmp_path / store.RECORDS).write_bytes(theirs)
        writer.add(*first_run())
        with pytest.raises(ValueError, match="another sweep has taken over"):
            writer.commit()
    assert (tmp_path / store.RECORDS).read_bytes() == theirs


@posix_only
def test_a_file_system_without_locks_will_do(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(claim, "lock", files.lock)
    monkeypatch.setattr("fcntl.flock", unsupported)
    assert len(sweep(tmp_path)) == 3
