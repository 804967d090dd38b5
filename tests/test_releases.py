"""What was written for release 0.1.0, or stored by it, still works and gives its bits."""

import importlib
import json
import shutil

import pytest
import released_runs as released
from helpers import BOX, GPA, bowl, output, run
from manual import run_examples

import gpa
from gpa import study

SAMPLE = released.SAMPLES / "release-0.1.0"
RESULTS = json.loads((SAMPLE / "results.json").read_text())


@pytest.mark.parametrize("method", [name for name in RESULTS if name != "sweep"])
def test_numerics_1_gives_the_released_results(method):
    assert released.results_of(method, numerics=1) == RESULTS[method]


@pytest.mark.parametrize("method", ["gpals-de", "degpoa", "psopna", "lshade"])
def test_the_thesis_methods_keep_their_bits_on_plain_problems(method):
    for problem in ("short", "integers", "wide", "inequalities", "bounds and a dict", "failures"):
        result = released.solve(method, problem)
        assert result.numerics == gpa.NUMERICS
        assert released.summary(result) == RESULTS[method][problem], problem


@pytest.mark.parametrize("problem", released.INTERRUPTED)
def test_a_half_finished_run_ends_on_the_released_bits(problem, tmp_path):
    path = shutil.copy(released.checkpoint_path(SAMPLE, problem), tmp_path)
    with pytest.raises(ValueError, match="numerics is 1 there, but 2 here"):
        released.solve("auto", problem, checkpoint=path, numerics=2)
    for _ in range(2):  # the second time, from the file that today's code wrote
        result = released.solve("auto", problem, checkpoint=path)
        assert (result.numerics, released.summary(result)) == (1, RESULTS["auto"][problem])


@pytest.mark.parametrize("way", ["load", "start"])
def test_a_run_saved_between_ask_and_tell_goes_on(way, tmp_path):
    path = shutil.copy(SAMPLE / "auto-asked.gpa", tmp_path)
    _, bounds, options = released.call("inequalities")
    if way == "load":
        asking = gpa.load(path, constraints=options["constraints"])
    else:
        asking = gpa.Auto().start(bounds, checkpoint=path, **options)
    while not asking.done:
        asking.tell(map(bowl, asking.ask()))
    assert released.summary(asking.result) == RESULTS["auto"]["inequalities"]


@pytest.mark.parametrize("workers", [1, 2])
def test_an_old_folder_takes_more_runs_verifies_and_reports(workers, tmp_path):
    folder = shutil.copytree(SAMPLE / "sweep", tmp_path / "old")
    given = released.SWEEP | {"runs": 3, "workers": workers}
    with pytest.raises(ValueError, match="made with numerics 1, not 2"):
        study.sweep(out=folder, numerics=2, **given)
    with pytest.warns(UserWarning, match="numerics 1, so this sweep runs under that older"):
        results = study.sweep(out=folder, **given)
    assert released.sweep_summary(results) == RESULTS["sweep"]
    assert {record["versions"]["numerics"] for record in results.records} == {1}
    del given["workers"]
    assert study.verify_results(folder, 12, study.Study(**given)) == (12, [], 0)
    assert "auto" in study.report(folder).read_text()


def test_versions_are_chosen_on_the_command_line_and_never_mixed(tmp_path):
    (tmp_path / "s.toml").write_text('Numerics = 1\nsuite = "soco"\ndims = 8\nfunctions = 3\n')
    sweep = ["--methods", "auto", "--max-evals", 600, "--workers", 1, "--runs"]
    said = output([*GPA, "sweep", "s.toml", *sweep, 1, "--out", "old"], cwd=tmp_path)
    assert "1 run of the older numerics 1" in said
    flags = ["--suite", "soco", "--dims", 8, "--functions", 3]
    again = run([*GPA, "sweep", *flags, *sweep, 3, "--out", "old"], cwd=tmp_path)
    assert again.stderr.startswith("note: ") and "numerics 1" in again.stderr
    assert released.sweep_summary(study.load(tmp_path / "old")) == [
        row for row in RESULTS["sweep"] if row[:2] == ["auto", 3]
    ]
    output([*GPA, "sweep", "s.toml", *sweep, 1, "--numerics", 2, "--out", "new"], cwd=tmp_path)
    with pytest.raises(ValueError, match="made with numerics 1, not 2"):
        study.merge([tmp_path / "old", tmp_path / "new"], out=tmp_path / "both")
    one = output([*GPA, "run", "soco:1", "--dim", 8, "--numerics", 1, "--max-evals", 50, "--json"])
    assert json.loads(one)["numerics"] == 1


def test_what_a_newer_release_stored_is_refused(tmp_path, monkeypatch):
    newer = gpa.NUMERICS + 1
    with pytest.raises(ValueError, match=f"numerics {newer} needs a newer release"):
        gpa.minimize(bowl, BOX, numerics=newer)
    call = {"method": "de", "max_evals": 100, "checkpoint": tmp_path / "run.gpa"}
    sweep = {"methods": "de", "suite": "soco", "dims": 8, "functions": 1, "runs": 1, "workers": 1}
    with monkeypatch.context() as future:
        future.setattr("gpa._checks.NUMERICS", newer)
        future.setattr("gpa.study.execution.manifest.NUMERICS", newer)
        gpa.minimize(bowl, BOX, numerics=newer, **call)
        study.sweep(out=tmp_path, **sweep)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for attempt in (
        lambda: gpa.minimize(bowl, BOX, **call),
        lambda: gpa.load(call["checkpoint"]),
        lambda: study.sweep(out=tmp_path, **sweep),
        lambda: study.load(tmp_path),
    ):
        with pytest.raises(ValueError, match="from a newer release"):
            attempt()
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_every_offered_name_is_where_it_was():
    offered = json.loads((SAMPLE / "names.json").read_text())
    offered["gpa.study.statistics"] = ["friedman", "rank_sum"]
    for module, names in offered.items():
        assert not [name for name in names if not hasattr(importlib.import_module(module), name)]


@pytest.mark.parametrize("page", sorted((SAMPLE / "manual").iterdir()), ids=lambda page: page.name)
@pytest.mark.slow
def test_the_released_manual_still_runs(page, tmp_path):
    run_examples(page, tmp_path)
