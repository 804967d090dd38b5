"""The extension point: a user's own algorithm, written in Python."""

from __future__ import annotations  # so that importing this does not load numpy.random

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpa import _core
from gpa._util import checks
from gpa._util.types import Array, Measures, Stored
from gpa.engines.parameters import Parameter
from gpa.engines.protocol import MAX_CELLS, Engine
from gpa.problems.variables.box import Box


@dataclass
class Members:
    """The population of your own `Algorithm`.

    Parameters
    ----------
    x : ndarray
        The members, one to a row.
    scores : ndarray
        A score for each member, where lower is better. It is the objective's value, except that
        infeasible points, +inf and NaN get huge finite scores in the right order.
    lower, upper : ndarray
        The bounds.
    extra : dict
        Any other state, as arrays, numbers or strings. It is copied, saved and sent between ranks
        with the members.

    Examples
    --------
    >>> import numpy as np
    >>> import gpa
    >>> members = gpa.Members(np.eye(2), np.array([3.0, 1.0]), np.zeros(2), np.ones(2))
    >>> members.x[members.scores.argmin()]
    array([0., 1.])
    """

    x: Array
    scores: Array
    lower: Array
    upper: Array
    extra: dict[str, Any] = field(default_factory=dict)


class Algorithm(ABC):
    """The base class for your own population-based algorithm, which `Tuned` can tune.

    Set `parameters` and `pop_size`, and write `propose` and `select`. Keep all changing state in
    the `Members`, and draw all random numbers from `rng`. The algorithm then has exact budgets,
    checkpoints, ask/tell and parallel runs like any other.

    Attributes
    ----------
    parameters : sequence of Continuous, Ordered or Categorical
        What may be tuned. The methods get the current values as a dict.
    pop_size : int
        The number of start points.

    Examples
    --------
    >>> import gpa
    >>> class Climbers(gpa.Algorithm):
    ...     pop_size = 10
    ...     parameters = (gpa.Continuous("log_step", -6, 0, start=0),)
    ...     def propose(self, members, parameters, rng):
    ...         return members.x + 10 ** parameters["log_step"] * rng.normal(size=members.x.shape)
    ...     def select(self, members, points, scores, parameters, rng):
    ...         better = scores < members.scores
    ...         members.x[better], members.scores[better] = points[better], scores[better]
    >>> method = gpa.GPAM(Climbers())
    >>> method.minimize(lambda x: x @ x, [(-5, 5)] * 2, seed=1, max_evals=10_000).fun < 1e-6
    True
    """

    parameters: Sequence[Parameter] = ()
    pop_size: int = 60

    def make(self, members: Members, rng: np.random.Generator) -> None:  # noqa: B027
        """Sets up `members.extra`, once the first members have their scores."""

    def copy(self, members: Members) -> Members:
        """A copy that shares nothing changeable with the original."""
        return copy.deepcopy(members)

    @abstractmethod
    def propose(
        self, members: Members, parameters: Mapping[str, Any], rng: np.random.Generator
    ) -> ArrayLike:
        """The points to evaluate next, one to a row. They are clipped to the box."""

    @abstractmethod
    def select(
        self,
        members: Members,
        points: Array,
        scores: Array,
        parameters: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> None:
        """Updates `members`, in place, with the proposed points and their scores."""

    def inherit(self, members: Members, slot: int, donor: Members, source: int) -> None:
        """Copies a member from another population. Extend it if members have extra state."""
        members.x[slot], members.scores[slot] = donor.x[source], donor.scores[source]


class AlgorithmEngine(Engine):
    """Holds a user's algorithm to the engine protocol."""

    def __init__(self, algorithm: Any) -> None:
        if not isinstance(algorithm, Algorithm):
            hint = "call the class first" if isinstance(algorithm, type) else "subclass that"
            raise TypeError(
                f"engine must be gpa.DE(), gpa.PSO() or an instance of gpa.Algorithm, got "
                f"{checks.brief(algorithm)}; {hint}"
            )
        self.algorithm = algorithm
        self.name = type(algorithm).__name__
        self.pop_size = checks.integer(f"{self.name}.pop_size", algorithm.pop_size, 1, MAX_CELLS)
        self.parameters = algorithm.parameters
        if not isinstance(self.parameters, list | tuple) or not all(
            isinstance(parameter, Parameter) for parameter in self.parameters
        ):
            raise TypeError(
                f"{self.name}.parameters must be a list of Continuous, Ordered and Categorical, "
                f"got {checks.brief(self.parameters)}"
            )
        names = [parameter.name for parameter in self.parameters]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"{self.name}.parameters has {name!r} twice; rename one")

    def first_size(self, dim: int) -> int:
        return self.pop_size

    def check_size(self, name: str, size: int, options: Mapping[str, Sequence[Any]]) -> None:
        if size != self.pop_size:
            raise ValueError(f"{name} is {size}, but {self.name}.pop_size is {self.pop_size}")

    def populate(self, points: Array, box: Box, budget: int) -> AlgorithmPopulation:
        members = Members(points, np.empty(0), box.search_lower.copy(), box.search_upper.copy())
        return AlgorithmPopulation(self, members)

    def load(self, stored: Stored) -> AlgorithmPopulation:
        return AlgorithmPopulation(self, Members(**stored))

    def describe(self) -> Stored:
        plain = {
            name: value
            for name, value in vars(self.algorithm).items()
            if isinstance(value, str | int | float) and not name.startswith("_")
        }
        return {**plain, "engine": self.name, "pop_size": self.pop_size, **self.defaults()}


class AlgorithmPopulation:
    """`members` is never changed: each generation works on a copy, which then replaces it."""

    def __init__(self, engine: AlgorithmEngine, members: Members) -> None:
        self.engine, self.members = engine, members
        self._open: tuple[Members, Array, dict[str, Any], np.random.Generator] | None = None

    @property
    def size(self) -> int:
        return len(self.members.x)

    @property
    def points(self) -> Array:
        return self.members.x.copy()

    @property
    def scored(self) -> bool:
        return bool(self.members.scores.size)

    @property
    def scores(self) -> Array:
        return self.members.scores.copy()

    def measures(self) -> Measures:
        return _core.measure(self.members.scores)

    def copy(self) -> AlgorithmPopulation:
        return AlgorithmPopulation(self.engine, self.members)

    def with_best_of(self, donors: Iterable[Any]) -> AlgorithmPopulation:
        heir = self._working_copy()
        for donor in donors:
            slot, source = int(heir.scores.argmax()), int(donor.members.scores.argmin())
            if donor.members.scores[source] < heir.scores[slot]:
                self.engine.algorithm.inherit(heir, slot, donor.members, source)
        return AlgorithmPopulation(self.engine, self._checked(heir, "inherit"))

    def ask(self, parameters: Mapping[str, Any], key: int) -> Array:
        members, rng = self._working_copy(), np.random.Generator(np.random.PCG64(key))
        points, values = members.x, dict(parameters)
        if members.scores.size:
            name = f"{self.engine.name}.propose"
            proposed = self.engine.algorithm.propose(members, values, rng)
            points = checks.real_array(f"what {name} returns", proposed)
            if points.shape[1:] != self.members.lower.shape or not len(points):
                raise ValueError(
                    f"{name} returned {checks.brief(proposed)}, of shape {points.shape}; "
                    f"return one or more rows of {len(self.members.lower)} numbers"
                )
            if np.isnan(points).any():
                raise ValueError(f"{name} returned NaN with the parameters {values}")
            points = np.clip(points, self.members.lower, self.members.upper)
        self._open = members, points, values, rng
        return points

    def tell(self, scores: Array) -> None:
        if self._open is None:
            raise RuntimeError("no generation is waiting for scores")
        (members, points, parameters, rng), self._open = self._open, None
        algorithm: Any = self.engine.algorithm
        if members.scores.size:
            step, returned = "select", algorithm.select(members, points, scores, parameters, rng)
        else:
            members.scores = scores
            step, returned = "make", algorithm.make(members, rng)
        if returned is not None and returned is not members:
            raise TypeError(
                f"{self.engine.name}.{step} returned {checks.brief(returned)}; "
                "change the members in place instead"
            )
        self.members = self._checked(members, step)

    def rest(self) -> None:
        self._open = None

    def dump(self) -> Stored:
        return dict(vars(self.members))

    def _working_copy(self) -> Members:
        members = self.engine.algorithm.copy(self.members)
        if not isinstance(members, Members) or any(
            np.may_share_memory(getattr(members, name), getattr(self.members, name))
            for name in ("x", "scores")
        ):
            raise TypeError(f"{self.engine.name}.copy must return Members with arrays of their own")
        return members

    def _checked(self, members: Members, step: str) -> Members:
        after = f"after {self.engine.name}.{step}"
        x = members.x = checks.real_array(f"members.x {after}", members.x)
        scores = members.scores = checks.real_array(f"members.scores {after}", members.scores)
        if x.shape[1:] != self.members.lower.shape or not 0 < len(x) == scores.size == len(scores):
            raise ValueError(
                f"{after}, members.x has shape {x.shape} and members.scores {scores.shape}; "
                "keep one score for each row"
            )
        if not np.isfinite(scores).all():
            raise ValueError(f"{after}, members.scores is not finite; store only scores from gpa")
        for name, value in members.extra.items():
            plain = isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufc"
            if not isinstance(name, str) or not (plain or isinstance(value, str | int | float)):
                raise TypeError(
                    f"{after}, members.extra[{name!r}] is {checks.brief(value)}; to be stored, "
                    "it must be a numeric array, a number or a string"
                )
        return members
