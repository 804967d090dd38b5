import re
import shutil
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BOX,
    WINDOWS,
    Recorder,
    bits,
    bowl,
    kill,
    kill_all,
    needs_fork,
    output,
    posix_only,
    run,
    start,
    wait_until,
)
from scipy.optimize import LinearConstraint, NonlinearConstraint

import gpa

RUN = {"seed": 1, "max_evals": 120}


class Interrupted(Recorder):
    def __call__(self, x):
        self.left -= 1
        if self.left == -1:
            raise KeyboardInterrupt
        return super().__call__(x)

    def after(self, calls):
        self.points, self.values, self.left = [], [], calls or -1
        return self


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.csv"


def test_a_repeated_call_pays_only_for_what_is_missing(method, path):
    f = Interrupted()
    with pytest.raises(KeyboardInterrupt) as stop:
        method.minimize(f.after(77), BOX, record=path, **RUN)
    assert (stop.value.result.nfev, stop.value.result.fun) == (77, min(f.values))
    result = method.minimize(f.after(None), BOX, record=path, max_evals=120)  # with the file's seed
    assert len(f.points) == 120 - 77
    assert bits(result) == bits(method.minimize(bowl, BOX, **RUN))
    assert len(pd.read_csv(path)) == 120


@pytest.mark.parametrize("constraints", [None, LinearConstraint([1, 1, 1, 1], -99, 99)])
def test_ctrl_c_leaves_the_best_point_on_the_exception(constraints):
    f = Interrupted().after(500)
    with pytest.raises(KeyboardInterrupt) as stop:
        gpa.DE().minimize(f, BOX, seed=1, constraints=constraints)
    assert (stop.value.result.fun, stop.value.result.success) == (min(f.values), False)


def test_everything_that_an_evaluation_gave_comes_back(path):
    def simulate(x):
        calls.append(x)
        return [x[0] - 1, x[1] * x[2], x[3]] if x[3] < 3 else 1 / 0, [x[0], -x[1]]

    limits = [
        gpa.ReturnedConstraint(-2, 2),
        LinearConstraint([1, 1, 0, 0], -9, 3),
        NonlinearConstraint(lambda x: calls.append(x) or x[2], -4, 2, keep_feasible=True),
    ]
    results = []
    for _ in range(2):
        calls = []
        options = {"constraints": limits, "on_error": "worst", "record": path, "max_evals": 900}
        results.append(gpa.least_squares(simulate, BOX, "de", seed=1, **options))
    assert not calls
    assert results[0].nfail > 0 < results[0].nskip
    assert results[1].message.startswith(results[0].message)
    assert "retry_failed" in results[1].message
    results[1].message = results[0].message
    assert repr(results[0]) == repr(results[1])


def test_a_noisy_run_and_an_ask_tell_run_are_replayed(path, tmp_path):
    noise = np.random.default_rng(0)
    first, again = (
        gpa.minimize(lambda x: noise.normal(bowl(x)), BOX, noisy=True, record=path, **RUN)
        for _ in range(2)
    )
    assert bits(first) == bits(again)
    for calls in (120, 0):
        run, seen = gpa.DE().start(BOX, record=tmp_path / "b", maximize=True, **RUN), Recorder()
        while not run.done:
            run.tell(list(map(seen, run.ask())))
        assert len(seen.points) == calls
        assert (
            run.result.fun == pd.read_csv(tmp_path / "b", converters={"value": float}).value.max()
        )


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
@pytest.mark.killing
def test_a_kill_loses_only_the_evaluations_under_way(workers, path, tmp_path):
    (tmp_path / "fit.py").write_text(f"""if True:
        import time, gpa
        from helpers import BOX, bits, bowl
        def slow(x):
            time.sleep(0.01)
            open("calls", "a").write("x")
            return bowl(x)
        print(bits(gpa.DE().minimize(slow, BOX, record="runs.csv", workers={workers}, **{RUN})))
    """)
    process, calls = start([sys.executable, "fit.py"], cwd=tmp_path), tmp_path / "calls"
    wait_until(lambda: calls.exists() and calls.stat().st_size > 30)
    kill_all(process)
    printed = output([sys.executable, "fit.py"], cwd=tmp_path)
    assert printed.strip() == bits(gpa.DE().minimize(bowl, BOX, **RUN))
    assert 120 <= calls.stat().st_size <= 120 + 2 * workers


@pytest.mark.slow
def test_a_torn_last_row_is_passed_over(path):
    def f(p):
        return p["μ"] if p["μ"] < 0.5 else {}["déjà, vu"]

    call = {"seed": 1, "max_evals": 2, "on_error": "worst", "record": path}
    call |= {"init": [[0.25], [0.75]]}
    gpa.minimize(f, {"μ": (0, 1)}, **call)
    whole = path.read_bytes()
    for end in range(len(whole)):
        path.write_bytes(whole[:end])
        if 0 < end < whole.index(b"\n"):  # the header is never written in parts
            continue
        assert gpa.minimize(f, {"μ": (0, 1)}, **call).nfail == 1
        assert path.read_bytes() == whole


# It takes the lock as gpa does, and then as release 0.2.0 did.
OTHERS = """\
import sys
from gpa._system.files import hold
with open(sys.argv[1], "ab") as file:
    print(hold(file))
if sys.platform != "win32":
    import fcntl
    fcntl.lockf(open(sys.argv[1], "ab"), fcntl.LOCK_EX | fcntl.LOCK_NB)
"""


def test_reading_a_record_leaves_it_locked(path):
    def look(so_far):
        if so_far.nfev < 120:
            assert len(pd.read_csv(path)) == so_far.nfev
            others.append(run([sys.executable, "-c", OTHERS, path]))
            with pytest.raises(ValueError, match="in use by another run"):
                gpa.DE().minimize(bowl, BOX, record=path, **RUN)

    others = []
    gpa.DE().minimize(bowl, BOX, record=path, callback=look, **RUN)
    assert [(other.stdout, other.returncode) for other in others] == [("False\n", int(not WINDOWS))]
    assert output([sys.executable, "-c", OTHERS, path]) == "True\n"
    assert len(pd.read_csv(path)) == 120


def test_an_ask_tell_run_gives_its_record_to_one_that_replaces_it(path):
    abandoned = gpa.DE().start(BOX, record=path, **RUN)
    abandoned.tell(map(bowl, abandoned.ask()))
    result = gpa.DE().minimize(bowl, BOX, record=path, **RUN)
    assert bits(result) == bits(gpa.DE().minimize(bowl, BOX, **RUN))
    assert output([sys.executable, "-c", OTHERS, path]) == "True\n"


@needs_fork
def test_a_forked_process_does_not_keep_the_lock_of_a_killed_run(path):
    program = f"""if True:
        import os, time, gpa
        run = gpa.DE().start([(0, 1)], record={str(path)!r})
        if not os.fork():
            print(os.getpid(), flush=True)
        time.sleep(60)
    """
    parent = start([sys.executable, "-c", program])
    child = int(parent.stdout.readline())
    try:
        with pytest.raises(ValueError, match="in use"):
            gpa.DE().start([(0, 1)], record=path)
        parent.kill()
        parent.wait()
        assert gpa.DE().start([(0, 1)], record=path).ask().size
    finally:
        kill(child)
        parent.kill()
        parent.communicate()


@pytest.mark.parametrize("form", [list, dict, pd.Series])
def test_named_constraint_values_have_their_own_columns(form, path):
    def simulate(x):
        calls.append(x)
        values = [x[1], x[2]] if form is list else form({"=sag": x[2], "more": 0, "value": x[1]})
        return (x[0], values) if x[3] < 3 else np.nan

    limits = gpa.ReturnedConstraint([-9, 6], 9, names=["value", "=sag"])
    for count in (120, 0):
        calls = []
        result = gpa.DE().minimize(simulate, BOX, constraints=limits, record=path, **RUN)
        assert len(calls) == count and "=sag is 1." in result.message
    frame = pd.read_csv(path).dropna(subset="value")
    assert list(frame)[4:8] == ["value", "value_", "'=sag", "failure"]
    assert (frame.value_ == frame.x1).all() and (frame["'=sag"] == frame.x2).all()


def test_names_stay_text(path):
    names = ["=1+1", 'a, "b"', "value", "@x;y"]
    gpa.minimize(lambda p: p["value"], dict.fromkeys(names, (0, 1)), record=path, **RUN)
    frame = pd.read_csv(path)
    assert list(frame)[:6] == ["'=1+1", 'a, "b"', "value", "'@x;y", "value_", "failure"]
    assert (frame.value == frame.value_).all()


def _saved(text, mark, **options):
    rows = [line.split(",") for line in text.splitlines()]
    rows[1:] = [[cell.replace(".", options.get("point", ".")) for cell in row] for row in rows[1:]]
    return "\r\n".join(mark.join(map(options.get("cell", str), row)) for row in rows)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: _saved(text, ",").encode("utf-8-sig"),
        lambda text: _saved(text, ";", point=",").encode(),
        lambda text: _saved(text, "\t").encode("utf-16"),
        lambda text: _saved(text, ",", point=",", cell='"{}"'.format).encode(),
        lambda text: "".join(sorted(text.splitlines(True), reverse=True)).encode(),
    ],
)
def test_a_record_that_was_saved_again_is_read_rightly(save, path):
    seen = Recorder()
    gpa.DE().minimize(seen, BOX, record=path, seed=1, max_evals=70)
    path.write_bytes(save(path.read_text()))
    result = gpa.DE().minimize(seen, BOX, record=path, **RUN)
    assert bits(result) == bits(gpa.DE().minimize(bowl, BOX, **RUN))
    assert len(seen.points) == len(pd.read_csv(path)) == 120


def _rounded(text):
    return re.sub(r"-?\d+\.\d+", lambda number: f"{float(number[0]):.15g}", text)


@pytest.mark.parametrize(
    ("edit", "change", "words"),
    [
        (str, {"seed": 2}, "seed is 1 there, but 2 here"),
        (str, {"method": "pso"}, "another method"),
        (str, {"bounds": [(-5, 6)] * 4}, "other bounds"),
        (str, {"maximize": True}, "kind of objective"),
        (str, {"x0": [0] * 4}, "another x0"),
        (_rounded, {}, "line 2 .* rounds them to 15 digits"),
        (lambda text: text.replace("\n", "\n1,2\n", 1), {}, "line 2 has 2 cells instead of 7"),
        (lambda text: "time,count\n1,2\n", {}, "not a gpa record"),
        (lambda text: text.replace("record 1", "record 2"), {}, "newer release"),
    ],
)
def test_another_record_is_refused_and_left_as_it_is(edit, change, words, path):
    call = {"func": bowl, "bounds": BOX, "method": "de", "record": path, **RUN}
    gpa.minimize(**call)
    path.write_text(text := edit(path.read_text()))
    with pytest.raises(ValueError, match=words):
        gpa.minimize(**call | change)
    assert path.read_text() == text


@pytest.mark.parametrize("option", ["record", "checkpoint"])
def test_another_function_is_pointed_out(option, path):
    gpa.minimize(lambda x: x @ x, BOX, **RUN, **{option: path})
    with pytest.warns(UserWarning, match="made with another objective"):
        gpa.minimize(lambda x: x @ x + 1, BOX, **RUN, **{option: path})


@pytest.mark.parametrize("option", [pytest.param("record", marks=posix_only), "checkpoint"])
@pytest.mark.parametrize("comes_back", [False, True])
def test_a_file_that_cannot_be_written_does_not_cost_the_result(option, comes_back, tmp_path):
    folder = tmp_path / "scratch"
    folder.mkdir()

    def meddle(result):
        shutil.rmtree(folder, ignore_errors=True)
        if comes_back and result.nfev == 120:
            folder.mkdir()

    options = {option: folder / "run", "checkpoint_every": 0, "callback": meddle}
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = gpa.DE().minimize(bowl, BOX, **RUN, **options)
    assert result.success
    assert ("unsaved" in result) != comes_back == (folder / "run").exists()
    assert comes_back or [str(folder / "run") in str(w.message) for w in said] == [True]
