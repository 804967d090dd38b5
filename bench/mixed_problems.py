"""Problems with unordered choices. Each run draws its own tables and shifts."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bench.common import Array


class MixedProblem(NamedTuple):
    function: Callable[[Any, Array], float]  # of each choice's place, and a point of the unit cube
    choices: list[int]  # the number of values of each
    ranges: int


def materials(rng: Any, count: int = 8, ranges: int = 4) -> MixedProblem:
    """Each material has a floor and best settings of its own."""
    floors, bests = rng.uniform(0, 1, count), rng.uniform(0.1, 0.9, (count, ranges))
    return MixedProblem(
        lambda c, x: floors[c[0]] + 4 * ((x - bests[c[0]]) ** 2).sum(), [count], ranges
    )


def shifted_valley(rng: Any) -> MixedProblem:
    """Rosenbrock's function. Each value moves its valley and adds a cost."""
    costs, shifts = rng.uniform(0, 2, (3, 5)), rng.normal(0, 0.3, (3, 5, 3))

    def f(c: Any, x: Array) -> float:
        z = 4 * x - 2 + shifts[range(3), c].sum(axis=0)
        return float(
            costs[range(3), c].sum() + (10 * (z[1:] - z[:-1] ** 2) ** 2 + (1 - z[:-1]) ** 2).sum()
        )

    return MixedProblem(f, [5] * 3, 3)


def ackley(rng: Any, choices: int, values: int, ranges: int) -> MixedProblem:
    """After Ru and others (2020): the values are points of a grid, here in a random order."""
    grids = [rng.permutation(np.linspace(-1, 1, values | 1)[:values]) for _ in range(choices)]
    best = rng.uniform(0.2, 0.8, ranges)

    def f(c: Any, x: Array) -> float:
        z = np.r_[[grid[i] for grid, i in zip(grids, c, strict=True)], 2 * (x - best)] * 3
        return float(
            -20 * np.exp(-0.2 * np.sqrt((z * z).mean())) - np.exp(np.cos(2 * np.pi * z).mean())
        )

    return MixedProblem(f, [values] * choices, ranges)


def three_functions(rng: Any) -> MixedProblem:
    """After Ru and others' Func-3C: each choice picks one term of a sum."""
    terms: list[Callable[[float, float], float]] = [
        lambda a, b: (100 * (b - a * a) ** 2 + (1 - a) ** 2) / 300,
        lambda a, b: ((4 - 2.1 * a * a + a**4 / 3) * a * a + a * b + (4 * b * b - 4) * b * b) / 10,
        lambda a, b: (
            sum((k - a + a * b**p) ** 2 for p, k in ((1, 1.5), (2, 2.25), (3, 2.625))) / 50
        ),
    ]
    picks, shift = [rng.permutation(n) % 3 for n in (3, 5, 4)], rng.uniform(-0.3, 0.3, 2)
    weights = [rng.uniform(0.5, 3, len(pick)) for pick in picks]

    def f(c: Any, x: Array) -> float:
        z = 4 * x - 2 + shift
        return sum(w[i] * terms[pick[i]](*z) for pick, w, i in zip(picks, weights, c, strict=True))

    return MixedProblem(f, [3, 5, 4], 2)


def chain(rng: Any, ranges: int) -> MixedProblem:
    """Each choice interacts with the next, and one with each range."""
    alone, pairs, bests = (
        rng.normal(size=(10, 6)),
        rng.normal(size=(9, 6, 6)),
        rng.random((ranges, 6)),
    )

    def f(c: Any, x: Array) -> float:
        misses = x - bests[range(ranges), c[:ranges]]
        return float(
            alone[range(10), c].sum() + pairs[range(9), c[:-1], c[1:]].sum() + 5 * misses @ misses
        )

    return MixedProblem(f, [6] * 10, ranges)


def coating(rng: Any) -> MixedProblem:
    """The mean reflectance of glass under four layers, each with a material and a thickness."""
    indices, waves = rng.uniform(1.35, 2.4, 6), np.linspace(420, 700, 12)

    def f(c: Any, x: Array) -> float:
        b, y = np.ones(len(waves), complex), np.full(len(waves), 1.52 + 0j)
        for n, depth in zip(indices[c], 200 * x, strict=True):
            phase = 2 * np.pi * n * depth / waves
            cos, sin = np.cos(phase), 1j * np.sin(phase)
            b, y = cos * b + sin * y / n, sin * n * b + cos * y
        return float((abs((b - y) / (b + y)) ** 2).mean())

    return MixedProblem(f, [6] * 4, 4)


def beams(rng: Any) -> MixedProblem:
    """The cost of a cantilever of three parts, each with a profile and a size, and a penalty for
    sagging. After Roustant and others (2020)."""
    stiffness, prices = rng.uniform(0.05, 0.4, 10), rng.uniform(0.7, 1.5, 10)

    def f(c: Any, x: Array) -> float:
        areas = 0.5 + 2.5 * x
        sag = (np.array([19, 7, 1]) / (stiffness[c] * areas**2)).sum()
        return float(prices[c] @ areas + max(sag - 30, 0) / 2)

    return MixedProblem(f, [10] * 3, 3)


def training(rng: Any) -> MixedProblem:
    """A tuning surface: the best rate depends on the first choice, and too high a rate fails."""
    counts = [4, 5, 3, 2]
    losses, rates = [rng.uniform(0, 0.1, n) for n in counts], rng.uniform(0.3, 0.8, 4)
    bests = rng.uniform(0.2, 0.8, (5, 4))

    def f(c: Any, x: Array) -> float:
        over, others = x[0] - rates[c[0]], x[1:] - bests[c[1]]
        base = sum(loss[i] for loss, i in zip(losses, c, strict=True))
        return (
            2.3 if over > 0.15 else float(base + 1.5 * over**2 + [0.4, 0.2, 0.05, 0.01] @ others**2)
        )

    return MixedProblem(f, counts, 5)


def rugged(rng: Any) -> MixedProblem:
    """Rastrigin's function, whose centre and floor the choices set."""
    floors, bests = rng.uniform(0, 5, (2, 6)), rng.uniform(0.3, 0.7, (2, 6, 2))

    def f(c: Any, x: Array) -> float:
        z = 6 * (x - bests[range(2), c].ravel())
        return float(floors[range(2), c].sum() + (z * z + 3 - 3 * np.cos(2 * np.pi * z)).sum())

    return MixedProblem(f, [6, 6], 4)


PROBLEMS: dict[str, Callable[[Any], MixedProblem]] = {
    "materials": materials,
    "three materials, ten ranges": lambda rng: materials(rng, 3, 10),
    "shifted valley": shifted_valley,
    "Ackley, five choices": lambda rng: ackley(rng, 5, 9, 1),
    "Ackley, ten choices": lambda rng: ackley(rng, 10, 10, 3),
    "three functions": three_functions,
    "chain": lambda rng: chain(rng, 0),
    "chain with ranges": lambda rng: chain(rng, 3),
    "coating": coating,
    "beams": beams,
    "training": training,
    "rugged": rugged,
}
