import math

import mpmath
import numpy as np
import pytest
from helpers import GPA, run
from scipy import stats
from twins import engines as twin

from gpa import _core

rng = np.random.default_rng(1)
COUNT = 1500
ANGLES = np.r_[
    rng.uniform(-10, 10, COUNT),
    rng.choice([-1, 1], COUNT) * 10 ** rng.uniform(-300, 308, COUNT),
    2 ** rng.uniform(30, 70, COUNT),
    np.arange(1, 500) * (np.pi / 2),
    6381956970095103 * 2.0**797,  # of all doubles, the nearest to a multiple of pi/2
]


def worst_ulps(name, *arguments):
    got = _core.apply(name, *arguments)
    with mpmath.workprec(120):
        exact = [
            getattr(mpmath, name.replace("pow", "power"))(*row)
            for row in zip(*arguments, strict=True)
        ]
        return max(float(abs(a - b) / math.ulp(float(b))) for a, b in zip(got, exact, strict=True))


@pytest.mark.parametrize(
    ("name", "x", "bound"),
    [
        ("sin", ANGLES, 3),
        ("cos", ANGLES, 3),
        ("exp", np.r_[rng.uniform(-745, 709, COUNT), rng.uniform(-1, 1, COUNT)], 1),
        ("log", np.r_[10 ** rng.uniform(-323, 308, COUNT), rng.uniform(0.5, 2, COUNT)], 1.5),
    ],
)
def test_error_bounds(name, x, bound):
    assert worst_ulps(name, x) <= bound


def test_pow_error_bound():
    x = np.r_[10 ** rng.uniform(-10, 10, COUNT), rng.uniform(0.5, 2, COUNT)]
    assert worst_ulps("pow", x, rng.uniform(-30, 30, 2 * COUNT)) <= 2
    assert worst_ulps("pow", rng.uniform(0.55, 1.9, COUNT), rng.uniform(-1000, 1000, COUNT)) <= 20


@pytest.mark.parametrize("name", ["sin", "cos", "exp", "log"])
def test_special_values(name):
    x = np.array(
        [np.nan, np.inf, -np.inf, 0.0, *{"exp": [710, -746], "log": [-1, 1]}.get(name, [])]
    )
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(_core.apply(name, x), getattr(np, name)(x))


def test_special_powers():
    x, y = np.meshgrid([0, 0.5, 1, 2, np.inf, np.nan], [0, 2, -2, 1e300, np.inf, -np.inf, np.nan])
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(_core.apply("pow", x, y), np.power(x, y).ravel())


def test_the_generator_is_splitmix64():
    assert _core.word(0, 0) == 0xE220A8397B1DCDAF
    assert _core.sample("uniform", 77, 19).tolist() == [twin.uniform(77, i) for i in range(19)]


@pytest.mark.parametrize(("name", "law"), [("uniform",) * 2, ("normal", "norm"), ("cauchy",) * 2])
def test_samplers(name, law):
    assert stats.kstest(_core.sample(name, 5, 200_000), law).pvalue > 1e-3


def test_neighbouring_keys_are_unrelated():
    streams = np.array([_core.sample("uniform", _core.word(9, i), 20_000) for i in range(20)])
    assert np.abs(np.corrcoef(streams) - np.eye(20)).max() < 0.035  # 5 deviations


@pytest.mark.parametrize("shape", [(1, 1, 1), (7, 3, 13), (30, 30, 60), (6, 50, 25)])
def test_matrix_product(shape):
    a, b = rng.normal(size=shape[:2]), rng.normal(size=shape[1:])
    np.testing.assert_allclose(_core.multiply(a, b), a @ b, atol=1e-13)


@pytest.mark.parametrize("shape", [(1, 1), (3, 7), (5, 1000), (0, 4)])
def test_rows_are_added_from_left_to_right(shape):
    block = np.random.default_rng(1).standard_cauchy(shape[::-1]).T
    assert _core.row_sums(block).tobytes() == block.cumsum(axis=1)[:, -1].tobytes()


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_a_length_neither_overflows_nor_underflows(scale):
    row = scale * np.random.default_rng(1).normal(size=100)
    assert _core.length(row) == pytest.approx(math.hypot(*row), rel=1e-14, abs=0)


def test_special_lengths():
    rows = [], [0, -0.0], [1, -math.inf], [math.nan, math.inf], [math.inf, math.nan, 1]
    np.testing.assert_equal([*map(_core.length, rows)], [0, 0, math.inf, math.nan, math.nan])


def test_scores_put_feasibility_first_and_nan_last():
    values = [-np.inf, -1.7e308, -1e300, -1, 0, 1e290, 1e300, 1.7e308]
    scores = [_core.score(value) for value in values]
    scores += [_core.score(-5, violation) for violation in (1e-300, 1, 1.0001, 1e300, np.inf)]
    scores += [_core.score(np.inf), _core.score(np.nan)]
    assert np.isfinite(scores).all()
    assert sorted(set(scores)) == scores


def test_measures():
    scores = [1.0, 3.0, _core.score(0, 8.0), _core.score(np.nan)]
    assert _core.measure(scores) == (1, 2, 2, 1)


def test_an_unknown_path_is_refused():
    done = run([*GPA, "info"], env={"GPA_SIMD": "mmx"})
    assert done.returncode == 2
    assert done.stderr.startswith("error: GPA_SIMD='mmx'")
