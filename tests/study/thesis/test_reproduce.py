import dataclasses
import importlib
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner

import gpa
from gpa import study
from gpa.cli import cli
from gpa.study.definition.shards import estimate
from gpa.study.reporting.statistics import Standing, rank_sum
from gpa.study.thesis.algorithms import reproduced, thesis_method
from gpa.study.thesis.experiments import EXPERIMENTS
from gpa.suites import SUITES

module = importlib.import_module("gpa.study.thesis.reproduce")
FIGURES = ["3.5", "3.6", "3.8", "3.9", "3.10", "3.11", "4.2", "4.3", "4.4", "4.5", "4.6"]


def as_study(name, as_printed=False, **picks):
    plan = EXPERIMENTS[name]
    methods = dict(reproduced(each, plan.suite, as_printed) for each in plan.to_run)
    picks = {"dims": plan.dims, "functions": plan.functions} | picks
    return study.Study(methods=methods, suite=plan.suite, **picks)


@pytest.fixture
def tiny(monkeypatch):
    """Budgets that allow little more than the first population, and a quick look at a few."""
    for name in ("soco", "cec2013"):
        short = dataclasses.replace(SUITES[name], budget_per_dim=10)
        monkeypatch.setitem(SUITES, name, short)
        monkeypatch.setitem(gpa.suites.ALL_SUITES, name, short)
    monkeypatch.setattr(module, "QUICK_SECONDS", 0.005)


def test_every_table_and_figure_is_there():
    tables = [f"{chapter}.{i + 1}" for chapter, n in ((3, 11), (4, 10)) for i in range(n)]
    assert {*tables, *(f"fig{number}" for number in FIGURES)} < EXPERIMENTS.keys()


def test_a_label_has_the_same_settings_in_every_experiment():
    """So that all can share one folder."""
    seen = {}
    for plan in EXPERIMENTS.values():
        for each in plan.to_run:
            for as_printed in (False, True):
                label, method = reproduced(each, plan.suite, as_printed)
                settings = method.controller.describe()
                assert seen.setdefault(label, settings) == settings, label
    assert {"DEGPOA t_sec=5", "GPALS-DE N=40", "t_pri 5n", "DE F=0.3 CR=1.0"} < seen.keys()


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_a_quick_look_is_affordable_and_can_show_a_difference(name):
    plan = EXPERIMENTS[name]
    once = as_study(name, dims=plan.dims[0], runs=1)
    functions, runs = module._affordable(plan, once, None)
    cost = sum(estimate(entry, case) for entry, case in once.pairs() if case.key[1] in functions)
    assert runs * cost <= module.QUICK_SECONDS or (runs, len(functions)) == (1, 1)
    assert runs >= 4 or not plan.is_tested


@pytest.mark.parametrize("name", [name for name in EXPERIMENTS if name[0].isdigit()])
@pytest.mark.slow
def test_a_table_sets_ours_beside_every_published_count(name, tmp_path, tiny):
    tables = study.reproduce(name, tmp_path, quick=True, workers=1)
    rows, plan = [row for table in tables for row in table.rows], EXPERIMENTS[name]
    published = [counts[plan.dims[0]] for counts in plan.counts.values()]
    expected = [each[0] if len(each) == 2 else " / ".join(map(str, each)) for each in published]
    assert sorted(row[-1] for row in rows) == sorted(expected)
    assert ("published counts are of all" in tables[-1].note) == ("functions" in tables[0].title)


@pytest.mark.slow
@pytest.mark.parametrize("number", FIGURES)
def test_a_figure_is_drawn(number, tmp_path, tiny):
    tables = study.reproduce(f"Figure {number}", tmp_path, quick=True, workers=1)
    files = {file.suffix: file for file in (tmp_path / "figures").glob(f"fig{number}.*")}
    assert files.keys() == {".png", ".pdf", ".svg"} and str(files[".png"]) in tables[-1].note
    texts = {element.text for element in ElementTree.parse(files[".svg"]).iter()}
    assert ("published" in texts) == ("published" in tables[0].header)
    assert tables[0].rows[0][0] in texts or {"F", "CR"} < texts


def test_a_figure_without_matplotlib_still_has_its_numbers(tmp_path, tiny, monkeypatch):
    monkeypatch.setattr(module, "find_spec", lambda _: None)
    [table] = study.reproduce("fig3.11", tmp_path, quick=True, workers=1)
    # The absolute sums of Table 3.9.
    assert [row[2] for row in table.rows] == pytest.approx(np.array([31, 10, 16]) / 0.57)
    assert "pip install" in table.note and not (tmp_path / "figures").exists()


def test_figures_that_follow_from_tables_have_the_numbers_of_the_text(tmp_path, tiny, monkeypatch):
    monkeypatch.setattr(module, "find_spec", lambda _: None)
    [table] = study.reproduce("fig3.8", tmp_path, quick=True, dims=50, workers=1)
    assert [row[2] for row in table.rows] == pytest.approx([15, 20.2, 17.8, 20.6, 18, 21.6])


def test_wins_on_soco_are_counted_without_a_floor(tmp_path, monkeypatch):
    monkeypatch.setitem(EXPERIMENTS, "4.3", dataclasses.replace(EXPERIMENTS["4.3"], functions=[12]))
    tested, untested = study.reproduce("4.3", tmp_path, dims=50, runs=4, workers=1)
    errors = study.load(tmp_path).to_frame().groupby("method").error.apply(list)
    ours, theirs = errors["GPALS-DE_0.5"], errors["DE_exp"]
    assert max(ours + theirs) < 1e-8 and rank_sum(ours, theirs) == 1
    assert ["GPALS-DE_0.5", "DE_exp", str(Standing(1, 0, 0)), "10 / 5 / 4"] in tested.rows
    assert "no test can be made" in untested.note and untested.rows[0][1] == "CHC"


def test_the_floor_applies_on_cec2013_and_in_one_table_on_soco():
    floored = {name for name, plan in EXPERIMENTS.items() if plan.floor}
    on_cec = {name for name, plan in EXPERIMENTS.items() if plan.suite == "cec2013"}
    assert floored == on_cec | {"4.2"}


def test_tables_share_their_runs(tmp_path, tiny):
    def runs_after(name, **options):
        study.reproduce(name, tmp_path, dims=8, runs=1, workers=1, **options)
        return len(study.load(tmp_path)) // 19

    assert [runs_after(name) for name in ("4.1", "B.1", "4.3", "4.5")] == [5, 5, 7, 8]
    assert runs_after("4.5", as_printed=True) == 9  # SHADE is as printed already


@pytest.mark.parametrize(
    ("algorithm", "suite", "printed"),
    [
        ("GPALS-DE_0.8", "soco", gpa.GPALS_DE(F=0.8, CR=0.8, domain="printed")),
        ("mGPALS-DE", "cec2013", gpa.mGPALS_DE(domain="printed")),
        ("DE_bin", "soco", gpa.DE(F=0.7, CR=0.5, crossover="bin")),
        ("GPALS-PSO_0.5", "soco", gpa.GPALS_PSO()),
        ("SHADE", "cec2013", gpa.SHADE(pop_size=60)),
    ],
)
def test_as_printed_undoes_a_departure(algorithm, suite, printed):
    assert reproduced(algorithm, suite, True) == (f"{algorithm} as printed", printed)


@pytest.mark.parametrize("algorithm", ["DEGPA", "eDEGPA", "eDEGPOA_0.2", "step 0.15"])
def test_the_printed_grid_differs_only_in_its_lowest_value(algorithm):
    usual, printed = thesis_method(algorithm, "cec2013"), reproduced(algorithm, "cec2013", True)[1]
    assert gpa.get_method(printed, lowest=0.1) == usual
    assert [p.low for p in printed.controller.adapted[:2]] == [0, 0]


def test_runs_on_the_printed_grid_can_be_verified_without_their_study(tmp_path):
    methods = dict([reproduced("eDEGPOA_0.2", "soco", True)])
    picks = {"suite": "soco", "dims": 8, "functions": 3, "runs": 2, "max_evals": 20_000}
    study.sweep(out=tmp_path, methods=methods, workers=1, **picks)
    assert study.verify_results(tmp_path) == (2, [], 0)


def test_means_that_could_not_be_read_are_called_so(tmp_path, tiny):
    table = study.reproduce("B.7", tmp_path, dims=50, runs=1, workers=1)[0]
    published = [row[table.header.index("SHADE_60") + 1] for row in table.rows]
    assert published[1:3] == [12.2, "faulty"] and published[7:9] == ["unreadable"] * 2
    assert "is published, but could not be read" in table.note


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (["b1", "--as-printed"], "GPALS-DE_0.5 as printed  published"),
        (["Table 3.9"], "0.86"),
        (["Fig. 1.2"], "CR \\ F"),
    ],
)
def test_the_command_prints_the_tables(tmp_path, tiny, line, words):
    line = ["reproduce", *line, "--quick", "--workers=1", "--out", str(tmp_path)]
    assert words in CliRunner().invoke(cli, line, catch_exceptions=False).stdout


def test_an_unknown_number_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"unknown table or figure 'fig3\.7'"):
        study.reproduce("fig3.7", tmp_path / "runs")
    assert not (tmp_path / "runs").exists()


def test_the_swarms_get_a_short_first_phase():
    method, as_printed = (reproduced("GPALS-PSO_0.2", "soco", each)[1] for each in (False, True))
    problem = gpa.problems.soco(1, 20)
    short, long = (m.minimize(problem, seed=1).trajectory for m in (method, as_printed))
    # A generation has 100 points, and a decision is noted after its trial runs.
    assert 2_600 < short[1]["nfev"] < 20_100 < long[1]["nfev"]
    assert len(short) > 1.5 * len(long)
