"""`gpa sweep --set`."""

import pytest
from click.testing import CliRunner

import gpa
from gpa import study
from gpa.cli import cli
from gpa.cli.settings import settings_grid

SWEEP = "sweep --suite soco --dims 8 --functions 1 --runs 1 --max-evals 150 --workers 1"


def swept(folder, line):
    return CliRunner().invoke(cli, [*f"{SWEEP} {line}".split(), "--out", str(folder)])


def test_commas_outside_brackets_separate_values():
    texts = ["radii=[1,3], [1,5]", "pop-size=20", "mutation=rand/1,none", 'd={"a":[1,2],"b":3}']
    assert settings_grid(texts) == {
        "radii": [[1, 3], [1, 5]],
        "pop_size": [20],
        "mutation": ["rand/1", None],
        "d": [{"a": [1, 2], "b": 3}],
    }


def test_it_gives_the_runs_of_a_methods_own_grid(tmp_path):
    assert swept(tmp_path / "a", "--methods de,pso --set f=0.3,0.5 --set CR=0.9").exit_code == 0
    methods = [{"name": "de", "grid": {"F": [0.3, 0.5], "CR": [0.9]}}, "pso"]
    picks = {"suite": "soco", "dims": 8, "functions": 1, "runs": 1, "max_evals": 150}
    same = study.sweep(out=tmp_path / "b", methods=methods, workers=1, **picks)
    ours, theirs = (
        {r["method"]: r["fun"] for r in x.records} for x in (study.load(tmp_path / "a"), same)
    )
    assert ours == theirs and list(ours) == ["de F=0.3 CR=0.9", "de F=0.5 CR=0.9", "pso"]


def test_it_replaces_a_files_values(tmp_path):
    (file := tmp_path / "study.toml").write_text(
        "grid = { pop_size = [10] }\n"
        '[[methods]]\nname = "de"\nF = 0.1\n'
        '[[methods]]\nname = "degpa"\ngrid = { F = [0.1, 0.2] }\n'
    )
    plan = study.read_study(file, suite="soco", grid={"F": [0.7]})
    assert {entry.label: entry.method for entry in plan.entries} == {
        "de pop_size=10 F=0.7": gpa.DE(pop_size=10, F=0.7),
        "degpa F=0.7 pop_size=10": gpa.DEGPA(pop_size=10, F=0.7),
    }


def test_it_reaches_objects_and_outside_solvers():
    def mine(f, bounds, max_evals, seed, popsize=1):
        f(bounds[:, 0])

    methods = {"object": gpa.PSO(w=0.7), "mine": mine, "scipy": "scipy-de"}
    plan = study.Study(suite="soco", methods=methods, grid={"popsize": [5], "radius": [2]})
    assert [(entry.label, entry.method or entry.settings) for entry in plan.entries] == [
        ("object radius=2", gpa.PSO(w=0.7, radius=2)),
        ("mine popsize=5", {"popsize": 5}),
        ("scipy popsize=5", {"popsize": 5}),
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (
            "--set popsize=9",
            "no method of the study has the setting 'popsize'; did you mean 'pop_s",
        ),
        ("--set F", "takes NAME=VALUE"),
        ("--set F=0.3,", "empty value"),
        ("--set F=[0.3,0.5", "brackets"),
        ("--set F=0.3 --set f=0.5", "twice"),
        ("--set F=0.3,0.3", "two methods have the label 'de F=0.3'"),
        ("--set CR=0.5,7", "CR must be"),
    ],
)
def test_bad_settings_are_refused_before_any_run(tmp_path, flags, message):
    done = swept(tmp_path / "runs", f"--methods de,pso {flags}")
    assert done.exit_code == 2 and message in done.output and not (tmp_path / "runs").exists()


def test_it_reaches_the_method_that_another_tunes(tmp_path):
    methods = {"a": "tuned", "b": gpa.GPALS(gpa.DE(CR=0.2), initial={"F": 0.9}), "c": "pso"}
    plan = study.Study(suite="soco", methods=methods, grid={"f": [0.3], "step": [0.2]})
    assert [entry.method for entry in plan.entries] == [
        gpa.Tuned(gpa.DE(F=0.3)),
        gpa.GPALS(gpa.DE(F=0.3, CR=0.2), initial={}, step=0.2),
        gpa.PSO(),
    ]
    assert gpa.get_method("tuned", engine={"name": "pso"}, w=0.3) == gpa.Tuned(gpa.PSO(w=0.3))
    assert swept(tmp_path, "--methods tuned --set F=0.3,0.5").exit_code == 0
    assert study.verify_results(tmp_path) == (2, [], 0)
    assert "no method of the study has" in swept(tmp_path, "--methods tuned --set w=0.3").output
