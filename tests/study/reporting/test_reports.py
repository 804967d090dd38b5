import base64
import csv
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner

import gpa
from gpa import study
from gpa.cli import cli
from gpa.study.reporting.blocks import blocks
from gpa.study.thesis.published import against_published, beside_thesis

LABELS = ["<b>x</b>", "=1+1", "50%_a", "$x^", "_$a$|"]


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    methods = {
        label: gpa.GPALS_DE(pop_size=10 + i, primary_factor=1) for i, label in enumerate(LABELS)
    }
    problems = [
        {"name": "<i>$own^</i>", "objective": lambda x: -abs(x[0]), "bounds": [(0, 1)]},
        {"name": "void", "objective": lambda x: np.nan, "bounds": [(0, 1)], "optimum": 0},
        {"name": "broken", "objective": lambda x: {}["<script>"], "bounds": [(0, 1)]},
    ]
    picks = {"suite": "soco", "dims": 8, "functions": "1,7", "runs": 4, "max_evals": 900}
    study.sweep(out=folder, methods=methods, problems=problems, workers=1, **picks)
    (folder / "mine.csv").write_text(
        "method,suite,function,dim,mean\n@mine,soco,1,8,1e9\n@mine,soco,7,8,0\n"
    )
    line = [
        "report",
        folder,
        "--tables",
        folder / "tables",
        "--compare",
        folder / "mine.csv",
        "--baseline",
        "=1+1",
    ]
    assert CliRunner().invoke(cli, list(map(str, line)), catch_exceptions=False).exit_code == 0
    return folder


def drawn_texts(page):
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    return [
        {e.text for e in ElementTree.fromstring(base64.b64decode(image)).iter()} for image in images
    ]


def test_the_page_stands_alone_and_labels_stay_text(reported):
    page = (reported / "report.html").read_text("utf-8")
    assert not re.search(r'(src|href)="(?!data:|#)|<script|<b>|<i>\$', page)
    for words in (
        "&lt;b&gt;x&lt;/b&gt;",
        "20 runs failed",
        "stand-in",
        "Convergence",
        "ECDFs",
        "Parameter trajectories",
    ):
        assert words in page
    assert page.index("Summary</h2>") < page.index("Mean error and deviation")
    assert all(set(LABELS) <= texts for texts in drawn_texts(page))


def test_exported_labels_stay_text(reported):
    def table(suffix):
        return (reported / "tables" / f"soco-8-rank-sum.{suffix}").read_text("utf-8")

    assert next(csv.reader(table("csv").splitlines()))[1:] == [
        "<b>x</b>",
        "'=1+1",
        "50%_a",
        "$x^",
        "_$a$|",
    ]
    assert r"| \<b\>x\</b\> | =1+1 | 50%\_a | \$x^ | \_\$a\$\| |" in table("md")
    assert r"x\textless{}/b\textgreater{} & =1+1 & 50\%\_a & \$x\textasciicircum{} &" in table(
        "tex"
    )


def test_tables_hold_the_right_figures(reported):
    def rows(name):
        return list(
            csv.reader((reported / "tables" / f"soco-8-{name}.csv").read_text("utf-8").splitlines())
        )

    errors = study.load(reported).to_frame().query("method == '<b>x</b>' and function == 7").error
    assert list(map(float, rows("errors")[2][1:3])) == pytest.approx([errors.mean(), errors.std()])
    assert rows("compared")[1] == ["'@mine", *["1 of 2"] * 5]
    assert len(rows("baseline")) == 5


def test_published_figures_are_shown_only_under_the_protocol(tmp_path):
    picks = {
        "methods": "gpals-de",
        "suite": "soco",
        "dims": 50,
        "functions": 1,
        "runs": 1,
        "workers": 1,
    }
    [full] = blocks(study.sweep(out=tmp_path / "full", **picks))
    [short] = blocks(study.sweep(out=tmp_path / "short", max_evals=99, **picks))
    assert beside_thesis(full).rows == [["f1", 1e-8, 6.59e-14], ["matches", "1 of 1", ""]]
    assert not beside_thesis(short).rows and not against_published(short).rows


def test_a_grid_of_f_and_cr_gets_a_map(tmp_path):
    grid = {"name": "de", "grid": {"F": [0.2, 0.4, 0.6, 0.8, 1], "CR": [0.1, 0.3, 0.5, 0.9]}}
    results = study.sweep(
        out=tmp_path,
        methods=[grid],
        suite="soco",
        dims=8,
        functions=4,
        runs=1,
        max_evals=500,
        workers=1,
    )
    page = study.report(results).read_text("utf-8")
    assert "F × CR performance map of de" in page
    assert "The 16 best ranked of 20 methods" in page
