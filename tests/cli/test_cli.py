import json
import os
import shutil
import sys

import pytest
from click.testing import CliRunner
from helpers import GPA, finish, output, posix_only, run, start

import gpa
from gpa.cli import cli
from gpa.problems import soco


def invoke(line):
    return CliRunner().invoke(cli, line.split())


def test_run_prints_a_summary_or_the_librarys_result_as_json():
    line = "run soco:4 --dim 50 --method GPALS_DE --set F=0.8 --set pop_size=40"
    line += " --seed 1 --max-evals 1e4"
    expected = gpa.GPALS_DE(F=0.8, pop_size=40).minimize(soco(4, 50), seed=1, max_evals=10_000)
    printed = json.loads(invoke(f"{line} --json").stdout)
    assert (printed["x"], printed["trajectory"]) == (expected.x.tolist(), expected.trajectory)
    assert (printed["data"], printed["numerics"]) == ("CEC-2008", gpa.NUMERICS)
    assert f"best value   {expected.fun:.15g}" in invoke(line).stdout


@pytest.mark.parametrize(
    ("flags", "verdict", "row"),
    [
        ("--max-evals 2000", True, ["yes"]),
        ("--max-evals 5", False, ["no"]),
        ("--max-evals 200 --method de", None, []),
    ],
)
def test_run_says_whether_it_has_converged_if_the_method_can_tell(flags, verdict, row):
    line = f"run soco:1 --dim 8 --seed 1 {flags}"
    assert json.loads(invoke(f"{line} --json").stdout)["converged"] is verdict
    rows = [text.split() for text in invoke(line).stdout.splitlines()]
    assert [words[1] for words in rows if words[0] == "converged"] == row


def test_idle_workers_get_one_plain_note():
    done = run([*GPA, "run", "soco:1", "--dim=8", "--max-evals=20", "--workers=8", "--json"])
    [note] = done.stderr.splitlines()
    assert note.startswith("note: most of the 8 workers") and "--set batch=8" in note
    assert json.loads(done.stdout)["nfev"] == 20


def test_run_on_a_users_file(tmp_path):
    (tmp_path / "sibling.py").write_text("CENTRE = 2\n")
    (tmp_path / "json.py").write_text("raise SystemExit('must not shadow the real one')\n")
    source = "from sibling import CENTRE\r\nobjective = lambda x: ((x - CENTRE) ** 2).sum()\r\n"
    (tmp_path / "model.py").write_text(source, encoding="utf-8-sig")
    command = [
        *GPA,
        "run",
        f"{tmp_path}/model.py:objective",
        "--bounds=-5:5",
        "--dim=3",
        "--json",
        "--seed=1",
    ]
    results = [json.loads(output([*command, "--max-evals=500", f"--workers={n}"])) for n in (1, 2)]
    assert results[0]["x"] == results[1]["x"] == pytest.approx([2, 2, 2], abs=1e-5)


def test_the_users_own_error_keeps_its_traceback_and_nan_stays_valid_json(tmp_path):
    (tmp_path / "model.py").write_text("def f(x):\n    raise ValueError('mine')\n")
    command = [*GPA, "run", "model.py:f", "--bounds=0:1,2:3", "--max-evals=9"]
    done = run(command, cwd=tmp_path)
    assert done.returncode == 1
    assert 'model.py", line 2, in f' in done.stderr
    done = run([*command, "--on-error=worst", "--json"], cwd=tmp_path)
    assert (done.returncode, json.loads(done.stdout)["fun"]) == (1, None)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run soco:20 --dim 50", "no function 20"),
        ("run sco:4 --dim 50", "did you mean 'soco'"),
        ("run cec2013:f1 --dim 15", "not defined for dim=15"),
        ("run soco:4", "--dim is missing"),
        ("run rastrigin", "unknown problem"),
        ("run soco:4 --dim 50 --method degap", "did you mean 'degpa'"),
        ("run soco:4 --dim 50 --method de --set pop_size=3", "use at least 4"),
        ("run soco:4 --dim 50 --set F", "NAME=VALUE"),
        ("run absent.py:f --bounds=0:1", "there is no file"),
        ("run math:fsun --bounds=0:1", "did you mean 'fsum'"),
        ("run math:fsum", "--bounds is missing"),
        ("run math:fsum --bounds=5:-5 --dim 2", "reversed"),
        ("run math:fsum --bounds=0:inf --dim 2", "not finite"),
        ("run math:fsum --bounds=0-1", "LOW:HIGH"),
        ("run math:fsum --bounds=0:1 --dim 9999999999", "dim must be at most"),
        ("rn", "did you mean 'run'"),
        ("list metods", "did you mean 'methods'"),
        ("report absent", "not a sweep's folder"),
        ("reproduce B.99", "unknown table"),
        ("sweep absent.toml --out absent", "cannot read absent.toml"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(line, message):
    done = invoke(line)
    assert done.exit_code == 2
    [text] = done.output.splitlines()
    assert message in text


def test_list_and_info():
    listed = invoke("list").stdout
    assert all(name in listed for name in [*gpa.METHODS, "soco:19", "cec2013:28"])
    assert "secondary_iterations = 10" in invoke("list degpa").stdout
    assert f"gpa              {gpa.__version__}" in invoke("info").stdout


@posix_only
def test_a_bar_shows_on_a_terminal_only():
    command = [*GPA, "run", "soco:1", "--dim=8"]
    assert run(command).stderr == ""
    reader, terminal = os.openpty()
    finish(start(command, stderr=terminal, env={"TQDM_NCOLS": "80", "TQDM_NROWS": "24"}))
    os.close(terminal)
    assert b"%|" in os.read(reader, 9999)
    os.close(reader)


def test_what_a_code_page_lacks_is_printed_as_its_code(tmp_path):
    (tmp_path / "m.py").write_text("def f(p): return sum(p.values())")
    line = [*GPA, "run", "m.py:f", "--bounds=μ=0:1", "--max-evals=9"]
    assert "\\u03bc = " in output(line, cwd=tmp_path, env={"PYTHONIOENCODING": "cp1252"})


def test_a_path_with_a_drive_and_no_function_is_refused():
    assert "names no function" in run([*GPA, "run", "C:\\m.py", "--bounds=0:1"]).stderr


def test_importing_unbuilt_sources_says_what_to_do(tmp_path):
    built = shutil.ignore_patterns("*.so", "*.pyd", "data")
    shutil.copytree(gpa.__path__[0], tmp_path / "gpa", ignore=built)
    assert "pip install -e ." in run([sys.executable, "-c", "import gpa"], cwd=tmp_path).stderr


def test_heavy_modules_load_only_when_needed():
    program = (
        "import sys, gpa.cli; a = {*sys.modules}; gpa.GPALS_DE(); print('numpy' in a, *sys.modules)"
    )
    early, *modules = output([sys.executable, "-c", program]).split()
    assert early == "False"
    assert not {"scipy", "matplotlib", "pandas", "mpi4py", "cloudpickle", "tqdm"} & set(modules)


@pytest.mark.parametrize(
    ("trouble", "status", "words"),
    [
        ("shutil.rmtree('kept', ignore_errors=True)", 1, "error: checkpoint"),
        ("signal.raise_signal(2) if next(calls) == 30 else 0", 130, "interrupted"),
        ("os.write(1, b'solving'), print('solved')", 0, "solved"),
    ],
)
def test_the_result_is_printed_whole_whatever_happens(trouble, status, words, tmp_path):
    (tmp_path / "kept").mkdir()
    (tmp_path / "m.py").write_text(
        "import itertools, os, shutil, signal\nprint('loading')\ncalls = itertools.count()\n"
        f"def f(p):\n    {trouble}\n    return p['k']\n"
    )
    line = "run m.py:f --bounds=k=1:2 --max-evals 99 --checkpoint kept/run.gpa --json"
    done = run([*GPA, *line.split()], cwd=tmp_path)
    assert (done.returncode, words in done.stderr) == (status, True)
    assert json.loads(done.stdout)["params"]["k"] < 1.1
