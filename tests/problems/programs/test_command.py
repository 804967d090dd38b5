import json
import math
import os
import sys
from pathlib import Path

import pytest
from helpers import GPA, bits, is_alive, run
from hypothesis import given
from hypothesis import strategies as st

import gpa
from gpa.problems.programs.printed import printed_numbers

RUN = {"seed": 1, "max_evals": 30}


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text):
        Path("model").write_text(f"#!/bin/sh\n{text}\n")
        Path("model").chmod(0o755)
        return "./model"

    return write


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("step 3\r\n chi2 =  0.1250D+03\r\n done\r\n", 125),
        ("1.5E+003", 1500),
        ("  0.25-101", 0.25e-100 / 10),
        ("1.5q2", 150),
        ("the cost is 12.", 12),
        ("cost=-.5 (run2.log)", -0.5),
        ("Kosten: 1,25", 1.25),
        ("1.5,2,3", 3),
        ("4,2,3", 3),
        ("0.100E+01-0.200E+01", -2),
        ("t = 2.5s", 2.5),
        ("\x1b[32m7\x1b[0m", 7),
        ("\N{MINUS SIGN}3", -3),
        ("5\n**** NORMAL END ****\n" + "*" * 60, 5),
        ("5 (inference by nano 1.2.3)", 5),
        ("1 1.#INF00e+000", math.inf),
        ("1 -Infinity", -math.inf),
        ("1 -1.#IND", math.nan),
        ("1 -nan(ind)", math.nan),
        ("1 NaN", math.nan),
        ("1\n cost = ********", math.nan),
        ("1\n********", math.nan),
    ],
)
def test_numbers_as_programs_print_them(text, expected):
    assert printed_numbers(text, 1) == [pytest.approx(expected, abs=0, nan_ok=True)]


@given(st.lists(st.floats(allow_nan=False), min_size=2), st.sampled_from([" ", ",", "\n", "; "]))
def test_printed_numbers_come_back_whole(numbers, mark):
    assert printed_numbers(f"x1 x2\n{mark.join(map(repr, numbers))}\n", len(numbers)) == numbers


def test_values_pass_with_all_their_digits_and_no_shell(script):
    command = gpa.Command(
        [script('echo "$2" >&2; echo "${1#--k=}"'), "--k={k}", "$(touch ../a); {n}"]
    )
    bounds = {"k": (-1, 1), "n": (1, 9)}
    result = gpa.minimize(command, bounds, "de", integrality=["n"], **RUN)
    assert bits(result) == bits(
        gpa.minimize(lambda p: p["k"], bounds, "de", integrality="n", **RUN)
    )
    whole = gpa.Command([script("echo $(($1 * 2))"), "{0}"])
    assert gpa.minimize(whole, [(3, 9)], integrality=True, **RUN).fun == 6
    assert [path.name for path in Path().iterdir()] == ["model"]


def test_parallel_evaluations_have_their_own_files(script):
    Path("in.template").write_bytes(b"\xb5 {\r\n{{k}} ${HOME}\r\n{k} {0:.1f}\r\n")
    Path("data").write_text("x")
    model = script("cp $1 copy && sleep 0.01 && tail -1 in.dat | cut -d' ' -f1 > out/v; echo 9")
    command = gpa.Command([model, "data"], templates={"in.dat": "in.template"}, output="out/v")
    result = gpa.minimize(command, {"k": (0, 1)}, "de", workers=2, **RUN)
    assert bits(result) == bits(gpa.minimize(lambda x: x[0], [(0, 1)], "de", **RUN))
    copying = gpa.Command([script(f"cp a '{Path.cwd()}'; echo 1")], templates={"a": "in.template"})
    assert copying({"k": 0.25}) == 1
    assert Path("a").read_bytes() == b"\xb5 {\r\n{k} ${HOME}\r\n0.25 0.2\r\n"


def test_a_program_may_give_residuals_and_constraints(script):
    command = gpa.Command([script("echo $1 0.5 $1"), "{0}"], count=3)
    result = gpa.least_squares(command, [(-3, 3)], constraints=gpa.ReturnedConstraint(1, 2), **RUN)
    assert result.residuals == pytest.approx([1, 0.5])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "echo 1; seq 1000 >&2; echo no mesh >&2; exit 3",
            r"status 3\. Its error output ends: [\d\s]+no mesh",
        ),
        ("kill -SEGV $$", "signal SIGSEGV, and printed nothing"),
        ("echo done", "no number. Its output ends: done"),
    ],
)
def test_a_failure_quotes_the_program(script, text, words):
    command = gpa.Command([script(text), "{0}"])
    with pytest.raises(gpa.CommandError, match=words):
        gpa.minimize(command, [(0, 1)])
    assert gpa.minimize(command, [(0, 1)], on_error="worst", **RUN).nfail == 30


def test_a_program_that_hangs_leaves_nothing_behind(script):
    command = gpa.Command([script(f"echo $$ $PWD > '{Path.cwd()}/left'; sleep 1000"), "{0}"])
    assert gpa.minimize(command, [(0, 1)], max_evals=1, timeout=0.5, on_error="worst").nfail == 1
    pid, folder = Path("left").read_text().split()
    assert not is_alive(pid)
    assert not Path(folder).exists()


@pytest.mark.parametrize(
    ("argv", "settings", "words"),
    [
        ("echo {k}", {}, "must be a list"),
        (["./absent", "{k}"], {}, "was not found"),
        (["echo", "{kk}"], {}, r"argv\[1\] has \{kk\}.*did you mean 'k'"),
        (["echo", "{1}"], {}, "no variable"),
        (["echo", "1"], {}, r"write \{k\}"),
        (["echo", "{k}"], {"output": "../v"}, "would share"),
        (["echo", "{k}"], {"files": ["absent"]}, "does not exist"),
        (["echo", "{k}"], {"templates": {"a": "absent"}}, "cannot read the template"),
        (["echo", "{k}"], {"count": 2}, "takes one number"),
    ],
)
def test_bad_commands_are_refused(argv, settings, words):
    with pytest.raises((ValueError, TypeError), match=words):
        gpa.minimize(gpa.Command(argv, **settings), {"k": (0, 1)})


@pytest.mark.slow
def test_on_the_command_line(script):
    Path("near.py").write_text("CENTRE = 2\n")
    Path("model.py").write_text("import sys, near\nprint(-abs(int(sys.argv[1]) - near.CENTRE))\n")
    line = [*GPA, "run", "--command", f"{sys.executable} -S model.py {{n}}", "--bounds", "n=0:4"]
    line += ["--integers", "n", "--maximize", "--record", "r.csv", "--x0", "n=4", "--json"]
    assert json.loads(run(line).stdout)["params"] == {"n": 2}
    with Path("model.py").open("a") as file:
        file.write("print(0)\n")
    assert "--accept-changes" in run(line).stderr
    assert json.loads(run([*line, "--accept-changes"]).stdout)["params"] == {"n": 2}
    failed = run([*GPA, "run", "--command", f"{script('exit 4')} {{0}}", "--bounds=0:1", "--dim=1"])
    assert (failed.returncode, failed.stderr.count(os.linesep)) == (1, 1)
