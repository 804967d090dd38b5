"""The engines of many variables and of blocks, by themselves."""

import numpy as np
import pytest
from grouped import BEST, rotated

from gpa._core import NativePopulation, embed, sample, word
from gpa.engines.cmaes import CMAESEngine, LimitedCMAEngine, Strategy
from gpa.engines.single import NewtonEngine


def started(engine, settings, dim, f, reach=5):
    side, units = np.full(dim, reach), [np.full(dim, 10.0)] * isinstance(engine, CMAESEngine)
    search = NativePopulation.make(engine, settings, np.zeros((1, dim)), -side, side, units)
    search.tell(f(search.ask({"rival": np.inf}, 0)))
    return search


def spent_until(target, search, f):
    spent = 0
    while search.scores[0] > target:
        points = search.ask({"rival": np.inf}, spent)
        assert len(points) and spent < 300_000
        search.tell(f(points))
        spent += len(points)
    return spent


def test_a_limited_memory_follows_its_formulas():
    dim, count, f = 40, 6, rotated([list(range(40))])
    search = started(LimitedCMAEngine(), Strategy(count, 0.1), dim, f, reach=1e3)
    weights = np.log(3.5 / np.arange(1, 4))
    weights /= weights.sum()
    mu, sigma, first = 1 / (weights @ weights), 0.1, count / dim
    mean, scales, paths = np.zeros(dim), np.ones(dim), np.zeros((9, dim))
    rates = np.append(first / 4.0 ** np.arange(8), 2 * first)[:, None]  # the last is sigma's
    for key in range(12):
        z = y = np.array([sample("normal", word(key, i), dim) for i in range(count)])
        for path, rate in zip(paths, 1 / dim / 1.5 ** np.arange(8), strict=False):
            y = (1 - rate) * y + rate * np.outer(y @ path, path)
        points = search.ask({"rival": np.inf}, key)
        assert points == pytest.approx(mean + 10 * sigma * scales * y, abs=1e-10)
        search.tell(values := f(points))
        best = values.argsort()[:3]
        mean = mean + 10 * sigma * scales * (weights @ y[best])
        scales = scales * np.sqrt(1 + 0.3 * mu / dim * (weights @ z[best] ** 2 - 1))
        paths = (1 - rates) * paths + np.sqrt(rates * (2 - rates) * mu) * (weights @ z[best])
        sigma *= np.exp(first * (paths[8] @ paths[8] / dim - 1))


def test_a_limited_memory_learns_scales_and_a_long_direction():
    def f(rows):
        z = (rows - BEST) * np.logspace(0, 1, 100)
        return (z * z).sum(axis=1) - 0.999 * z.sum(axis=1) ** 2 / 100

    assert spent_until(1e-6, started(LimitedCMAEngine(), Strategy(18, 0.2), 100, f), f) < 150_000


@pytest.mark.parametrize(
    ("engine", "settings"), [(NewtonEngine(), ()), (CMAESEngine(), Strategy(20, 0.1, narrow=True))]
)
def test_a_search_that_is_moved_keeps_the_curvature(engine, settings):
    f = rotated([list(range(20))])

    def moved(rows):
        return f(rows - 0.01) + 1e-3

    first = spent_until(1e-3, search := started(engine, settings, 20, f), f)
    x = search.points + 0.009
    search.rest()
    search.move(x[0], moved(x)[0], disturbed=True)
    assert 0 < spent_until(2e-3, search, moved) < first / 4


def test_embedding_fills_the_rows_that_there_are():
    out, columns = np.zeros((3, 4)), np.array([3, 1])
    assert embed(out, 1, np.arange(4.0), columns, -np.arange(1.0, 7).reshape(3, 2)) == 3
    assert out.tolist() == [[0, 0, 0, 0], [0, -2, 2, -1], [0, -4, 2, -3]]
    with pytest.raises(ValueError, match="out of range"):
        embed(out, 0, np.arange(4.0), columns + 1, np.ones((1, 2)))
