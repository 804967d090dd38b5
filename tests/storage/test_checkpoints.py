import json
import random
import shutil
import signal
import sys
import time

import numpy as np
import pytest
from helpers import (
    BOX,
    GPA,
    PROGRAMS,
    TESTS,
    WINDOWS,
    Recorder,
    bits,
    bowl,
    brisk,
    finish,
    kill_all,
    send,
    start,
    wait_until,
    windows_only,
)
from scipy.optimize import LinearConstraint

import gpa
from gpa.problems import soco
from gpa.storage import checkpoint

OPTIONS = {"seed": 1, "max_evals": 700}


def resumable(folder, names, pause, **options):
    return start(
        [
            sys.executable,
            PROGRAMS / "resumable.py",
            folder,
            ",".join(names),
            pause,
            json.dumps(options),
        ]
    )


def unbroken(names, budget):
    return [f"{n} {bits(brisk(n).minimize(bowl, BOX, seed=1, max_evals=budget))}" for n in names]


@pytest.mark.exhaustive
def test_sigkill_again_and_again(tmp_path):
    chance, kills = random.Random(1), 0
    names = ["auto", "gpals-pso", "edegpoa", "lshade"]  # one of each kind
    while True:
        process = resumable(tmp_path, names, 1e-4, max_evals=400, checkpoint_every=0)
        wait_until(lambda p=process: (tmp_path / f"{p.pid}.pid").exists() or p.poll() is not None)
        time.sleep(chance.uniform(0, 0.05 + 0.02 * kills**2))
        if process.poll() is not None:
            break
        kill_all(process)
        kills += 1
    assert finish(process).stdout.splitlines() == unbroken(names, 400)
    assert kills >= 5


@pytest.mark.parametrize(
    ("what", "number"), [("terminate", signal.SIGTERM), ("interrupt", signal.SIGINT)]
)
@pytest.mark.slow
@pytest.mark.killing
def test_a_signal_saves_first(tmp_path, what, number):
    process = resumable(tmp_path, ["gpals-de"], 0.01, max_evals=5000)
    wait_until(lambda: any(tmp_path.glob("*.pid")))
    time.sleep(0.5)
    send(process, what)
    assert finish(process).returncode in ((3, 0xC000013A) if WINDOWS else (-number,))
    assert 0 < gpa.load(tmp_path / "gpals-de").result.nfev < 5000
    assert finish(
        resumable(tmp_path, ["gpals-de"], 0, max_evals=5000)
    ).stdout.splitlines() == unbroken(["gpals-de"], 5000)


@windows_only
def test_ctrl_break_saves_first(tmp_path):
    """Raised from within, which Wine can do too."""
    program = """if True:
        import itertools, signal, gpa
        calls = itertools.count()
        f = lambda x: signal.raise_signal(signal.SIGBREAK) if next(calls) == 99 else x[0]
        gpa.DE().minimize(f, [(0, 1)], checkpoint="run")"""
    assert finish(start([sys.executable, "-c", program], cwd=tmp_path)).returncode == 3
    assert gpa.load(tmp_path / "run").result.nfev == 99


def test_ctrl_c_is_answered_inside_the_c_loop(tmp_path):
    path = tmp_path / "run"
    process = start(
        [
            *GPA,
            "run",
            "soco:9",
            "--dim=500",
            "--method=de",
            "--max-evals=1e13",
            "--checkpoint",
            path,
        ]
    )
    wait_until(path.exists)
    time.sleep(0.3)
    send(process, "interrupt")
    done = finish(process, timeout=30)  # the run itself would take weeks
    assert (done.returncode, done.stderr.strip()) == (130, "interrupted")
    assert gpa.load(path).result.nfev > 0


def test_a_finished_run_is_returned_without_evaluating(method, tmp_path):
    first = method.minimize(bowl, BOX, max_evals=700, checkpoint=tmp_path / "run")
    f = Recorder()
    again = method.minimize(f, BOX, max_evals=700, checkpoint=tmp_path / "run")
    assert (bits(again), again.seed, f.points) == (bits(first), first.seed, [])
    assert method.minimize(f, BOX, max_evals=1000, checkpoint=tmp_path / "run").nfev == 1000
    assert len(f.points) == 300


@pytest.mark.slow
def test_resuming_after_every_generation_repeats_nothing(method, tmp_path):
    f, options = Recorder(), {"callback": lambda _: True, "checkpoint": tmp_path / "run", **OPTIONS}
    while (result := method.minimize(f, BOX, **options)).stop == "callback":
        pass
    assert bits(result) == bits(method.minimize(bowl, BOX, **OPTIONS))
    assert len(f.points) == 700


@pytest.mark.slow
def test_ask_tell_can_be_saved_at_any_point(method, tmp_path):
    run = method.start(BOX, **OPTIONS)
    while not run.done:
        x = run.ask()
        run.save(tmp_path / "run")  # between ask and tell
        run = gpa.load(tmp_path / "run")
        run.tell(bowl(x))
    assert bits(run.result) == bits(method.minimize(bowl, BOX, **OPTIONS))


@pytest.mark.slow
def test_saving_does_not_disturb_the_open_generation(method, tmp_path):
    run = method.start(BOX, checkpoint=tmp_path / "own", checkpoint_every=0, **OPTIONS)
    while not run.done:
        x = run.ask()
        run.save(tmp_path / "run")
        run.tell(bowl(x))
    assert bits(method.start(BOX, checkpoint=tmp_path / "own", **OPTIONS).result) == bits(
        run.result
    )
    assert bits(run.result) == bits(method.minimize(bowl, BOX, **OPTIONS))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": gpa.GPALS_DE(F=0.6)}, "F is 0.5 there, but 0.6 here"),
        ({"method": "de"}, "method is 'gpals-de' there, but 'de' here"),
        ({"bounds": [*BOX[:3], (-5, 6)]}, r"bounds\[3\] is \[-5.0, 5.0\] there, but \[-5.0, 6.0\]"),
        ({"bounds": BOX[:3]}, "the shape of bounds"),
        ({"seed": 2}, "seed is 1 there, but 2 here"),
        ({"max_evals": 600}, "max_evals is 700 there, but 600 here"),
        ({"integrality": [0, 1, 0, 0]}, r"integrality\[1\]"),
        ({"x0": [0] * 4}, "x0 is None there"),
        ({"constraints": LinearConstraint(np.ones(4), 0)}, "the length of constraints"),
    ],
)
def test_a_checkpoint_of_another_run_is_refused_and_kept(tmp_path, change, message):
    call = {"bounds": BOX, "method": "gpals-de", "checkpoint": tmp_path / "run", **OPTIONS}
    gpa.minimize(bowl, **call)
    before = (tmp_path / "run").read_bytes()
    with pytest.raises(ValueError, match=message):
        gpa.minimize(bowl, **call | change)
    assert (tmp_path / "run").read_bytes() == before


def test_a_checkpoint_of_another_problem_is_refused(tmp_path):
    gpa.minimize(soco(1, 8), checkpoint=tmp_path / "run", **OPTIONS)
    with pytest.raises(ValueError, match="problem is 'soco:1"):
        gpa.minimize(soco(2, 8), checkpoint=tmp_path / "run", **OPTIONS)


def test_a_damaged_checkpoint_is_refused_and_kept(method, tmp_path):
    path = tmp_path / "run"
    method.minimize(bowl, BOX, checkpoint=path, **OPTIONS)
    good = path.read_bytes()
    for bad in (
        b"",
        good[:9],
        good[: len(good) // 2],
        good[:-1],
        good[:-99] + b"\xff" + good[-98:],
        b"my notes",
    ):
        path.write_bytes(bad)
        with pytest.raises(
            ValueError, match="not a gpa checkpoint" if b"notes" in bad else "damaged or truncated"
        ):
            method.minimize(bowl, BOX, checkpoint=path, **OPTIONS)
        assert path.read_bytes() == bad


def test_a_later_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "FORMAT", 99)
        gpa.minimize(bowl, BOX, checkpoint=tmp_path / "run", **OPTIONS)
    with pytest.raises(ValueError, match="has format 99"):
        gpa.load(tmp_path / "run")


def test_an_unwritable_path_fails_before_the_first_evaluation(method, tmp_path):
    (tmp_path / "file").touch()
    f = Recorder()
    for path in (tmp_path / "absent" / "run", tmp_path / "file" / "run", tmp_path):
        with pytest.raises(ValueError, match="checkpoint .* cannot be"):
            method.minimize(f, BOX, checkpoint=path)
    assert not f.points


@pytest.mark.parametrize("name", ["auto", "gpals-de", "lshade", "psopna"])
def test_checkpoints_of_format_1_resume(name, tmp_path):
    """Never remake these files: they stand for what users have stored."""
    samples = TESTS / "samples" / "checkpoint-1"
    shutil.copy(samples / f"{name}.gpa", tmp_path / "run")
    assert 0 < gpa.load(tmp_path / "run").result.nfev < 700
    result = brisk(name).minimize(bowl, BOX, checkpoint=tmp_path / "run", **OPTIONS)
    assert bits(result) == json.loads((samples / "results.json").read_text())[name]
