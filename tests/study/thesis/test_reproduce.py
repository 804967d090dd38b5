import pytest
from click.testing import CliRunner

import gpa
from gpa import study
from gpa.cli import cli
from gpa.study.thesis import experiments


@pytest.mark.parametrize("name", experiments.NAMES)
def test_every_experiment_is_a_valid_study(name):
    plan = experiments.experiment(name)
    assert len(
        study.Study(
            methods=plan.methods, suite=plan.suite, dims=plan.dims, functions=plan.functions
        )
    )


@pytest.mark.parametrize(
    ("table", "words"),
    [("b1", "6.59e-14"), ("Table 3.9", "0.86"), ("4.3", "14 / 4 / 1"), ("Fig. 1.2", "CR \\ F")],
)
@pytest.mark.slow
def test_reproduce_prints_ours_beside_the_published_figure(tmp_path, monkeypatch, table, words):
    monkeypatch.setitem(study.reproduce.__globals__, "QUICK_SECONDS", 0.5)
    line = ["reproduce", table, "--quick", "--workers=1", "--out", str(tmp_path)]
    assert words in CliRunner().invoke(cli, line, catch_exceptions=False).stdout


def test_the_swarms_get_a_short_first_phase():
    method = experiments.experiment("B.9").methods["GPALS-PSO_0.2 t_first=25"]
    problem, as_printed = gpa.problems.soco(1, 20), gpa.get_method(method, first_iterations=None)
    short, long = (m.minimize(problem, seed=1).trajectory for m in (method, as_printed))
    # A generation has 100 points, and a decision is noted after its trial runs.
    assert 2_600 < short[1]["nfev"] < 20_100 < long[1]["nfev"]
    assert len(short) > 1.5 * len(long)
