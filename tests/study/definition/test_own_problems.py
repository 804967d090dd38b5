"""Users' own code in a study: its options, its changes, and what outside solvers are told."""

import sys

import numpy as np
import pytest
from click.testing import CliRunner
from helpers import contents
from scipy.optimize import NonlinearConstraint

import gpa
from gpa import study
from gpa.cli import cli

MODEL = """import gpa
from scipy.optimize import NonlinearConstraint

def offset():
    return 0
def cost(x):
    return offset() + x @ x
def gain(p):
    return -abs(p["k"] - 1) - p["n"]
def misfit(x):
    return [x[0] - 1, x[0] - 3]
def total(p):
    return p["k"] + p["n"]
def solve(f, bounds, max_evals, seed):
    f(bounds[:, 0])
class Still(gpa.Algorithm):
    def propose(self, members, parameters, rng):
        return members.x * 0.5
    def select(self, members, points, scores, parameters, rng):
        members.x, members.scores = points, scores
own, small = gpa.Fixed(Still()), gpa.DE(pop_size=8)
limit = NonlinearConstraint(total, 3.5, 99)
"""
STUDY = """runs = 2
max_evals = 200
methods = ["de", "model.py:solve", "model.py:own"]
[[problems]]
objective = "model.py:cost"
bounds = "-5:5"
dim = 3
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path


def command(line):
    return CliRunner().invoke(cli, line.split(), catch_exceptions=False)


def sweep(more=""):
    return command(f"sweep study.toml --workers 1 --out r {more}")


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [("return 0", "return 9", "cost"), ("[:, 0]", "[:, 1]", "solve"), ("* 0.5", "* 0.6", "own")],
)
def test_runs_of_edited_code_are_not_mixed_with_old_ones(home, old, new, name):
    assert sweep().exit_code == sweep("--out first").exit_code == 0
    (home / "model.py").write_text(f"# Only a comment.\n{MODEL}")
    assert sweep().exit_code == 0
    (home / "model.py").write_text(MODEL.replace(old, new))
    before, refused = contents("r"), sweep("--runs 3")
    assert (refused.exit_code, contents("r")) == (2, before)
    assert f"'{name}" in refused.stderr and "--accept-changes" in refused.stderr
    assert sweep("--out second").exit_code == 0
    assert contents("second") != before
    assert command("merge first second --out both").exit_code == 2
    assert sweep("--runs 3 --accept-changes").exit_code == sweep("--runs 4").exit_code == 0


def test_a_checkpoint_does_not_answer_for_another_function(home):
    line = "run model.py:{} --bounds=-5:5 --dim 3 --max-evals 99 --checkpoint c"
    line += " --method model.py:small"
    assert command(line.format("cost")).exit_code == 0
    (home / "other.py").write_text("def cost(x):\n    return 9 + x @ x\n")
    assert command(line.format("cost").replace("model.py:cost", "other.py:cost")).exit_code == 2


def test_code_that_only_failed_may_be_mended_or_left_out(home):
    (home / "model.py").write_text(MODEL.replace("f(bounds[:, 0])", "1 / 0"))
    assert sweep().exit_code == sweep("--out other").exit_code == 1
    assert sweep("--methods de").exit_code == 0
    assert not study.load("r").failures
    (home / "model.py").write_text(MODEL)
    assert sweep("--out other").exit_code == 0


def test_a_method_or_a_problem_can_be_dropped_and_its_name_used_again(home):
    sweep()
    kept = [row for row in contents("r") if '"method": "own"' not in row]
    assert command("drop r onw").exit_code == 2
    assert "removed 2 runs" in command("drop r own").stdout
    assert (contents("r"), study.status("r").missing) == (kept, 0)
    (home / "model.py").write_text(MODEL.replace("* 0.5", "* 0.6").replace("return 0", "return 9"))
    assert study.drop("r", problems="cost") == 4
    assert sweep().exit_code == 0
    assert min(study.load("r").to_frame("fun").fun) >= 9


def test_a_flag_replaces_either_kind_of_budget_wherever_it_stands(home):
    (home / "study.toml").write_text(f"{STUDY}evals_per_dim = 9\nruns = 7\n")
    assert sweep("--methods de --evals-per-dim 10 --runs 1").exit_code == 0
    assert study.load("r").to_frame().nfev.tolist() == [30]


@pytest.mark.parametrize(
    "limit",
    ['"model.py:limit"', '{fun = "model.py:total", lb = 3.5}', "[{A = [[1, 1]], lb = 3.5}]"],
)
def test_a_study_file_takes_the_options_of_a_run(home, limit, monkeypatch):
    (home / "echo.py").write_text("import sys; print(sys.argv[1])")
    (home / "study.toml").write_text(f"""runs = 1
        max_evals = 300
        methods = ["auto", "scipy-de"]
        [[problems]]
        objective = "model.py:gain"
        bounds = {{k = [-5, 5], n = [2, 9]}}
        integrality = ["n"]
        x0 = {{k = 4, n = 9}}
        maximize = true
        retries = 1
        constraints = {limit}
        [[problems]]
        objective = "model.py:misfit"
        bounds = [[-5, 5]]
        least_squares = true
        [[problems]]
        name = "echo"
        command = ['{sys.executable}', "-S", "echo.py", "{{0}}"]
        bounds = [[1, 3]]
        integrality = true
        max_evals = 9
    """)
    monkeypatch.chdir(home.parent)
    results = study.sweep(home / "study.toml", out=home / "r", workers=1)
    found = results.to_frame("fun").set_index(["function", "method"]).fun
    for name, best in {"gain": -2.5, "misfit": 2, "echo": 1}.items():
        assert found[name].tolist() == pytest.approx([best] * 2, abs=0.2)
    first = results.details(results.groups["scipy-de", ("own", "gain", 2)][0])["history"][0]
    assert first == [1, -12]


@pytest.mark.parametrize("solver", ["scipy-de", "pycma"])
@pytest.mark.parametrize("returned", [False, True])
def test_outside_solvers_get_the_constraints_and_pay_once_for_a_point(solver, returned, tmp_path):
    calls = []

    def cost(x):
        calls.append(x)
        return (x @ x, x.sum()) if returned else x @ x

    limit = gpa.ReturnedConstraint(8, 99) if returned else NonlinearConstraint(sum, 8, 99)
    problem = {"objective": cost, "bounds": [(-5, 5)] * 2, "constraints": limit, "optimum": 32}
    results = study.sweep(
        out=tmp_path, problems=problem, methods=solver, runs=1, max_evals=900, workers=1
    )
    assert 0 <= results.records[0]["error"] < 0.1
    assert len(calls) == results.records[0]["nfev"] == 900


def test_a_solver_that_cannot_take_constraints_is_pointed_out():
    problem = {"objective": sum, "bounds": [(0, 1)], "constraints": NonlinearConstraint(sum, 1, 2)}
    with pytest.warns(UserWarning, match="no parameter named constraints"):
        study.Study(problems=problem, methods={"mine": lambda f, bounds, max_evals, seed: None})


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (f"args = {'[' * 5000}{']' * 5000}", "nested too deeply"),
        (f"args = {'[' * 30}{']' * 30}", "nested too deeply"),
        (f"args{'.a' * 100_000} = 1", "nested too deeply"),
        ("#" * 9_000_000, "the limit for such a file is 8 MB"),
        ('name = "a\\nb"', "one line"),
        ("runs = 1000000", "limit is 2,000,000"),
        ("x0 = [9, 9, 9]", "outside"),
        ('record = "r.csv"', "cannot use record"),
        ("timeout = 1", "outside solver solve"),
        ("constraints = {lb = 1}", "a constraint needs"),
        ('[[problems]]\nsuite = "bbob"\nfunctions = 25', "no function 25"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_studies_are_refused_in_a_line(home, more, words):
    (home / "study.toml").write_text(STUDY + more)
    refused = sweep()
    assert (refused.exit_code, refused.stderr.count("\n"), words in refused.stderr) == (2, 1, True)
    assert not (home / "r").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="it imitates a limit of Linux")
def test_a_study_too_large_for_memory_is_refused(monkeypatch):
    with pytest.raises(ValueError, match="population × variables"):
        study.Study(suite="soco", dims=1000, methods=gpa.DE(pop_size=10**6))
    monkeypatch.setattr("psutil.Process.rlimit", lambda *_: (10**9, 10**9))
    with pytest.raises(ValueError, match="may use 1.0 GB"):
        study.Study(suite="soco", dims=10, methods="de", runs=100_000)


def test_todays_suites_by_name(tmp_path):
    ioh, minionpy = map(pytest.importorskip, ("ioh", "minionpy"))
    bbob, cec = (study.Study(suite=suite, methods="de") for suite in ("BBOB", "cec-2017"))
    assert (len(bbob), len(cec), cec.cases[0].max_evals) == (24 * 6 * 15, 29 * 4 * 51, 100_000)
    problems = [
        {"suite": "bbob", "dims": 3, "functions": 8},
        {"suite": "cec2017", "dims": 10, "functions": 5},
        ioh.get_problem(1, 2, 6, ioh.ProblemClass.PBO),
    ]
    picks = {"problems": problems, "methods": "de,auto", "runs": 2, "max_evals": 150}
    results = study.sweep(out=tmp_path / "a", workers=2, **picks)
    assert contents(results.folder) == contents(
        study.sweep(out=tmp_path / "b", workers=1, **picks).folder
    )
    assert (len(results), study.verify_results(results).mismatches) == (12, [])
    for record in results.records:
        x = results.details(record)["x"]
        if record["suite"] == "bbob":
            theirs = ioh.get_problem(8, record["run"] + 1, 3)
            assert record["error"] == theirs(x) - theirs.optimum.y
        elif record["suite"] == "cec2017":
            assert record["error"] == minionpy.CEC2017Functions(5, 10)([x])[0] - 500
    alone, shared = (
        gpa.DE().minimize(ioh.get_problem(8, 3, 4), seed=1, max_evals=99, workers=n) for n in (1, 2)
    )
    assert np.array_equal(alone.x, shared.x)
