"""The suites that other packages compute, and a built-in one that overflows."""

import pickle
import sys
import types

import numpy as np
import pytest
from click.testing import CliRunner

import gpa
from gpa import study
from gpa.cli import cli
from gpa.problems import bbob, cec2011, cec2013lsgo, get_suite, soco
from gpa.study.reporting.blocks import blocks
from gpa.suites import packages


def test_a_run_hands_over_whole_batches_and_finds_the_same():
    pytest.importorskip("ioh")
    problem, sizes = bbob(8, 4), []
    evaluate = problem._evaluate
    problem._evaluate = lambda points: sizes.append(len(points)) or evaluate(points)
    together = gpa.DE().minimize(problem, seed=1, max_evals=180)
    assert sizes == [60] * 3
    singly = gpa.DE().minimize(problem, seed=1, max_evals=180, vectorized=False)
    assert sizes[3:] == [1] * 180 and np.array_equal(together.history, singly.history)


def test_cec2011_is_minionpys():
    minionpy = pytest.importorskip("minionpy")
    for function in get_suite("CEC-2011").functions:
        ours = pickle.loads(pickle.dumps(cec2011(function)))
        theirs = minionpy.CEC2011Functions(function)
        x = ours.bounds @ [0.3, 0.7]
        assert np.array_equal(ours.bounds, theirs.bounds) and ours.optimum is None
        assert ours(x) == theirs([x.tolist()])[0]


def test_a_suite_whose_functions_have_their_own_dimensions(tmp_path):
    pytest.importorskip("minionpy")
    whole = study.Study(suite="cec2011", methods="de")
    assert (len(whole), {case.max_evals for case in whole.cases}) == (22 * 25, {150_000})
    some = study.Study(suite="cec2011", dims=30, methods="de")
    assert [case.key[1] for case in some.cases] == [2, 5, 6]
    with pytest.raises(ValueError, match="cec2011:1 has 6 variables, not 30"):
        study.Study(suite="cec2011", functions=1, dims=30, methods="de")
    picks = {"functions": "1,8", "methods": "de,pso", "runs": 2, "max_evals": 150}
    results = study.sweep(out=tmp_path, suite="cec2011", workers=1, **picks)
    [block] = blocks(results)
    assert (block.title, block.measure, len(block.shared)) == ("CEC-2011", "value", 2)
    assert study.verify_results(results).mismatches == []
    assert "7 variables" in CliRunner().invoke(cli, "run cec2011:8 --max-evals 50").stdout


@pytest.fixture
def stand_in(monkeypatch):
    """Like cec2013lsgo, it has one function for the whole process, and counts its evaluations."""
    state = types.SimpleNamespace(function=None, count=0, most=0)

    def evaluate(x):
        assert x.flags.c_contiguous and x.flags.writeable
        state.count += 1
        state.most = max(state.most, state.count)
        return float(state.function)

    benchmark = types.SimpleNamespace(
        get_info=lambda _: {"lower": -5, "upper": 5},
        get_function=lambda function: setattr(state, "function", function) or evaluate,
        next_run=lambda: setattr(state, "count", 0),
    )
    module = types.SimpleNamespace(Benchmark=lambda: benchmark)
    monkeypatch.setitem(sys.modules, "cec2013lsgo.cec2013", module)
    monkeypatch.setattr(packages._LargeScale, "_chosen", None)
    return state


def test_large_scale_problems_do_not_disturb_each_other(stand_in):
    first, second = cec2013lsgo(2), cec2013lsgo(13)
    points = np.zeros((1000, 3)).T
    points.flags.writeable = False
    values = [first(points).tolist(), second(np.zeros(905)), first(points[0])]
    assert values == [[2, 2, 2], 13, 2] and stand_in.most == 1
    assert len(study.Study(suite="CEC-2013 LSGO", methods="de")) == 15 * 25


def test_large_scale_problems_are_the_packages(tmp_path, monkeypatch):
    theirs = pytest.importorskip("cec2013lsgo.cec2013").Benchmark()
    monkeypatch.chdir(tmp_path)
    x, suite = np.random.default_rng(1).uniform(-5, 5, 1000), get_suite("cec2013lsgo")
    ours = [cec2013lsgo(f)(x[: suite.own_dims[f - 1]]) for f in suite.functions]
    assert ours == [theirs.get_function(function)(x) for function in suite.functions]
    cec2013lsgo(12)(np.zeros(1000))
    for _ in range(121):  # it would write a file after 120,000
        cec2013lsgo(12)(np.zeros((1000, 1000)))
    assert not list(tmp_path.iterdir())


def test_the_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cec2013lsgo.cec2013", None)
    with pytest.raises(ImportError, match="--no-build-isolation cec2013lsgo"):
        study.Study(suite="cec2013lsgo", methods="de")


def test_an_overflowing_product_is_explained_and_the_advice_works(tmp_path):
    problem, options = soco(7, 1000), {"method": "de", "seed": 1, "max_evals": 200}
    assert "overflows to +inf" in gpa.minimize(problem, **options).message
    started = gpa.minimize(problem, x0=np.zeros(1000), **options)
    assert started.success and "overflows" not in started.message
    line = "sweep --suite soco --dims 1000 --functions 1,7 --methods de --runs 2 --max-evals 99"
    said = CliRunner().invoke(cli, [*line.split(), "--workers=1", f"--out={tmp_path}"]).output
    assert said.count("found no finite value") == 1 and "2 runs on soco:7 at dim 1000" in said
    assert "overflows to +inf" in study.report(tmp_path).read_text()
