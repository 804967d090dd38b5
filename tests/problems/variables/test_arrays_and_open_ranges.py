"""Named variables that have a shape, and ranges that have no end."""

import math

import numpy as np
import pytest
import scipy.optimize
from helpers import PYTHON, Recorder, bits
from scipy.optimize import Bounds, LinearConstraint

import gpa

GOAL = np.arange(6).reshape(2, 3) / 3
NET = {"w": (np.zeros((2, 3)), np.full((2, 3), 2.0)), "bias": (-1, 1)}
OPEN = (None, None)


def net(p):
    return ((p["w"] - GOAL) ** 2).sum(axis=(-1, -2)) + p["bias"] ** 2


def test_an_array_keeps_its_shape_everywhere(tmp_path):
    options = {"seed": 1, "max_evals": 400, "x0": {"w": np.ones((2, 3)), "bias": 0.5}}
    files = {"record": tmp_path / "r.csv", "checkpoint": tmp_path / "c.gpa"}
    result = gpa.minimize(net, NET, **options, **files)
    assert result.params["w"] == pytest.approx(GOAL, abs=1e-4)
    assert bits(gpa.minimize(net, NET, vectorized=True, **options)) == bits(result)
    assert np.array_equal(gpa.load(files["checkpoint"]).result.params["w"], result.params["w"])
    assert '"w[1,2]",bias' in files["record"].read_text() and "w[1,2]" in result.report()
    assert "w[0,0] is on its lower bound" in result.warnings[0]


def test_options_name_an_array_or_its_elements():
    bounds = {"n": (0, [5, 5]), "v": (np.zeros(2), 5)}
    init = {"n": [[1, 1], [2, 2], [3, 3]], "v": np.ones((3, 2))}
    result = gpa.minimize(
        lambda p: ((p["n"] - 2.2) ** 2 + (p["v"] - 2.2) ** 2).sum(),
        bounds,
        integrality=["n", "v[1]"],
        init=init,
        seed=1,
        max_evals=300,
    )
    assert result.params["n"].dtype == np.int64 and result.x == pytest.approx(
        [2, 2, 2.2, 2], abs=1e-3
    )


def test_a_program_gets_elements_and_whole_arrays():
    program = gpa.Command([*PYTHON, "-c", "print(int('{w:.0f}'.split()[5]) + {w[0, 1]} + {bias})"])
    point = {"w": np.array([[0, 1, 0], [0, 0, 2.0]]), "bias": 0.5}
    assert gpa.minimize(program, NET, x0=point, max_evals=1).fun == program(point) == 3.5
    with pytest.raises(ValueError, match=r"w\[2,0\]\}, which is no variable"):
        gpa.minimize(gpa.Command([*PYTHON, "{w[2,0]}"]), NET)


@pytest.mark.parametrize(
    ("bounds", "options", "words"),
    [
        ({"w": (np.zeros(3), np.ones((2, 3)))}, {}, r"bounds\['w'\].*\(3,\).*\(2, 3\)"),
        ({"w": [(0, 1), (0, 1)]}, {}, r"bounds\['w'\].*a pair for each element"),
        ({"w": ([], [])}, {}, r"bounds\['w'\] is an empty array"),
        ({"w": ([0, 3], [1, 2])}, {}, r"bounds\['w\[1\]'\].*reversed"),
        (NET, {"x0": {"w": np.ones(6), "bias": 0}}, r"x0\['w'\] has shape \(6,\)"),
        ({"k": (0, None)}, {}, r"bounds\['k'\] = \(0.0, inf\).*needs x0"),
        ([(0, math.nan)], {"x0": [1]}, "is not finite"),
        ([(math.inf, None)], {"x0": [1]}, "is not finite"),
        ([OPEN], {"x0": [math.inf]}, "x0.* is outside"),
        ([OPEN], {"x0": [1], "numerics": 2}, "needs numerics 3"),
    ],
)
def test_bad_input_is_refused_by_name(bounds, options, words):
    with pytest.raises(ValueError, match=words):
        gpa.minimize(net, bounds, **options)


@pytest.mark.parametrize("side", [(0, math.inf), OPEN, (-7, None)])
@pytest.mark.parametrize(("x0", "best"), [(1, 3e11), (0, 25), (1e-9, 4e-9), (1e6, 0.2)])
def test_an_open_range_has_no_wall(side, x0, best):
    result = gpa.minimize(
        lambda x: (x[0] / best - 1) ** 2 + (x[1] - 2) ** 2,
        [side, (0, 5)],
        x0=[x0, 1],
        seed=1,
        max_evals=600,
    )
    assert result.x == pytest.approx([best, 2], rel=1e-4) and "for ever" not in result.message


@pytest.mark.parametrize("method", sorted(set(gpa.METHODS) - {"tuned"}))
def test_every_method_begins_near_the_start_and_can_leave_it(method):
    f = Recorder(lambda x: abs(math.log(abs(x[0]) + 1e-9) - math.log(3e5)))
    result = gpa.minimize(f, [OPEN], method, x0=[2], seed=1, target=0.01)
    assert f.points[0] == 2 and abs(f.seen[:5]).max() < 1e3
    assert result.stop == "target"


def test_an_open_integer_never_runs_out_of_points():
    f, options = Recorder(lambda x: (x[0] - 1.3) ** 2), {"seed": 1, "max_evals": 60}
    result = gpa.minimize(f, [OPEN], x0=[0], integrality=True, **options)
    assert (result.x[0], result.stop, len(np.unique(f.seen))) == (1, "max_evals", 60)


def test_a_bowl_is_not_searched_where_it_would_overflow():
    f = Recorder(lambda x: float(x[:3] @ x[:3]) + 1)
    result = gpa.minimize(f, [OPEN] * 3, x0=[3] * 3, seed=1)
    assert result.converged and abs(f.seen).max() < 1e30


@pytest.mark.parametrize("method", ["auto", "gpals-de"])
@pytest.mark.parametrize("falling", [lambda x: -x, lambda x: -np.log1p(x), lambda x: -x * x * x])
@pytest.mark.filterwarnings("ignore:overflow")
def test_an_objective_that_falls_for_ever_says_so(method, falling):
    f = Recorder(lambda x: falling(x[0]))
    result = gpa.minimize(f, [(0, None)], method, x0=[1], seed=1, max_evals=3000)
    assert "fall for ever" in result.message and not result.converged and np.isfinite(f.seen).all()


def test_a_fit_with_open_rates_has_the_usual_deviations(tmp_path):
    t = np.linspace(0, 5, 40)
    data = 3 * np.exp(-0.7 * t) + np.random.default_rng(9).normal(0, 0.02, 40)

    def residuals(p):
        return p[0] * np.exp(-p[1] * t) - data

    bounds, options = Bounds(0, np.inf), {"seed": 1, "max_evals": 600}
    fit = gpa.least_squares(residuals, bounds, x0=[1, 1], checkpoint=tmp_path / "c.gpa", **options)
    boxed = gpa.least_squares(residuals, [(0, 9)] * 2, **options)
    assert fit.x == pytest.approx(boxed.x, rel=1e-6) and not fit.warnings
    assert fit.stderr == pytest.approx(boxed.stderr, rel=1e-3)
    assert bits(gpa.load(tmp_path / "c.gpa").result) == bits(fit)
    intervals = gpa.profile(residuals, bounds, fit).intervals
    assert intervals == pytest.approx(
        gpa.profile(residuals, [(0, 9)] * 2, boxed).intervals, rel=1e-3
    )


def test_open_ranges_with_an_equality_an_integer_and_scipy():
    total = LinearConstraint([1, 1, 0], 500, 500)
    result = scipy.optimize.minimize(
        lambda x: x[0] ** 2 + 4 * x[1] ** 2 + (x[2] - 1234.4) ** 2,
        [1, 1, 1],
        bounds=[(0, None), OPEN, (0, None)],
        constraints=total,
        method=gpa.Auto(),
        options={"seed": 1, "max_evals": 3000, "integrality": [False, False, True]},
    )
    assert result.x == pytest.approx([400, 100, 1234], abs=0.01)
