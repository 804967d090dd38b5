import json
import os
import sys
from pathlib import Path

import pytest
from helpers import GPA, PAUSE, PYTHON, WINDOWS, bits, is_alive, run, windows_only

import gpa

RUN = {"seed": 1, "max_evals": 30}
COPY_HOME = "shutil.copy('a', home); print(1)"


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text):
        start = f"import shutil, sys, time, os\nword, home = sys.argv[1], {str(tmp_path)!r}"
        Path("model.py").write_text(f"{start}\n{text}\n", encoding="utf-8")
        return [*PYTHON, "model.py"]

    return write


def systems_script(name, posix, windows):
    path = Path(name + ".bat" * WINDOWS)
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"@echo off\n{windows}\n" if WINDOWS else f"#!/bin/sh\n{posix}\n")
    path.chmod(0o755)


def test_values_pass_with_all_their_digits_and_no_shell(script):
    command = gpa.Command(
        [
            *script("print(sys.argv[2], file=sys.stderr); print(word[4:])"),
            "--k={k}",
            "$(touch ../a); {n}",
        ]
    )
    bounds = {"k": (-1, 1), "n": (1, 9)}
    result = gpa.minimize(command, bounds, "de", integrality=["n"], **RUN)
    assert bits(result) == bits(
        gpa.minimize(lambda p: p["k"], bounds, "de", integrality="n", **RUN)
    )
    whole = gpa.Command([*script("print(int(word) * 2)"), "{0}"])
    assert gpa.minimize(whole, [(3, 9)], integrality=True, **RUN).fun == 6
    assert [path.name for path in Path().iterdir()] == ["model.py"]


def test_parallel_evaluations_have_their_own_files(script):
    Path("in.template").write_bytes(b"\xb5 {\r\n{{k}} ${HOME}\r\n{k} {0:.1f}\r\n")
    Path("data").write_text("x")
    model = script(
        "shutil.copy(word, 'copy'); time.sleep(0.01); print(9)\n"
        "open('out/v', 'wb').write(open('in.dat', 'rb').read().split()[-2])"
    )
    command = gpa.Command([*model, "data"], templates={"in.dat": "in.template"}, output="out/v")
    result = gpa.minimize(command, {"k": (0, 1)}, "de", workers=2, **RUN)
    assert bits(result) == bits(gpa.minimize(lambda x: x[0], [(0, 1)], "de", **RUN))
    copying = gpa.Command([*script(COPY_HOME), "1"], templates={"a": "in.template"})
    assert copying({"k": 0.25}) == 1
    assert Path("a").read_bytes() == b"\xb5 {\r\n{k} ${HOME}\r\n0.25 0.2\r\n"


def test_a_program_may_give_residuals_and_constraints(script):
    command = gpa.Command([*script("print(word, 0.5, word)"), "{0}"], count=3)
    result = gpa.least_squares(command, [(-3, 3)], constraints=gpa.ReturnedConstraint(1, 2), **RUN)
    assert result.residuals == pytest.approx([1, 0.5])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "print(1); print(*range(1000), 'no mesh', file=sys.stderr); sys.exit(3)",
            r"status 3\. Its error output ends: [\d\s]+no mesh",
        ),
        (
            "import faulthandler as f; f._read_null()",
            "died, with .*(SIGSEGV|ACCESS_VIOLATION)",
        ),
        ("sys.exit(1)", "status 1, and printed nothing"),
        ("print('done')", "no number. Its output ends: done"),
    ],
)
def test_a_failure_quotes_the_program(script, text, words):
    command = gpa.Command([*script(text), "{0}"])
    with pytest.raises(gpa.CommandError, match=words):
        gpa.minimize(command, [(0, 1)])
    assert gpa.minimize(command, [(0, 1)], on_error="worst", **RUN).nfail == 30


def test_outputs_and_constraints_are_matched_by_name(script):
    model = script(r"print('low = %s V; high = 9\ncost: %s\ntook 3 s' % (word, word))")
    command = gpa.Command([*model, "{0}"], names=["low", "cost", "high"])
    limits = gpa.ReturnedConstraint([8, 1], [10, 2], names=["high", "low"])
    assert gpa.minimize(command, [(-3, 3)], constraints=limits, **RUN).fun == pytest.approx(1, 1e-3)
    with pytest.raises(ValueError, match="'high' in different places"):
        gpa.minimize(command, [(0, 1)], constraints=gpa.ReturnedConstraint(0, 1, ["high", "lo"]))
    with pytest.raises(gpa.CommandError, match="no number for corner, gain. Its output ends: low"):
        gpa.Command([*model, "{0}"], names=["cost", "corner", "gain"])([1])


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
    gpa.Command([*script(COPY_HOME), "1"], templates={"a": "t"})({"k": 0.25})
    assert Path("a").read_text() == filled


@pytest.mark.parametrize("words", [["k = ${k}"], ["{k}", "${k}"]])
def test_a_dollar_that_can_be_no_shells_is_filled_in_with_a_warning(words, script):
    with pytest.warns(UserWarning, match=r"has \$\{k\}, which becomes a dollar sign"):
        assert gpa.Command([*script("print(*sys.argv[1:])"), *words])({"k": 0.25}) == 0.25


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "latin-1"])
@pytest.mark.parametrize("output", [None, "out"])
def test_the_end_of_a_long_output_is_read_in_any_encoding(script, encoding, output):
    text = ("µ" * 9999 + " 1\r\n") * 250 + "J = 12\xa0345,5\r\n"
    Path("text").write_bytes(text.encode(encoding))
    model = script("sys.stdout.buffer.write(open(shutil.copy('text', 'out'), 'rb').read())")
    command = gpa.Command([*model, "{0}"], files="text", output=output)
    assert command([0]) == 12345.5


def test_a_program_that_hangs_leaves_nothing_behind(script):
    model = script(
        "print(os.getpid(), os.getcwd(), file=open(home + '/left', 'w', 1)); time.sleep(99)"
    )
    command = gpa.Command([*model, "{0}"])
    assert gpa.minimize(command, [(0, 1)], max_evals=1, timeout=PAUSE, on_error="worst").nfail == 1
    pid, folder = Path("left").read_text().strip().split(" ", 1)
    assert not is_alive(pid)
    assert not Path(folder).exists()


@pytest.mark.parametrize(
    ("argv", "settings", "words"),
    [
        ("echo {k}", {}, "must be a list"),
        (["./absent", "{k}"], {}, "was not found"),
        ([sys.executable, "{kk}"], {}, r"argv\[1\] has \{kk\}.*did you mean 'k'"),
        ([sys.executable, "{1}"], {}, "no variable"),
        ([sys.executable, "1"], {}, r"write \{k\}"),
        ([sys.executable, "{k}"], {"output": "../v"}, "would share"),
        ([sys.executable, "{k}"], {"output": "/v"}, "would share"),
        ([__file__, "{k}"], {}, "is not executable"),
        ([sys.executable, "{k}"], {"files": ["absent"]}, "does not exist"),
        ([sys.executable, "{k}"], {"templates": {"a": "absent"}}, "cannot read the template"),
        ([sys.executable, "{k}"], {"count": 2}, "takes one number"),
        ([sys.executable, "{k}"], {"names": ["a", "b"]}, "2 names, but minimize takes one"),
        ([sys.executable, "{k}"], {"names": ["a"], "count": 2}, "leave count out"),
        ([sys.executable, "{k}"], {"names": ["a", "a"]}, r"names\[1\] repeats"),
        ([sys.executable, "{k}"], {"names": ["a", 1]}, r"names\[1\] is 1"),
        ([sys.executable, "{k}"], {"names": []}, "names is empty"),
        ([sys.executable, "{k}"], {"names": {"a", "b"}}, "must be a list"),
    ],
)
def test_bad_commands_are_refused(argv, settings, words):
    with pytest.raises((ValueError, TypeError), match=words):
        gpa.minimize(gpa.Command(argv, **settings), {"k": (0, 1)})


@pytest.mark.exhaustive
def test_on_the_command_line(script):
    Path("near.py").write_text("CENTRE = 2\n")
    Path("model.py").write_text("import sys, near\nprint(-abs(int(sys.argv[1]) - near.CENTRE))\n")
    line = [*GPA, "run", "--command", f"'{sys.executable}' -S model.py {{n}}", "--bounds", "n=0:4"]
    line += ["--integers", "n", "--maximize", "--record", "r.csv", "--x0", "n=4", "--json"]
    assert json.loads(run(line).stdout)["params"] == {"n": 2}
    with Path("model.py").open("a") as file:
        file.write("print(0)\n")
    assert "--accept-changes" in run(line).stderr
    assert json.loads(run([*line, "--accept-changes"]).stdout)["params"] == {"n": 2}
    systems_script("fails", "exit 4", "exit /b 4")
    failed = run([*GPA, "run", "--command", f".{os.sep}fails {{0}}", "--bounds=0:1", "--dim=1"])
    assert (failed.returncode, failed.stderr.count("\n")) == (1, 1)
    assert "exited with status 4" in failed.stderr


@pytest.mark.parametrize("word", ["a b", "x&echo 5", "k=1,2;3", "^!(|)<>", "C:\\a b\\", ""])
def test_the_systems_own_script_gets_its_words_as_text(script, word):
    model = script(f"print(int(sys.argv[1:] == [{word!r}, '0.25']))")
    python = f'"{model[0]}" -S "{Path("model.py").absolute()}"'
    systems_script("my tools/wrap", f'{python} "$@"', f"{python} %*")
    assert gpa.Command([Path("my tools", "wrap"), word, "{0}"])([0.25]) == 1


def test_a_read_only_file_is_copied_replaced_and_removed(script):
    Path("case").mkdir()
    for name in ("in", "out", "mesh"):
        Path("case", name).write_text("{0}")
        Path("case", name).chmod(0o444)
    model = script(
        "shutil.copy('case/in', 'case/out'); open(home + '/left', 'w').write(os.getcwd())"
    )
    files = {"templates": {Path("case", "in"): "case/in"}, "output": str(Path("case", "out"))}
    assert gpa.Command([*model, "case"], **files)([0.25]) == 0.25
    assert not Path(Path("left").read_text()).parent.exists()


def test_a_script_that_is_its_own_template_stays_executable(script):
    systems_script("case/solve", "echo {0}", "echo {0}")
    [path] = Path("case").iterdir()
    model = script("os.system(os.path.normpath('case/solve'))")
    assert gpa.Command([*model, "case"], templates={path: path})([0.25]) == 0.25


def test_words_that_name_no_file_copy_nothing(script):
    command = gpa.Command(
        [*script("print(len(os.listdir()))"), "aux", "nul", " ", "...", "/c", "{0}"]
    )
    assert command([0]) == 0


def test_a_complaint_that_only_sounds_like_a_full_disk_is_the_programs(script):
    with pytest.raises(gpa.CommandError, match="Unknown error"):
        gpa.Command([*script("sys.exit('Unknown error')"), "{0}"])([0])


@windows_only
def test_windows_finds_a_program_in_its_folder_and_reads_its_code_page(script):
    systems_script("cases/solve", "", "echo %1")
    assert gpa.Command(["solve", "{0}"], folder="cases")([0.25]) == 0.25
    for words in (["a\nb"], ["%PATH%"], ["%PATH:", "=%"]):
        with pytest.raises(ValueError, match="cmd.exe would act on it"):
            gpa.Command(["cases\\solve", *words, "{0}"])([0])
    assert gpa.Command(["cases\\solve", "{0}", "5%"])([0.5]) == 0.5
    model = script("sys.stdout.buffer.write('größe = 3'.encode('mbcs'))")
    assert gpa.Command([*model, "{0}"], names=["größe"])([0]) == 3
