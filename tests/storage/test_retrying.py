"""Stored failures that are tried again."""

import errno
import json
import math
import shutil
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from helpers import BOX, GPA, TESTS, Recorder, bits, bowl, run
from scipy.optimize import NonlinearConstraint

import gpa
from gpa import study
from gpa.run.session import Session
from gpa.storage import checkpoint

RUN = {"seed": 1, "max_evals": 90, "on_error": "worst", "checkpoint_every": 0}
METHOD = gpa.DE(pop_size=10)
each_file = pytest.mark.parametrize("option", ["record", "checkpoint"])

pytestmark = pytest.mark.filterwarnings("error::gpa._util.errors.ChangedCode")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def whole_generations(monkeypatch):
    """Otherwise a tick of the clock may add a save within one."""
    monkeypatch.setattr(Session, "allowance", lambda session: (60.0, 1))


class Flaky:
    """Its calls of these numbers end as `error` says."""

    def fails(self, calls=(), error=None):
        self.count, self.calls, self.error = 0, calls, error
        return self

    def __call__(self, x):
        self.count, self.calls, self.error = self.count + 1, self.calls, self.error
        if self.count in self.calls and self.error:
            raise self.error
        return math.nan if self.count in self.calls else bowl(x)


@each_file
@pytest.mark.parametrize("error", [None, RuntimeError("no licence")])
@pytest.mark.parametrize("method", [METHOD, gpa.Auto()], ids=["de", "auto"])
@pytest.mark.parametrize("outage", [range(1, 91), range(42, 47)], ids=["whole", "brief"])
@pytest.mark.slow
def test_after_an_outage_the_run_ends_as_if_there_had_been_none(option, error, method, outage):
    f, call = Flaky(), {**RUN, option: "file"}
    first = method.minimize(f.fails(outage, error), BOX, **call)
    assert first.nfail == len(outage) and "retry_failed" not in first.message
    again = method.minimize(f.fails(), BOX, **call)
    assert (f.count, again.nfail) == (0, first.nfail) and "retry_failed" in again.message
    mended = method.minimize(f.fails(), BOX, retry_failed=True, **call)
    clean = method.minimize(bowl, BOX, **RUN)
    assert (bits(mended), mended.message) == (bits(clean), clean.message)
    assert 0 < f.count <= (90 if outage[0] == 1 else 60)  # what came before is not paid for again
    assert bits(method.minimize(f.fails(), BOX, **call)) == bits(clean) and not f.count


def test_with_both_files_only_the_failures_are_evaluated_again():
    f = Recorder(lambda x: bowl(x) if x[0] < 3 else math.nan)
    kept = NonlinearConstraint(lambda x: x[1], -9, 3, keep_feasible=True)
    call = {**RUN, "record": "r", "checkpoint": "c", "constraints": kept}
    first = METHOD.minimize(f, BOX, **call)
    paid, rows = len(f.points), sorted(Path("r").read_text().splitlines())
    assert bits(METHOD.minimize(f, BOX, retry_failed=True, **call)) == bits(first)
    assert len(f.points) - paid == first.nfail > 0 < first.nskip
    assert sorted(Path("r").read_text().splitlines()) == rows


@each_file
def test_ask_and_tell_can_retry_too(option):
    for value, retry in ((math.nan, False), (1.0, True)):
        asking = METHOD.start(BOX, seed=1, max_evals=20, retry_failed=retry, **{option: "file"})
        while not asking.done:
            asking.tell([value] * len(asking.ask()))
        assert asking.result.nfail == (0 if retry else 20)


def slow_in_places(x):
    with Path("calls").open("a") as file:
        file.write(".")
    time.sleep(60 if x[0] > 4 and Path("slow").exists() else 0)
    return math.nan if x[0] < -4 else x[0]


@pytest.mark.exhaustive
@each_file
def test_a_longer_timeout_tries_again_only_what_timed_out(option):
    def solve(timeout):
        Path("calls").write_text("")
        rows = [[-4.5], [0], [1], [2], [4.5]]
        call = {**RUN, "max_evals": 5, "init": rows, "timeout": timeout, option: "file"}
        result = gpa.DE().minimize(slow_in_places, [(-5, 5)], **call)
        return result.nfail, Path("calls").stat().st_size

    Path("slow").touch()
    assert solve(2 / 3) == (2, 5)
    assert solve(2 / 3) == solve(0.5) == (2, 0)
    Path("slow").unlink()
    assert solve(30) == (1, 1 if option == "record" else 5)  # all were one generation
    assert solve(None) == (1, 0)


def test_a_checkpoint_goes_back_only_as_far_as_the_failures_that_it_tries_again(whole_generations):
    late = TimeoutError("the evaluation exceeded the timeout of 1 s")
    f, call = Flaky(), {**RUN, "checkpoint": "c"}
    METHOD.minimize(f.fails([5]), BOX, **call | {"max_evals": 50})
    assert METHOD.minimize(f.fails([25], late), BOX, **call).nfail == 2
    assert METHOD.minimize(f.fails(), BOX, **call).nfail == 1
    assert f.count == 20
    assert METHOD.minimize(f.fails(), BOX, retry_failed=True, **call).nfail == 0 and f.count == 90


def test_a_checkpoint_that_kept_no_earlier_state_begins_again():
    f, call = Flaky(), {**RUN, "checkpoint": "c"}
    METHOD.minimize(f.fails([50]), BOX, **call)
    content = checkpoint.read(Path("c"))
    del content.search["fallbacks"]
    checkpoint.write(Path("c"), content)
    assert METHOD.minimize(f.fails(), BOX, **call).nfail == 1 and not f.count
    assert METHOD.minimize(f.fails(), BOX, retry_failed=True, **call).nfail == 0 and f.count == 90


@each_file
@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EDQUOT])
@pytest.mark.parametrize("retries", [0, 1])
def test_a_full_disk_ends_the_run_and_is_not_stored(option, code, retries):
    f, call = Flaky(), {**RUN, option: "file", "retries": retries}
    with pytest.raises(OSError, match="full"):
        METHOD.minimize(f.fails([42, 43], OSError(code, "full")), BOX, **call)
    assert bits(METHOD.minimize(f.fails(), BOX, **call)) == bits(METHOD.minimize(bowl, BOX, **RUN))
    assert f.count == 90 - 41


@each_file
def test_a_signal_from_outside_is_not_held_against_the_point(option):
    killed = RuntimeError("Command 'model' died with <Signals.SIGTERM: 15>.")
    f, call = Flaky(), {**RUN, option: "file"}
    assert METHOD.minimize(f.fails([42], killed), BOX, **call).nfail == 1
    assert option == "checkpoint" or pd.read_csv("file").failure.isna().all()
    assert bits(METHOD.minimize(f.fails(), BOX, **call)) == bits(METHOD.minimize(bowl, BOX, **RUN))


def test_signals_that_recur_do_not_send_a_checkpoint_back_for_ever(whole_generations):
    f, counts = Flaky(), []
    for _ in range(3):
        METHOD.minimize(f.fails([2], RuntimeError("signal SIGTERM")), BOX, checkpoint="c", **RUN)
        counts.append(f.count)
    assert counts == [90, 90, 0]


STUDY = """methods = ["de"]
[[problems]]
command = ['PYTHON', "-Sc", 'import os; os.environ["LICENCE"]; print("size = {0} mm; mass = 2")']
names = ["mass", "size"]
constraints = [{returned = true, lb = 0, names = ["size"]}]
bounds = [[0, 1]]
runs = 2
max_evals = 3
on_error = "worst"
""".replace("PYTHON", sys.executable)


@pytest.mark.parametrize("in_file", [False, True])
def test_a_sweep_does_again_the_runs_that_had_failures(in_file, monkeypatch):
    def found(**options):
        records = study.sweep("s.toml", out="out", workers=1, **options).records
        return [record.get("nfail") or record["fun"] for record in records]

    Path("s.toml").write_text(STUDY)
    assert found() == [3, 3]
    monkeypatch.setenv("LICENCE", "1")
    assert found() == [3, 3]
    Path("s.toml").write_text(STUDY + "retry_failed = true" * in_file)
    assert found(retry_failed=not in_file) == [2, 2]
    assert Path("out/runs.log").read_text().count("\n") == 2


@pytest.mark.slow
def test_a_sweep_with_a_longer_timeout_does_again_the_runs_that_met_it():
    def failures(timeout):
        problem = {"objective": slow_in_places, "bounds": [(4.5, 5)], "timeout": timeout}
        problem |= {"on_error": "worst", "runs": 1, "max_evals": 1}
        [record] = study.sweep(out="out", methods="de", problems=problem, workers=1).records
        return record.get("nfail", 0)

    Path("slow").touch()
    assert failures(0.3) == 1
    Path("slow").unlink()
    assert [failures(0.3), failures(30)] == [1, 0]


@pytest.mark.slow
def test_on_the_command_line():
    Path("m.py").write_text(
        "import os, sys\nos.environ['LICENCE']\nprint('v(a,b) =', sys.argv[1] + ', 7')\n"
    )
    line = [*GPA, "run", "--command", f'"{sys.executable}" m.py {{0}}']
    line += ["--names", "v(a,b)", "--bounds=0:1", "--dim=1", "--max-evals=3", "--on-error=worst"]
    line += ["--record", "r.csv", "--json"]
    assert json.loads(run(line).stdout)["nfail"] == 3
    result = json.loads(run([*line, "--retry-failed"], env={"LICENCE": "1"}).stdout)
    assert (result["nfail"], result["fun"]) == (0, result["x"][0])


def simulate(x, folder):
    down = x[0] > 2 and Path("down").exists()
    return (bowl(x), {"stress": x[1], "sag": x[2]}) if not down else 1 / 0


SAMPLED = {**RUN, "max_evals": 30, "args": (Path("data/north"),)}
SAMPLED["constraints"] = gpa.ReturnedConstraint(-9, [1, 2], names=["sag", "stress"])
SAMPLED["init"] = [[(i * j % 7) - 4 for j in (1, 2, 3, 5)] for i in range(10)]


@each_file
def test_the_stored_samples_with_names_and_earlier_states_are_used(option):
    call = SAMPLED | {option: shutil.copy(TESTS / "samples" / "failures-1" / option, ".")}
    assert gpa.DE().minimize(simulate, BOX, **call).nfail > 0
    mended = gpa.DE().minimize(simulate, BOX, retry_failed=True, **call)
    assert bits(mended) == bits(gpa.DE().minimize(simulate, BOX, numerics=2, **SAMPLED))
    with pytest.raises(UserWarning, match="another objective"):
        gpa.DE().minimize(simulate, BOX, **call | {"args": (Path("other/north"),)})
