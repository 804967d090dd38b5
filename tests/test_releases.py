"""What was written for a release, or stored by it, still works and gives its bits."""

import importlib
import json
import pickle
import shutil

import pytest
import released_later as later
import released_runs as released
import released_searches as searches
import released_turns as turns
from helpers import BOX, GPA, ROOT, bowl, output, run
from manual import run_examples

import gpa
from gpa import study
from gpa.run.numerics import VERSIONS

SAMPLE = released.SAMPLES / "release-0.1.0"
SAMPLES = {n: released.SAMPLES / f"release-0.{n}.0" for n in (1, 2, 3)}  # by their numerics
LATER = SAMPLES[2] / "later"
STORED = {
    n: json.loads((folder / "results.json").read_text("utf-8")) for n, folder in SAMPLES.items()
}
RESULTS, LATER_RESULTS = STORED[1], json.loads((LATER / "results.json").read_text("utf-8"))
KINDS = {2: turns, 3: searches}
TURNS = {
    n: json.loads((kinds.FOLDER / "results.json").read_text("utf-8")) for n, kinds in KINDS.items()
}
EACH_KIND = [(n, name) for n, kinds in KINDS.items() for name in kinds.CALLS]

pytestmark = pytest.mark.filterwarnings("error::gpa._util.errors.ChangedCode")
each_release = pytest.mark.parametrize("numerics", SAMPLES)


@pytest.mark.parametrize(
    ("numerics", "method"), [(n, name) for n in STORED for name in STORED[n] if name != "sweep"]
)
def test_each_numerics_gives_its_released_results(numerics, method):
    assert released.results_of(method, numerics=numerics) == STORED[numerics][method]


@pytest.mark.parametrize("method", ["gpals-de", "degpoa", "psopna", "lshade"])
def test_the_thesis_methods_keep_their_bits_on_plain_problems(method):
    for problem in ("short", "integers", "wide", "inequalities", "bounds and a dict", "failures"):
        result = released.solve(method, problem)
        assert result.numerics == gpa.NUMERICS
        assert released.summary(result) == RESULTS[method][problem], problem


@each_release
@pytest.mark.parametrize("problem", released.INTERRUPTED)
def test_a_half_finished_run_ends_on_the_released_bits(numerics, problem, tmp_path):
    path = shutil.copy(released.checkpoint_path(SAMPLES[numerics], problem), tmp_path)
    other = 2 if numerics == 1 else 1
    with pytest.raises(ValueError, match=f"numerics is {numerics} there, but {other} here"):
        released.solve("auto", problem, checkpoint=path, numerics=other)
    for _ in range(2):  # the second time, from the file that today's code wrote
        result = released.solve("auto", problem, checkpoint=path)
        assert result.numerics == numerics
        assert released.summary(result) == STORED[numerics]["auto"][problem]


@pytest.mark.parametrize(
    ("name", "file"),
    [pytest.param(name, file, id=file.stem) for name, _, file in later.checkpoints(LATER)],
)
def test_a_checkpoint_from_inside_each_search_ends_on_the_released_bits(name, file, tmp_path):
    path, counts = shutil.copy(file, tmp_path), []
    result = later.solve(name, checkpoint=path, callback=lambda r: counts.append(r.nfev))
    assert later.summary(result) == LATER_RESULTS[name]
    assert counts[0] > LATER_RESULTS["stored at"][file.stem]  # it did not begin again


@pytest.mark.parametrize("name", later.RECORDED)
@pytest.mark.parametrize("lost", [0, 20])
def test_a_released_record_is_used_and_continued(name, lost, tmp_path):
    lines = (LATER / f"{name}.csv").read_bytes().splitlines(keepends=True)
    (path := tmp_path / "record.csv").write_bytes(b"".join(lines[: len(lines) - lost]))
    assert later.summary(later.solve(name, record=path, seed=None)) == LATER_RESULTS[name]
    # A value that was paid for again would have added a row.
    assert path.read_bytes().splitlines(keepends=True)[1:] == lines[1:]


@pytest.mark.parametrize(("release", "name"), EACH_KIND)
@pytest.mark.slow
def test_each_kind_of_run_gives_its_released_result(release, name):
    call = KINDS[release].CALLS[name]
    result = turns.solve(call, numerics=call.options.get("numerics", release))
    assert turns.summary(result) == TURNS[release][name]


@pytest.mark.parametrize(("release", "name"), EACH_KIND)
def test_each_kind_of_run_goes_on_from_its_released_checkpoint(release, name, tmp_path):
    call, stored, record = KINDS[release].CALLS[name], TURNS[release], tmp_path / "rest.csv"
    path = shutil.copy(KINDS[release].FOLDER / f"{name}.gpa", tmp_path)
    is_short = stored[name][1] != "max_evals" or "max_evals" not in call.options
    result = turns.solve(call, checkpoint=path, record=record if is_short else None)
    assert turns.summary(result) == stored.get(f"{name}, resumed", stored[name])
    if is_short:  # it did not begin again
        assert record.read_bytes().count(b"\n") - 1 == result.nfev - stored["stored at"][name]


@pytest.mark.parametrize(
    ("release", "name"), [(n, k) for n, k in EACH_KIND if (KINDS[n].FOLDER / f"{k}.csv").exists()]
)
@pytest.mark.slow
def test_each_kind_of_run_goes_on_from_its_released_record(release, name, tmp_path):
    call, stored = KINDS[release].CALLS[name], (KINDS[release].FOLDER / f"{name}.csv").read_bytes()
    (path := tmp_path / "record.csv").write_bytes(stored)
    held = TURNS[release]["stored at"][name]
    if is_long := call.options.get("max_evals", 0) > 5000:
        result = turns.solve(call, record=path, callback=lambda result: result.nfev > held + 200)
    else:
        result = turns.solve(call, record=path)
    assert is_long or turns.summary(result) == TURNS[release][name]
    # A value that was paid for again would have added a row.
    assert path.read_bytes().startswith(stored)
    assert path.read_bytes().count(b"\n") - 1 == result.nfev > held


@pytest.mark.parametrize("release", KINDS)
def test_a_pickled_result_loads(release):
    results = pickle.loads((KINDS[release].FOLDER / "results.pickle").read_bytes())
    for name, result in zip(KINDS[release].PICKLED, results, strict=True):
        assert type(result) is gpa.Result and turns.summary(result) == TURNS[release][name]
        assert "decisions; the last" in repr(result)


def test_a_released_shard_joins_the_rest_of_its_study(tmp_path):
    first = shutil.copytree(LATER / "shard", tmp_path / "first")
    assert str(study.status(first)) == "4 runs done, 0 failed and 0 missing in shard 1/2."
    study.sweep(out=tmp_path / "second", shard="2/2", numerics=2, **later.SWEEP)
    whole = study.merge([first, tmp_path / "second"], out=tmp_path / "whole")
    assert released.sweep_summary(whole) == LATER_RESULTS["sweep"]


@pytest.mark.parametrize("numerics", [2, 3])
def test_a_folder_with_fingerprints_takes_more_runs(numerics, tmp_path):
    folder = shutil.copytree(SAMPLES[numerics] / "sweep", tmp_path / "old")
    results = study.sweep(out=folder, runs=3, numerics=numerics, **released.SWEEP)
    assert released.sweep_summary(results) == STORED[numerics]["sweep"]


@each_release
@pytest.mark.parametrize("way", ["load", "start"])
def test_a_run_saved_between_ask_and_tell_goes_on(numerics, way, tmp_path):
    path = shutil.copy(SAMPLES[numerics] / "auto-asked.gpa", tmp_path)
    _, bounds, options = released.call("inequalities")
    if way == "load":
        asking = gpa.load(path, constraints=options["constraints"])
    else:
        asking = gpa.Auto().start(bounds, checkpoint=path, **options)
    while not asking.done:
        asking.tell(map(bowl, asking.ask()))
    assert released.summary(asking.result) == STORED[numerics]["auto"]["inequalities"]


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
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
    assert "auto" in study.report(folder).read_text("utf-8")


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
        future.setattr("gpa._util.checks.NUMERICS", newer)
        future.setattr("gpa.study.execution.manifest.NUMERICS", newer)
        future.setitem(VERSIONS, newer, VERSIONS[gpa.NUMERICS])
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


@each_release
def test_every_offered_name_is_where_it_was(numerics):
    offered = json.loads((SAMPLES[numerics] / "names.json").read_text("utf-8"))
    offered["gpa.study.statistics"] = ["Record", "friedman", "rank_sum"]
    for module, names in offered.items():
        assert not [name for name in names if not hasattr(importlib.import_module(module), name)]


def _has_changed(page):
    """Examples that today's manual still has are run from there."""
    today = ROOT / ("" if page.stem == "README" else "docs") / page.name
    return not today.exists() or released.examples_of(today) != page.read_text("utf-8")


_PAGES = filter(_has_changed, sorted(released.SAMPLES.glob("release-*/manual/*")))


@pytest.mark.parametrize(
    "page",
    [
        *{page.read_text("utf-8"): page for page in _PAGES}.values()
    ],  # once, if two releases share it
    ids=lambda page: f"{page.parts[-3]}-{page.name}",
)
@pytest.mark.exhaustive
def test_the_released_manual_still_runs(page, tmp_path):
    run_examples(page, tmp_path)
