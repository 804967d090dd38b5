import json
import os
import sys
from pathlib import Path

import pytest
from helpers import GPA, bits, is_alive, run

import gpa

RUN = {"seed": 1, "max_evals": 30}


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text):
        Path("model").write_text(f"#!/bin/sh\n{text}\n")
        Path("model").chmod(0o755)
        return "./model"

    return write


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


def test_outputs_and_constraints_are_matched_by_name(script):
    model = script('echo "low = $1 V; high = 9"; echo "cost: $1"; echo took 3 s')
    command = gpa.Command([model, "{0}"], names=["low", "cost", "high"])
    limits = gpa.ReturnedConstraint([8, 1], [10, 2], names=["high", "low"])
    assert gpa.minimize(command, [(-3, 3)], constraints=limits, **RUN).fun == pytest.approx(1, 1e-3)
    with pytest.raises(ValueError, match="'high' in different places"):
        gpa.minimize(command, [(0, 1)], constraints=gpa.ReturnedConstraint(0, 1, ["high", "lo"]))
    with pytest.raises(gpa.CommandError, match="no number for corner, gain. Its output ends: low"):
        gpa.Command([model, "{0}"], names=["cost", "corner", "gain"])([1])


@pytest.mark.parametrize(
    ("template", "filled"),
    [
        ("k={k}; ${k} ${k:-5} ${k: -1} $k ${{k}}", "k=0.25; ${k} ${k:-5} ${k: -1} $k ${k}"),
        ("{k} ${0} ${1} ${0:2} ${other}", "0.25 ${0} ${1} ${0:2} ${other}"),
        ("price ${k:.1f} ${k:}", "price $0.2 $0.25"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_shell_keeps_its_own_variables(script, template, filled):
    Path("t").write_text(template)
    gpa.Command([script(f"cp a '{Path.cwd()}'; echo 1")], templates={"a": "t"})({"k": 0.25})
    assert Path("a").read_text() == filled


@pytest.mark.parametrize("words", [["k = ${k}"], ["{k}", "${k}"]])
def test_a_dollar_that_can_be_no_shells_is_filled_in_with_a_warning(words):
    with pytest.warns(UserWarning, match=r"has \$\{k\}, which becomes a dollar sign"):
        assert gpa.Command(["echo", *words])({"k": 0.25}) == 0.25


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "latin-1"])
@pytest.mark.parametrize("output", [None, "out"])
def test_the_end_of_a_long_output_is_read_in_any_encoding(script, encoding, output):
    text = ("µ" * 9999 + " 1\r\n") * 250 + "J = 12\xa0345,5\r\n"
    Path("text").write_bytes(text.encode(encoding))
    command = gpa.Command([script("tee out < text"), "{0}"], files="text", output=output)
    assert command([0]) == 12345.5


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
        (["echo", "{k}"], {"names": ["a", "b"]}, "2 names, but minimize takes one"),
        (["echo", "{k}"], {"names": ["a"], "count": 2}, "leave count out"),
        (["echo", "{k}"], {"names": ["a", "a"]}, r"names\[1\] repeats"),
        (["echo", "{k}"], {"names": ["a", 1]}, r"names\[1\] is 1"),
        (["echo", "{k}"], {"names": []}, "names is empty"),
        (["echo", "{k}"], {"names": {"a", "b"}}, "must be a list"),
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
