"""From a fit's residuals, in whatever form they come, to the real numbers that are squared."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpa._core import multiply
from gpa._util import checks
from gpa._util.types import Array, Stored
from gpa.problems.losses import Loss

FIT_OPTIONS = "sigma", "absolute_sigma", "loss", "f_scale"
SYMMETRIC = 1e-8  # the most by which a covariance's two halves may differ, as a correlation


def cholesky(matrix: Array) -> Array | None:
    """L with matrix = L Lᵀ, in the same bits on every CPU; None unless it is positive definite."""
    lower = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - (multiply(lower[j:, :j], lower[j, :j, None])[:, 0] if j else 0)
        if not 0 < column[0] < np.inf:
            return None
        lower[j:, j] = column / np.sqrt(column[0])
    return lower


def solved_below(lower: Array, right: Array) -> Array:
    """L⁻¹ times a matrix, by forward substitution."""
    found = right.copy()
    for i, row in enumerate(lower):
        found[i] = (found[i] - (multiply([row[:i]], found[:i])[0] if i else 0)) / row[i]
    return found


def _with_mask(returned: Any) -> tuple[Any, Any]:
    """The numbers, and a flag for each that is masked. Arrays of several sizes are joined."""
    if returned is None:
        raise TypeError("the function of residuals returned None; is a return statement missing?")
    if isinstance(returned, list | tuple) and not all(isinstance(v, float) for v in returned):
        values, masks = zip(*map(_with_mask, returned), strict=True)
        if len({part.shape for part in values}) == 1:
            return np.array(values), np.array(masks)
        return np.concatenate(values, axis=None), np.concatenate(masks, axis=None)
    is_masked = hasattr(returned, "mask") and np.ma.isMaskedArray(returned)
    numbers = np.asarray(returned.data if is_masked else returned)
    if numbers.dtype.kind != "c":
        numbers = checks.real_array("the value of the function of residuals", numbers[()])
    return numbers, np.ma.getmaskarray(returned) if is_masked else np.zeros(numbers.shape, bool)


class Residuals:
    """The options in FIT_OPTIONS, checked. `given` has those that differ from their defaults."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.absolute = checks.flag("absolute_sigma", options.get("absolute_sigma", False))
        self.given: Stored = {"absolute_sigma": True} if self.absolute else {}
        scale = checks.positive("f_scale", options.get("f_scale", 1))
        loss = options.get("loss", "linear")
        self.loss = None if isinstance(loss, str) and loss == "linear" else Loss(loss, scale)
        self.given |= {"loss": loss, "f_scale": scale} if self.loss else {}
        self._sigma: Array | None = None
        self._mask: Any = None  # of the first point that did not fail
        self._whitening: Array | None = None
        if "sigma" in options:
            self._take_sigma(options["sigma"])

    def _take_sigma(self, given: Any) -> None:
        self._sigma = sigma = checks.real_array("sigma", given)
        self._unknown = np.ma.getmaskarray(given) if np.ma.is_masked(given) else np.False_
        self.given["sigma"] = (
            np.ma.array(sigma, mask=self._unknown) if self._unknown.any() else sigma[()]
        )
        if not sigma.size:
            raise ValueError(
                "sigma is empty; give one standard deviation, or one for each residual"
            )
        bad = np.argwhere(~((sigma > 0) | self._unknown))
        is_square = sigma.ndim == 2 and len(sigma) == sigma.shape[1] > 1
        if len(bad) and is_square and (sigma.diagonal() > 0).all():
            self._factor(sigma)
        elif len(bad):
            place = f"[{', '.join(map(str, bad[0]))}]" if sigma.ndim else ""
            raise ValueError(
                f"sigma{place} is {sigma[tuple(bad[0])]}; a standard deviation must be above 0. To "
                "leave a measurement out, mask it with numpy.ma"
            )

    @staticmethod
    def _factor(matrix: Array) -> Array:
        with np.errstate(all="ignore"):
            sizes = np.sqrt(matrix.diagonal())
            is_symmetric = (abs(matrix - matrix.T) <= SYMMETRIC * np.outer(sizes, sizes)).all()
            if not is_symmetric or (lower := cholesky(matrix)) is None:
                raise ValueError(
                    "sigma is a square matrix, so it is read as the covariance of the "
                    "measurements, which must be symmetric and positive definite; it is not"
                )
        return lower

    def describe(self) -> Stored:
        """For a run's files. A masked sigma is -inf, and a function is known by a few values."""
        described: Stored = {"absolute_sigma": True} if self.absolute else {}
        if self._sigma is not None:
            described["sigma"] = np.where(self._unknown, -np.inf, np.atleast_1d(self._sigma))
        if self.loss:
            probed = self.loss.softened(self.loss.scale * np.array([0.3, 0.9, 1.7, 5, 40]))
            name = (
                self.loss.given
                if isinstance(self.loss.given, str)
                else [f"{v:.9g}" for v in probed]
            )
            described |= {"loss": name, "f_scale": self.loss.scale}
        return described

    def is_ready(self, returned: Any) -> bool:
        """Whether it is an array that needs no more than flattening."""
        is_real = type(returned) is np.ndarray and returned.dtype.kind == "f"
        return is_real and self._sigma is None and (self._mask is None or not self._mask.any())

    def row(self, returned: Any) -> Array:
        """One point's residuals, weighted. A complex one becomes its two parts."""
        if self.is_ready(returned):
            return np.asarray(returned.ravel())
        values, mask = _with_mask(returned)
        if values.size and (mask.all() or np.isnan(values[~mask]).all()):
            return np.array([np.nan])
        parts = np.stack([values.real, values.imag], -1) if values.dtype.kind == "c" else values
        parts = parts.reshape(values.size, 1 + (values.dtype.kind == "c")).astype(float)
        if self._sigma is None:
            return np.asarray(parts[self._kept(mask)].ravel())
        if values.size == 1 < self._sigma.size and not np.isfinite(values).all():
            return np.array([np.nan])
        with np.errstate(all="ignore"):
            return self._weighted(parts, mask, self._sigma).ravel()

    def _kept(self, mask: Any) -> Any:
        """A mask that depended on the point would let a fit gain by hiding measurements."""
        mask = mask.ravel()
        self._mask = mask.copy() if self._mask is None else self._mask
        if (mask.any() or self._mask.any()) and not np.array_equal(mask, self._mask):
            raise ValueError(
                "the function of residuals masks other values at one point than at another; mask "
                "only missing measurements, and return NaN for a point at which the model fails"
            )
        return ~mask

    def _weighted(self, parts: Array, mask: Any, sigma: Array) -> Array:
        count = len(parts)
        if sigma.shape == (count, count) and count > 1:
            kept = self._kept(mask)
            if self._whitening is None:
                lower = self._factor(sigma[kept][:, kept])
                self._whitening = solved_below(lower, np.eye(len(lower))).T.copy()
            return multiply(parts[kept].T, self._whitening).T
        try:
            shape = (
                sigma.shape if sigma.size == count and 1 in (sigma.ndim, mask.ndim) else mask.shape
            )
            sizes, unknown = (np.broadcast_to(a, shape).ravel() for a in (sigma, self._unknown))
        except ValueError:
            raise ValueError(
                f"sigma has the shape {sigma.shape}, but the residuals have {mask.shape}; give one "
                "standard deviation, one for each residual, or their covariance matrix"
            ) from None
        kept = self._kept(mask.ravel() | unknown)
        if not (sizes[kept] > 0).all():
            raise ValueError("sigma has an entry for each residual, so all must be above 0")
        return np.asarray(parts[kept] / sizes[kept, None])
