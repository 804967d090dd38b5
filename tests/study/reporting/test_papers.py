"""What goes into a paper: figures, tables in LaTeX, running times and exports."""

import csv
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.optimize import NonlinearConstraint

import gpa
from gpa import study
from gpa.cli import cli
from gpa.study.reporting import canvas, statistics
from gpa.study.reporting.blocks import blocks
from gpa.study.reporting.comparisons import comparisons
from gpa.study.reporting.figures import alike, figures

LABELS = [
    "(μ,λ)-ES, σ ≤ 0.3",
    "Дифференциальная эволюция",
    "Größe & 50% #1 粒子 [a] \\input{b}",
    "W" * 70,
    *(f"differential evolution with a long and winding name, variant {i}" for i in range(8)),
]


def scripted(f, bounds, max_evals, seed, steps):
    """It evaluates 10 points at each of these places."""
    for step in steps:
        f(np.full((10, 1), step))


def sweep(folder, problems, runs=4, **steps):
    methods = {label: {"solver": scripted, "steps": each} for label, each in steps.items()}
    shared = {"objective": sum, "bounds": [(0, 1000)]}
    problems = [shared | problem for problem in problems]
    return study.sweep(
        out=folder, problems=problems, methods=methods, runs=runs, max_evals=40, workers=1
    )


def table(results, name, baseline=None):
    [block] = blocks(results)
    return next(t for t in comparisons(block, baseline) if t.name.endswith(name))


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    methods = {label: gpa.DE(pop_size=5 + i) for i, label in enumerate(LABELS)}
    picks = {"suite": "soco", "dims": 8, "functions": "1-3", "runs": 4, "max_evals": 600}
    return study.sweep(out=folder, methods=methods, workers=1, **picks)


def test_running_times_and_signs_by_hand(tmp_path):
    results = sweep(
        tmp_path, [{"name": "p", "optimum": 0}], a=[500, 0.5, 0.5, 1e-3], b=[0.005], c=[1e-3]
    )
    rows = table(results, "ert").rows
    assert rows == [
        ["p to 1e+00", 11, "4 of 4", 1, "4 of 4", 1, "4 of 4"],
        ["p to 1e-02", 31, "4 of 4", 1, "4 of 4", 1, "4 of 4"],
    ]
    assert table(results, "signs", "a").rows == [
        ["p", 1e-3, "", 0.005, "−", 1e-3, "≈"],
        ["(+ / − / ≈)", "", "", "0 / 1 / 0", "", "0 / 0 / 1", ""],
    ]
    assert table(results, "signs", "b").to_csv().splitlines()[1] == "p,0.005,,0.001,+,0.001,+"


def test_the_expected_running_time_pays_for_the_runs_that_failed(tmp_path):
    def sometimes(f, bounds, max_evals, seed):
        scripted(f, bounds, max_evals, seed, [9, 0] if seed % 2 else [9] * 4)

    problem = {"name": "p", "objective": sum, "bounds": [(0, 9)], "optimum": 0}
    results = study.sweep(
        out=tmp_path, problems=problem, methods=sometimes, runs=9, max_evals=40, workers=1
    )
    hits = sum(record["seed"] % 2 for record in results.records)
    assert 0 < hits < 9
    assert table(results, "ert").rows[-1][1] == (11 * hits + 40 * (9 - hits)) / hits


@pytest.mark.filterwarnings("ignore:.*named constraints")
def test_infeasible_points_are_never_solved(tmp_path):
    problem = {"name": "p", "optimum": 2, "constraints": NonlinearConstraint(sum, 2, 1000)}
    results = sweep(tmp_path, [problem], never=[1, 1.5], late=[0, 1, 500, 2])
    assert results.to_frame().error.tolist() == [np.inf] * 4 + [0] * 4
    [block] = blocks(results)
    never, late = block.courses.values()
    assert np.isinf(never.curves).all() and not never.reached.any()
    assert late.curves[0].tolist() == [np.inf] * 20 + [498] * 10 + [1e-8] * 10
    assert (late.expected == 31).all()
    assert "4 runs found no feasible point" in study.report(results).read_text("utf-8")
    alone = gpa.minimize(sum, [(0, 1)], constraints=problem["constraints"], max_evals=30)
    assert not len(gpa.plot_convergence(alone).lines[0].get_xdata())


def test_a_report_says_what_it_cannot_show(tmp_path):
    problems = [{"name": "p", "maximize": True}]
    results = sweep(tmp_path, problems, runs=3, low=[123.4567], high=[123.4568])
    log = tmp_path / "runs.log"
    log.write_bytes(b"".join(log.read_bytes().splitlines(True)[:-1]))
    page = study.report(tmp_path).read_text("utf-8")
    for words in (
        "still lacks 1 run,",
        "So few runs cannot",
        "budget of 40 evaluations",
        "Mean value",
    ):
        assert words in page
    assert 'class="best">123.4568<' in page and "high ranks first" in page
    assert table(results, "rank-sum").rows[0][2] == "0 / 0 / 1"


def test_critical_differences_are_those_of_demsars_paper():
    assert statistics.nemenyi(4, 14) == pytest.approx(1.25, abs=0.005)
    assert alike([1, 1.5, 2.4, 2.9, 5], 1.45) == [(0, 2), (1, 3)]


def test_no_text_leaves_its_figure(many):
    [block] = blocks(many)
    with canvas.our_look():
        drawn = [figure.drawing for figure in figures(block) if not figure.grows]
        assert len(drawn) == 2
        for figure in drawn:
            [legend], box = figure.legends, figure.get_tightbbox()
            assert len(legend.get_texts()) == 12
            assert (box.p0 >= 0).all() and (box.p1 <= figure.get_size_inches()).all()
            assert not any(
                legend.get_window_extent().overlaps(ax.get_tightbbox()) for ax in figure.axes
            )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_tables_compile_and_fit_a_plain_article(many, tmp_path):
    [block] = blocks(many)
    tables = comparisons(block, LABELS[3])
    body = "\\clearpage\n".join(f"See~\\ref{{tab:{t.name}}}.\n{t.to_latex()}" for t in tables)
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    )
    for _ in range(2):
        command = ["pdflatex", "-halt-on-error", "-draftmode", "a.tex"]
        log = subprocess.run(
            command, cwd=tmp_path, capture_output=True, check=True, input=b""
        ).stdout
    assert not [w for w in (b"Overfull", b"too large", b"undefined", b"multiply") if w in log]


@pytest.mark.slow
def test_a_choice_of_methods_and_problems_and_figures_as_files(many, tmp_path):
    line = ["report", many.folder, "--out", tmp_path / "r.html", "--problems", "soco:1,3"]
    line += [
        "--methods",
        LABELS[1],
        "--methods",
        LABELS[0],
        "--figures",
        tmp_path,
        "--tables",
        tmp_path,
    ]
    assert CliRunner().invoke(cli, list(map(str, line)), catch_exceptions=False).exit_code == 0
    header, *rows = csv.reader((tmp_path / "soco-8-errors.csv").read_text("utf-8").splitlines())
    assert header[1::2] == [f"{LABELS[1]} mean", f"{LABELS[0]} mean"]
    assert [row[0] for row in rows] == ["f1", "f3"]
    assert "unfinished" not in (tmp_path / "r.html").read_text("utf-8")
    for name in ("convergence", "ecdf", "critical-difference"):
        for kind, start in {"pdf": b"%PDF", "png": b"\x89PNG", "svg": b"<?xml"}.items():
            assert (tmp_path / f"soco-8-{name}.{kind}").read_bytes().startswith(start)
    with pytest.raises(ValueError, match="no problem 'soco:9'"):
        study.report(many, problems="soco:9")


def test_exports_are_read_by_pandas_and_by_iohprofilers_reader(many, tmp_path):
    frame = many.to_frame()
    exported = pd.read_csv(study.export(many, tmp_path / "runs.csv"))
    pd.testing.assert_frame_equal(exported[list(frame)], frame)
    manager = pytest.importorskip("iohinspector").DataManager()
    manager.add_folder(str(study.export(many, tmp_path / "ioh", format="IOHanalyzer")))
    loaded = pd.DataFrame(manager.load(monotonic=False, include_meta_data=True).to_dicts())
    theirs = loaded.groupby(["algorithm_name", "function_id", "run_id"])
    ours = frame.set_index(["method", "function", "run"]).sort_index()
    assert theirs.raw_y.min().tolist() == ours.error.tolist()
    assert theirs.evaluations.max().tolist() == ours.nfev.tolist()
    with pytest.raises(ValueError, match="not empty"):
        study.export(many, tmp_path / "ioh", format="ioh")


def test_a_huge_comparison_file_is_refused_unread(many, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(90_000_000)
    with pytest.raises(ValueError, match="limit for such a file is 32 MB"):
        study.report(many, compare=tmp_path / "huge.csv")


def test_medians_effect_sizes_and_the_correction_by_hand(tmp_path):
    problems = [{"name": name, "optimum": 0} for name in "pq"]
    results = sweep(tmp_path, problems, a=[5], b=[2], c=[5])
    medians, signs, effects = (table(results, name) for name in ("medians", "signs", "effects"))
    assert medians.rows[0] == ["p", 5, 0, 2, 0, 5, 0] and medians.best == {(0, 3), (1, 3)}
    alone = statistics.compared([2] * 4, [5] * 4).p_value
    assert alone < 0.05 < 4 * alone and signs.rows[-1][3] == "2 / 0 / 0"
    assert effects.rows[0] == ["p", 1, 4 * alone, "≈", 0.5, 1, "≈"]
    assert effects.rows[-1][2] == "0 / 0 / 2" and "hardly any difference" in effects.note
    for each in comparisons(blocks(results)[0], None):
        assert ("Bold marks" in each.note) == bool(each.best)


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [
        (5e-9, 3e3, "1e-8 1e-6 1e-4 1e-2 1e0 1e2"),
        (1e-9, 1e260, "1e0 1e50 1e100 1e150 1e200 1e250"),
        (3.1, 47, "5 10 20"),
        (20.87, 21.23, "20.9 21 21.1 21.2"),
        (2.7e-7, 4.4e-7, "3e-7 3.5e-7 4e-7"),
    ],
)
def test_ticks_on_a_logarithmic_axis_are_round(low, high, labels):
    ticks = canvas.round_ticks(np.log10(low), np.log10(high))
    assert list(ticks.values()) == labels.split()
    assert [10.0**tick for tick in ticks] == pytest.approx([*map(float, labels.split())])


def test_lines_differ_without_their_colours():
    styles = [canvas.line_style(place, 40) for place in range(16)]
    assert len({(style["linestyle"], style["marker"]) for style in styles}) == 16
