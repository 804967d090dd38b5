"""SciPy's robust losses, as a change of the residuals.

Each residual r is *softened* to the number of the same sign whose square is its loss,
f_scale² ρ(r² / f_scale²). So every search still sees a plain sum of squares.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpa._core import apply
from gpa._util import checks
from gpa._util.types import Array

LARGEST = 2.0**1000  # of the squares that a loss is given
_HALVINGS, _TERMS = 3, 10  # of an angle, and of its series; together they give double precision


def _of(function: Any, values: Array) -> Array:
    return apply(function, values).reshape(values.shape)


def _log1p(z: Array) -> Array:
    """The quotient makes up for the rounding of 1 + z."""
    return np.where(1 + z == 1, z, _of("log", 1 + z) * (z / ((1 + z) - 1)))


def _expm1(loss: Array) -> Array:
    grown = _of("exp", loss)
    return np.where(grown == 1, loss, (grown - 1) * (loss / _of("log", grown)))


def _arctan(z: Array) -> Array:
    z = np.minimum(z, 2.0**60)
    for _ in range(_HALVINGS):
        z = z / (1 + np.sqrt(1 + z * z))
    series = np.zeros_like(z)
    for k in range(2 * _TERMS + 1, 0, -2):
        series = 1 / k - z * z * series
    return np.asarray(2**_HALVINGS * z * series)


class _Formulas(NamedTuple):
    rho: Callable[[Array], Array]
    inverse: Callable[[Array], Array]
    bend: Callable[[Array], Array]  # ρ' + 2 z ρ'', which is half the loss's curvature in r


_BY_NAME = {
    "soft_l1": _Formulas(
        lambda z: 2 * z / (np.sqrt(1 + z) + 1),
        lambda loss: loss * (1 + loss / 4),
        lambda z: 1 / ((1 + z) * np.sqrt(1 + z)),
    ),
    "huber": _Formulas(
        lambda z: np.where(z <= 1, z, 2 * np.sqrt(z) - 1),
        lambda loss: np.where(loss <= 1, loss, (loss + 1) * (loss + 1) / 4),
        lambda z: np.where(z <= 1, 1.0, 0.0),
    ),
    "cauchy": _Formulas(_log1p, _expm1, lambda z: (1 - z) / (1 + z) / (1 + z)),
    "arctan": _Formulas(
        _arctan,
        lambda loss: abs(_of("sin", loss) / _of("cos", loss)),
        lambda z: (4 / (1 + z * z) - 3) / (1 + z * z),
    ),
}
NAMES = "linear", *_BY_NAME


def _from_function(loss: Callable[[Array], Any]) -> _Formulas:
    def rows(z: Array) -> Array:
        found = checks.real_array("what loss returns", loss(z.flatten()))
        if found.shape != (3, z.size):
            raise ValueError(
                f"loss returned the shape {found.shape} for {z.size} squared residuals; as in "
                "SciPy, it must return three rows: its values, and their first two derivatives"
            )
        return found.reshape(3, *z.shape)

    def inverse(wanted: Array) -> Array:
        """The least square with that loss, one bit at a time."""
        bits = np.zeros(wanted.shape, np.int64)
        for bit in range(62, -1, -1):
            z = (bits | 1 << bit).view(float)
            bits |= ((z < LARGEST) & (rows(np.fmin(z, LARGEST))[0] < wanted)) << np.int64(bit)
        return np.where(np.isnan(wanted), np.nan, (bits + (wanted > 0)).view(float))

    def bend(z: Array) -> Array:
        _, first, second = rows(z)
        return np.asarray(first + 2 * z * second)

    return _Formulas(lambda z: rows(z)[0], inverse, bend)


class Loss:
    """`given` is a name other than "linear", or a function as SciPy's `least_squares` takes."""

    def __init__(self, given: Any, scale: float) -> None:
        self.given, self.scale = given, scale
        if not callable(given):
            self._formulas = _BY_NAME[checks.choice("loss", given, NAMES)]
            return
        self._formulas = _from_function(given)
        with np.errstate(all="ignore"):
            losses = self._formulas.rho(np.array([0, 0.5, 2, 100]))
        if not (losses[0] == 0 < losses[1] and (np.diff(losses) >= 0).all()):
            raise ValueError(
                f"loss gives {losses.tolist()} for the squares 0, 0.5, 2 and 100; it must rise "
                "from 0"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return Loss, (self.given, self.scale)

    def _squares(self, residuals: Array) -> Array:
        return np.minimum((residuals / self.scale) * (residuals / self.scale), LARGEST)

    def _through(self, function: Callable[[Array], Array], residuals: Array) -> Array:
        with np.errstate(all="ignore"):
            sizes = self.scale * np.sqrt(function(self._squares(residuals)))
        return np.where(np.isfinite(residuals), np.copysign(sizes, residuals), residuals)

    def softened(self, residuals: Array) -> Array:
        return self._through(self._formulas.rho, residuals)

    def restored(self, softened: Array) -> Array:
        return self._through(self._formulas.inverse, softened)

    def weights(self, residuals: Array) -> Array:
        """What SciPy multiplies each residual's slopes by."""
        with np.errstate(all="ignore"):
            return np.sqrt(np.maximum(self._formulas.bend(self._squares(residuals)), 2.0**-52))
