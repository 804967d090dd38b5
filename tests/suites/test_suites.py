import pickle

import numpy as np
import pytest
from helpers import REFERENCE, bits, needs_reference
from twins import cec2013 as cec_twin
from twins import soco as soco_twin

import gpa
from gpa.problems import SUITES, cec2013, soco
from gpa.suites.shifts import shipped

ALL = [(suite, function) for suite in SUITES for function in SUITES[suite].functions]


def points(problem, count=5):
    """Near the optimum, and at growing distances from it."""
    unit = np.random.default_rng(problem.function).uniform(-1, 1, (count, problem.dim))
    reach = np.geomspace(1e-6, 1, count)[:, None] * problem.bounds[:, 1]
    return np.clip(problem.x_opt + unit * reach, *problem.bounds.T)


@needs_reference
@pytest.mark.parametrize("dim", [11, 50, 100, 500])
def test_soco_reference_values(dim):
    stored = np.load(REFERENCE / "soco_values.npz")
    for i, x in enumerate(stored[f"x_{dim}"]):
        problem = soco(i + 1, dim, REFERENCE / "soco_shifts")
        miss = np.abs(problem(x) - problem.optimum - stored[f"error_{dim}"][i])
        assert (miss <= stored[f"tolerance_{dim}"][i]).all(), problem


@needs_reference
@pytest.mark.parametrize("dim", [2, 5, 10, 30, 50, 100])
def test_cec_reference_values(dim):
    stored = np.load(REFERENCE / "cec2013_values.npz")
    for i, expected in enumerate(stored[f"value_{dim}"]):
        miss = np.abs(cec2013(i + 1, dim)(stored[f"x_{dim}"]) - expected)
        assert (miss <= stored[f"tolerance_{dim}"][i]).all(), i + 1


@pytest.mark.parametrize("dim", [8, 13, 50, 203])
def test_soco_twin(dim):
    for function in range(1, 20):
        problem = soco(function, dim)
        x = points(problem)
        expected = [soco_twin.error(function, row, lambda k: shipped("soco", f"f{k}")) for row in x]
        np.testing.assert_allclose(problem(x) - problem.optimum, expected, rtol=1e-11, atol=1e-10)


def calm_points(problem):
    return points(problem)[: 4 if problem.function == 8 else 5]  # far out, f8 is chaotic


@pytest.mark.parametrize("dim", [2, 5, 20, 70])
def test_cec_twin(dim):
    data = shipped("cec2013", "shift"), shipped("cec2013", f"rotations_{dim}")
    for function in range(1, 29):
        problem = cec2013(function, dim)
        x = calm_points(problem)
        expected = [cec_twin.error(function, row, *data) for row in x]
        np.testing.assert_allclose(problem(x) - problem.optimum, expected, rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("dim", [10, 40])
def test_cec_against_pygmo(dim):
    pygmo = pytest.importorskip("pygmo")
    for function in set(range(1, 29)) - {
        5,
        21,
    }:  # on those two pygmo is not the organisers' program
        problem, oracle = cec2013(function, dim), pygmo.problem(pygmo.cec2013(function, dim))
        x = calm_points(problem)
        np.testing.assert_allclose(
            problem(x), [oracle.fitness(r)[0] for r in x], rtol=1e-9, atol=1e-8
        )


@pytest.mark.parametrize(("suite", "function"), ALL)
def test_optimum_nan_and_batches(suite, function):
    for dim in (10, 50):
        problem = SUITES[suite].make(function, dim)
        assert problem(problem.x_opt) == problem.optimum
        assert (np.abs(problem.x_opt) <= problem.bounds[:, 1]).all()
        assert np.isnan(problem(np.where(np.eye(dim), np.nan, problem.x_opt))).all()
        x = points(problem, 71)
        assert problem(x).tolist() == [problem(row) for row in x]
        assert (
            problem(np.asfortranarray(x)).tolist()
            == pickle.loads(pickle.dumps(problem))(x).tolist()
        )


def test_an_overflowing_product_is_inf_unless_it_holds_a_zero():
    problem = soco(7, 1000)
    x = np.where(problem.x_opt > 0, -10.0, 10.0)
    assert problem(x) == np.inf
    for place in (0, 499, 999):
        zeroed = np.where(np.arange(1000) == place, problem.x_opt, x)
        assert problem(zeroed) == pytest.approx(np.abs(zeroed - problem.x_opt).sum())


def test_a_composition_whose_weights_all_vanish_takes_their_mean():
    x, data = np.full(10, 1e4), (shipped("cec2013", "shift"), None)
    assert cec2013(22, 10)(x) - 800 == pytest.approx(cec_twin.error(22, x, *data), rel=1e-12)


def test_ackley_stays_rough_where_its_arguments_are_huge():
    problem = cec2013(8, 30)
    errors = problem(np.random.default_rng(0).uniform(-100, 100, (500, 30))) - problem.optimum
    assert errors.min() > 21


@pytest.mark.parametrize("function", range(1, 20))
def test_cached_evaluation_gives_the_bits_of_full_evaluation(function):
    method = gpa.GPALS_DE(primary_iterations=20, pop_size=17, CR=0.8)
    for dim in (9, 66, 1000):
        problem, options = soco(function, dim), {"seed": 3, "max_evals": 4001}
        wrapped = method.minimize(
            lambda x, p=problem: p(x), problem.bounds, vectorized=True, **options
        )
        assert bits(method.minimize(problem, **options)) == bits(wrapped)


@pytest.mark.parametrize("problem", [soco(17, 12), cec2013(26, 10)], ids=repr)
def test_a_wrapped_problem_gives_the_same_bits(method, problem):
    wrapped = method.minimize(lambda x: problem(x), problem.bounds, seed=1, max_evals=2500)
    assert bits(method.minimize(problem, seed=1, max_evals=2500)) == bits(wrapped)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("1.5\n-2e0\n" * 4, "utf-8"),
        ("1.5\r\n-2\r\n\r\n" * 4, "utf-8-sig"),
        ("1,5\r−2\r" * 4, "utf-16"),
        ("# shifts\n" + " 1.5 -2 " * 9, "utf-16-be"),
    ],
)
def test_original_shifts_from_a_folder(tmp_path, monkeypatch, text, encoding):
    (tmp_path / "F7.TXT").write_bytes(text.encode(encoding))
    problem = soco(7, 8, data_dir=tmp_path)
    assert problem.x_opt.tolist() == [1.5, -2] * 4
    assert soco(7, 8).data == "stand-in"
    monkeypatch.setenv("GPA_SOCO_DATA", str(tmp_path))
    assert soco(7, 8).data == problem.data != "stand-in"
    assert soco(1, 8).data == "CEC-2008"


def test_bad_shift_folders(tmp_path):
    (tmp_path / "f8.txt").write_text("1\n2\nthree\n")
    (tmp_path / "f9.txt").write_text("1\n2\n")
    for function, message in {
        7: "has no f7.txt",
        8: "line 3: 'three'",
        9: "holds 2 numbers",
    }.items():
        with pytest.raises(ValueError, match=message):
            soco(function, 8, tmp_path)
    with pytest.raises(ValueError, match="not a folder"):
        soco(1, 8, tmp_path / "absent")


@pytest.mark.parametrize(
    ("head", "line"),
    [("", "{0} {1}"), ("", "{2}\t{1}"), (",0\n", "{0},{1}"), ("i;shift\n", "{0};{1}")],
)
def test_a_shift_file_may_have_an_index_column(head, line, tmp_path):
    shift = np.linspace(-90, 90, 50)
    lines = [line.format(i, value, i + 1) for i, value in enumerate(shift)]
    (tmp_path / "f1.txt").write_text(head + "\n".join(lines))
    assert (soco(1, 10, data_dir=tmp_path).x_opt == shift[:10]).all()


@pytest.mark.parametrize(
    ("line", "words"),
    [("{1} {0}", "index"), ("{0} {1} {1}", "more columns"), ("6.{0}", "outside the box")],
)
def test_a_shift_file_that_would_be_misread_is_refused(line, words, tmp_path):
    (tmp_path / "f4.txt").write_text("\n".join(line.format(i, 0.5) for i in range(50)))
    with pytest.raises(ValueError, match=words):
        soco(4, 10, data_dir=tmp_path)
