"""The first population."""

import warnings
from typing import Any

import numpy as np

from gpa._core import sample, word
from gpa._util import checks
from gpa._util.types import Array
from gpa.engines.protocol import MAX_CELLS
from gpa.problems.constraints.combined import Constraints
from gpa.problems.evaluated import Blocks, Evaluated
from gpa.problems.returns import Returns
from gpa.problems.variables.box import Box
from gpa.problems.variables.coordinates import Variables

SOBOL_MAX_DIM = 21201  # the end of SciPy's table of direction numbers


def uniform(key: int, size: int, dim: int) -> Array:
    return sample("uniform", key, size * dim).reshape(size, dim)


def _latin_hypercube(key: int, size: int, dim: int) -> Array:
    strata = np.argsort(uniform(word(key, 0), size, dim), axis=0, kind="stable")
    return (strata + uniform(word(key, 1), size, dim)) / size


def _sobol(key: int, size: int, dim: int) -> Array:
    """The plain sequence under a digital shift of our own; SciPy's scrambling may change."""
    from scipy.stats import qmc

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that the size is no power of 2
        points = qmc.Sobol(dim, scramble=False).random(size)
    digits = (points * 2**52).astype(np.int64) ^ (uniform(key, 1, dim) * 2**52).astype(np.int64)
    return np.asarray(digits / 2**52)


DESIGNS = {"uniform": uniform, "lhs": _latin_hypercube, "sobol": _sobol}
_SCIPY_NAMES = {"random": "uniform", "latinhypercube": "lhs"}


class StartPoints:
    """The options `init`, `x0` and `init_values`, checked.

    If it `keeps_outside`, rows of `init` that are outside the box go to `outside`. Otherwise they
    are refused.
    """

    def __init__(self, init: Any, x0: Any, box: Box, size: int, keeps_outside: bool) -> None:
        self.box, self.size, self.outside = box, size, np.empty((0, box.dim))
        self._inside: Any = None  # a flag for each row that the user gave
        self._given: tuple[Returns, Blocks] | None = None
        self.init: str | Array
        if isinstance(init, str):
            self.init = checks.choice("init", _SCIPY_NAMES.get(init, init), DESIGNS)
            if self.init == "sobol" and box.dim > SOBOL_MAX_DIM:
                raise ValueError(f"init='sobol' takes at most {SOBOL_MAX_DIM} variables; use 'lhs'")
        else:
            self.init = box.read_rows("init", init)
            if self.init.shape[1:] != (box.dim,) or not len(self.init):
                raise ValueError(
                    f"init has shape {self.init.shape}; give rows of {box.dim} numbers, "
                    f"or one of {', '.join(DESIGNS)}"
                )
            rows = self.init
            beyond = ((rows < box.lower) | (rows > box.upper)) & np.isfinite(rows) & keeps_outside
            box.check_inside("init", np.where(beyond, box.lower, rows))
            self._inside = ~beyond.any(axis=1)
            self.init, self.outside = rows[self._inside], rows[~self._inside]
            self.size = len(self.init) or size
            self.init = self.init if len(self.init) else "uniform"
        if self.size * box.dim > MAX_CELLS:
            raise ValueError(
                f"a population of {self.size:,} in {box.dim:,} dimensions exceeds the limit of "
                f"{MAX_CELLS:,} numbers; lower pop_size"
            )
        self.x0 = None if x0 is None else np.atleast_1d(box.read_point("x0", x0))
        if self.x0 is not None:
            if self.x0.shape != (box.dim,):
                raise ValueError(f"x0 has shape {self.x0.shape}; give {box.dim} numbers")
            box.check_inside("x0", self.x0)
        box.settle_at(self.x0)

    def take_values(self, values: Any, returns: Returns, variables: Variables) -> None:
        """`values` has what the objective returned at each row. A fit may give just their sums."""
        if self._inside is None:
            raise ValueError("init_values needs the points that they belong to; give those as init")
        rows = self.outside[:0] if isinstance(self.init, str) else self.init
        moved = abs(variables.to_user(variables.to_search(rows)) - rows) if len(rows) else rows
        allowed = 1e-9 * np.where(self.box.is_open, self.box.widths + abs(rows), self.box.widths)
        allowed[:, self.box.integers] = 0
        for i in np.flatnonzero(self._inside)[(moved > allowed).any(axis=1)]:
            raise ValueError(
                f"init[{i}] breaks integrality or a linear equality, so init_values[{i}] is of no "
                "use; leave both out"
            )
        count = len(self._inside)
        if not hasattr(values, "__len__") or len(values) != count:
            raise ValueError(
                f"init_values must have one item for each of the {count} rows of init, "
                f"got {checks.brief(values)}"
            )
        items = list(values if isinstance(values, list | tuple) else np.asanyarray(values))
        try:
            if returns.fits and not returns.constraint and all(np.ndim(v) == 0 for v in items):
                blocks = *Returns(None).each(items), np.full((count, 1), np.nan)
            else:
                blocks = returns.each(items)
        except (TypeError, ValueError) as error:
            raise type(error)(
                f"init_values must hold what the objective returns: {error}"
            ) from None
        self._given = returns, blocks

    def known(self, constraints: Constraints) -> Evaluated | None:
        """What the rows of `init` give, by `init_values` and by calling the constraints."""
        if self._given is None or isinstance(self.init, str):
            return None
        return self._completed(self.init, self._inside, constraints)

    def beyond(
        self, constraints: Constraints, variables: Variables
    ) -> tuple[Array, Evaluated | None]:
        """The rows outside the box that the search's coordinates reach, and what they give.
        A constraint's function is never called outside the box, so with one there are none."""
        if self._given is None or not len(self.outside) or constraints.calls:
            return self.outside, None
        points, reached = variables.beyond_search(self.outside)
        given = self._completed(self.outside, ~self._inside, constraints)
        reached &= ~given.failed()
        return points[reached], given.taken(np.flatnonzero(reached)) if reached.any() else None

    def _completed(self, points: Array, rows: Any, constraints: Constraints) -> Evaluated:
        assert self._given is not None
        (returns, blocks), screening = self._given, constraints.screen(points)
        allowed = slice(None) if screening is None else screening.allowed
        return constraints.complete(
            points, screening, returns, tuple(b[rows][allowed] for b in blocks), {}
        )

    def make(self, key: int, variables: Variables) -> Array:
        """In the search's coordinates."""
        search = variables.search
        if isinstance(self.init, str):
            points = search.scaled(DESIGNS[self.init](key, self.size, search.dim))
        else:
            points = variables.to_search(self.init.copy())
        if self.x0 is not None:
            points[0] = variables.to_search(self.x0[None])
        return points
