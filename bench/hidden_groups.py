"""gpa's own large problems: sums over groups of variables, each group rotated by itself.

The variables are shuffled, so nothing shows which belong together. The problems with uneven
weights follow the recipe of the CEC-2013 large-scale suite (Li, Tang, Omidvar, Yang and Qin, 2013).
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bench.common import Array

Shape = Callable[[Array], Array]  # of rows, with the least value 0 at the origin
MIXED, LARGE = (2, 3, 5, 8, 10, 15, 20, 30, 40), (12, 12, 25, 50)


def _ramp(z: Array, decades: float) -> Array:
    return np.logspace(0, decades, z.shape[1])


def _wavy(z: Array) -> Array:
    logs = np.log(abs(z) + 1e-300)
    return z * np.exp(0.049 * (np.sin(9 * logs) + np.sin(5 * logs)))


def _lopsided(z: Array) -> Array:
    up = np.maximum(z, 0)
    return np.where(z > 0, up ** (1 + np.linspace(0, 0.2, z.shape[1]) * np.sqrt(up)), z)


def ellipsoid(z: Array) -> Array:
    return (z * z) @ _ramp(z, 6)


def kinks(z: Array) -> Array:
    return abs(z) @ _ramp(z, 2)


def pyramid(z: Array) -> Array:
    return abs(z * _ramp(z, 1)).max(axis=1)


def ridge(z: Array) -> Array:
    return z[:, 0] ** 2 + 100 * np.sqrt((z[:, 1:] ** 2).sum(axis=1))


def valley(z: Array) -> Array:
    y = z / 2 + 1
    return (100 * (y[:, 1:] - y[:, :-1] ** 2) ** 2 + (y[:, :-1] - 1) ** 2).sum(axis=1)


def wavy_ellipsoid(z: Array) -> Array:
    return ellipsoid(_wavy(z))


def running_sums(z: Array) -> Array:
    return (_lopsided(_wavy(10 * z)).cumsum(axis=1) ** 2).sum(axis=1)


def ripples(z: Array) -> Array:
    y = _lopsided(_wavy(z)) * _ramp(z, 0.5)
    return (y * y + 10 - 10 * np.cos(2 * np.pi * y)).sum(axis=1)


def six_digits(values: Array) -> Array:
    return np.array([float(f"{value:.6g}") for value in values])


class Recipe(NamedTuple):
    shapes: Sequence[Shape]  # the groups take them in turn
    sizes: Sequence[int] = MIXED  # likewise
    decades: float = 0  # the deviation of the logarithms of the groups' weights
    alone: float = 0  # the share of the variables that are in no group
    shared: int = 0  # variables that each group has in common with the next
    outer: Callable[[Array], Array] = np.asarray  # of the sum; it keeps the minimum at 0
    least: float = 0  # is added last


RECIPES = {
    "ellipsoids": Recipe([ellipsoid]),
    "kinks": Recipe([kinks]),
    "pyramids and ridges": Recipe([pyramid, ridge]),
    "five shapes": Recipe([ellipsoid, kinks, wavy_ellipsoid, ridge, running_sums]),
    "tens with kinks": Recipe([kinks], [10]),
    "large ellipsoids": Recipe([ellipsoid], [100, 50, 25, 25]),
    "uneven kinks, plus 1000": Recipe([kinks], decades=1.5, least=1000),
    "six digits": Recipe([ellipsoid, kinks], outer=six_digits),
    "root of the sum": Recipe([ellipsoid], outer=np.sqrt),
    "valleys": Recipe([valley]),
    "uneven, most alone": Recipe([wavy_ellipsoid], LARGE, 3, alone=0.7),
    "uneven running sums": Recipe([running_sums], LARGE, 3),
    "uneven ripples": Recipe([ripples], LARGE, 3),
    "overlapping ellipsoids": Recipe([ellipsoid], [10, 15, 20], shared=2),
    "overlapping kinks": Recipe([kinks], [10, 15, 20], shared=2),
    "overlapping running sums": Recipe([running_sums], LARGE, 3, shared=3),
    "one group of kinks": Recipe([kinks], [10**6]),
    "one ridge": Recipe([ridge], [10**6]),
    "one group of ripples": Recipe([ripples], [10**6]),
}


class HiddenGroups:
    """A vectorised objective on [-5, 5]^dim. Each run has its own groups, rotations and minimum."""

    def __init__(self, recipe: Recipe, dim: int, run: int) -> None:
        rng = np.random.default_rng([dim, run])
        order, grouped = rng.permutation(dim), dim - int(recipe.alone * dim)
        self.recipe, self.best, self.alone = recipe, rng.uniform(-4, 4, dim), order[grouped:]
        self.groups: list[Any] = []
        start = 0
        while start + recipe.shared < grouped - 1:
            end = start + recipe.sizes[len(self.groups) % len(recipe.sizes)]
            end = end if end < grouped - 1 else grouped
            self.groups.append(order[start:end])
            start = end - recipe.shared
        self._rotations = [np.linalg.qr(rng.normal(size=(len(g),) * 2))[0] for g in self.groups]
        self._weights = 10 ** (recipe.decades * rng.normal(size=len(self.groups)))

    def __call__(self, rows: Array) -> Array:
        z, shapes = rows - self.best, self.recipe.shapes
        total = shapes[0](z[:, self.alone]) if len(self.alone) else np.zeros(len(z))
        for i, group in enumerate(self.groups):
            total += self._weights[i] * self._value(i, z[:, group])
        return self.recipe.outer(total) + self.recipe.least

    def _value(self, i: int, z: Array) -> Array:
        return self.recipe.shapes[i % len(self.recipe.shapes)](z @ self._rotations[i])
