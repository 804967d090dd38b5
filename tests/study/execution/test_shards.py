"""Job arrays: shards, merging them, and a folder's status."""

import json
import shutil

import pytest
from click.testing import CliRunner
from helpers import TESTS, bowl, contents
from hypothesis import given
from hypothesis import strategies as st

import gpa
from gpa import study
from gpa.cli import cli
from gpa.study.definition.shards import Shard, estimate, portions

CALL = {"suite": "soco", "dims": 8, "functions": "1,4", "runs": 5, "max_evals": 200}
CALL |= {"methods": "de,shade", "workers": 1}


def own(objective, **more):
    problem = {"objective": objective, "name": "p", "bounds": "-5:5", "dim": 2}
    return {"methods": "de", "problems": problem, "runs": 2, "max_evals": 50, "workers": 1} | more


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def runs_of(whole, shard):
    return [(e.label, c.key, run) for e, c, runs in portions(whole, shard) for run in runs]


@given(st.integers(1, 40), st.integers(1, 9))
@pytest.mark.exhaustive
def test_shards_hold_every_run_once_and_differ_by_less_than_the_longest(total, runs):
    picks = {"suite": "cec2013", "dims": "10,50", "functions": "1,8,27", "runs": runs}
    whole, reordered = (study.Study(methods=m, **picks) for m in ("de,auto", "auto,de"))
    shards = [Shard(number + 1, total) for number in range(total)]
    assert sorted(run for s in shards for run in runs_of(whole, s)) == sorted(
        runs_of(whole, Shard())
    )
    assert runs_of(whole, shards[0]) == runs_of(reordered, shards[0])
    loads = [sum(estimate(e, c) * len(runs) for e, c, runs in portions(whole, s)) for s in shards]
    assert max(loads) - min(loads) <= max(estimate(*pair) for pair in whole.pairs()) * (1 + 1e-9)


@pytest.mark.parametrize("total", [3, 23])
@pytest.mark.slow
def test_merged_shards_equal_the_unsplit_sweep(tmp_path, total):
    whole = study.sweep(out=tmp_path / "whole", **CALL)
    parts = [study.sweep(out=tmp_path / str(i), shard=(i + 1, total), **CALL) for i in range(total)]
    assert {study.status(part).missing for part in parts} == {0}
    folders, out = [part.folder for part in parts], tmp_path / "merged"
    assert study.status(study.merge(folders[1:], out=out)).missing == len(parts[0]) > 0
    merged = study.merge([*folders, *folders], out=out)
    assert contents(out) == contents(whole.folder)
    assert merged.manifest == whole.manifest
    before = files(out)
    study.merge([whole.folder, out], out=out)
    study.sweep(out=out, **CALL)
    assert files(out) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "was made with seed 1, not 2"),
        ({"max_evals": 60}, "holds 'p at dim 2', where max_evals is 50, not 60"),
        ({"methods": {"de": gpa.DE(F=0.9)}}, "holds 'de', where F is 0.5, not 0.9"),
        (own(lambda x: bowl(x) + 1), "disagree on run 0 of de on p at dim 2: fun is"),
    ],
)
def test_folders_that_disagree_are_refused(tmp_path, change, message):
    study.sweep(out=tmp_path / "a", **own(bowl))
    study.sweep(out=tmp_path / "b", **own(bowl) | change)
    with pytest.raises(ValueError, match=message) as caught:
        study.merge([tmp_path / "a", tmp_path / "b"], out=tmp_path / "c")
    assert all(str(tmp_path / name) in str(caught.value) for name in "ab")
    assert not (tmp_path / "c").exists()


def test_a_finished_run_replaces_a_failed_one_in_any_order(tmp_path):
    study.sweep(out=tmp_path / "bad", **own(lambda x: 1 / 0, runs=3))
    study.sweep(out=tmp_path / "good", **own(bowl))
    for names in (["bad", "good"], ["good", "bad"]):
        found = study.status(
            study.merge([tmp_path / n for n in names], out=tmp_path / names[0] / "m")
        )
        assert (found.done, found.failed, found.missing) == (2, 1, 0)


def test_the_time_left_comes_from_the_finished_runs(tmp_path):
    part = study.sweep(out=tmp_path / "part", shard="1/2", **own(bowl, runs=8))
    found = study.status(study.merge(part.folder, out=tmp_path / "half"))
    assert (found.done, found.missing) == (4, 4)
    assert found.core_seconds == pytest.approx(sum(r["seconds"] for r in part.records))


def test_a_released_folder_has_a_status_and_merges(tmp_path):
    old = shutil.copytree(TESTS / "samples" / "sweep-1", tmp_path / "old")
    found = study.status(old)
    assert (found.done, found.missing, found.inferred) == (4, 0, True)
    assert contents(study.merge(old, out=tmp_path / "new").folder) == contents(old)


def test_the_commands(tmp_path, monkeypatch):
    def invoke(line):
        return CliRunner().invoke(cli, line)

    monkeypatch.chdir(tmp_path)
    sweep = "sweep --suite soco --dims 8 --functions 1 --methods de --runs 5 --workers 1 --out a"
    assert "gpa merge" in invoke(f"{sweep} --shard 2/2").output
    assert invoke("status a").output == "a: 2 runs done, 0 failed and 0 missing in shard 2/2.\n"
    assert "3 missing. The time left is about" in invoke("merge a --out b").output
    assert json.loads(invoke("status b --json").output)["missing"] == 3
    for shard, message in [
        ("0/8", "count from 1/8"),
        ("9/8", "no shard"),
        ("2", "write 2/8"),
        ("1/0", "at least 1"),
    ]:
        done = invoke(f"{sweep} --shard {shard}")
        assert (done.exit_code, message in done.output) == (2, True)
    assert "not a sweep's folder" in invoke("merge a absent --out c").output
