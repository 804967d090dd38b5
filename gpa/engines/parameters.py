"""How an engine describes its parameters."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gpa._util import checks
from gpa._util.types import Stored


def _checked_name(name: Any) -> str:
    if not isinstance(name, str) or not name:
        raise TypeError(f"a parameter's name must be a string, got {name!r}")
    return name


class Continuous:
    """A parameter of an algorithm that takes any real value in a range.

    Parameters
    ----------
    name : str
        Its name.
    low, high : float
        The ends of its range.
    start : float, optional
        Its first value. The default is the centre of the range (Eq. 3.1).
    step : float, optional
        How far a trial run moves it (λ). The default is a tenth of the range.

    Examples
    --------
    >>> import gpa
    >>> gpa.Continuous("rate", 0, 2).start
    1.0
    """

    def __init__(
        self,
        name: str,
        low: float,
        high: float,
        *,
        start: float | None = None,
        step: float | None = None,
    ) -> None:
        self.name = _checked_name(name)
        self.low = checks.real(f"the low end of {name}", low, -1e100, 1e100)
        self.high = checks.real(f"the high end of {name}", high, -1e100, 1e100)
        width = self.high - self.low
        if width <= 0:
            raise ValueError(f"{name} has the empty range [{low}, {high}]; low must be below high")
        self.start = self.low + width / 2 if start is None else self.check(start)
        self.step = width / 10
        if step is not None:
            self.step = checks.real(f"the step of {name}", step, width * 1e-6, width)

    def check(self, value: Any) -> float:
        return checks.real(self.name, value, self.low, self.high)

    def starting_at(self, start: Any) -> "Continuous":
        return Continuous(self.name, self.low, self.high, start=start, step=self.step)

    def describe(self) -> Stored:
        return {"low": self.low, "high": self.high, "start": self.start, "step": self.step}

    def __repr__(self) -> str:
        return f"Continuous({self.name!r}, {self.low}, {self.high}, start={self.start})"


class _Discrete:
    def __init__(self, name: str, values: Iterable[Any], *, start: Any = None) -> None:
        self.name = _checked_name(name)
        if isinstance(values, str | set | frozenset) or not isinstance(values, Iterable):
            raise TypeError(f"the values of {name} must be a list, got {checks.brief(values)}")
        self.values: Sequence[Any] = values if isinstance(values, range) else self._listed(values)
        if not self.values:
            raise ValueError(f"{name} has no values; list at least one")
        self.start = self.values[0] if start is None else self.check(start)

    def _listed(self, values: Iterable[Any]) -> tuple[Any, ...]:
        listed = tuple(v.item() if isinstance(v, np.generic) else v for v in values)
        for i, value in enumerate(listed):
            if (
                not isinstance(value, str | int | float)
                or value in (math.inf, -math.inf)
                or value != value
            ):
                raise TypeError(
                    f"value {i} of {self.name} is {checks.brief(value)}; values are stored in "
                    "results and files, so use strings or finite numbers"
                )
            if value in listed[:i]:
                raise ValueError(f"{self.name} lists {value!r} twice; remove one")
        return listed

    def check(self, value: Any) -> Any:
        if isinstance(self.values, range) and self.values.step == 1:
            return checks.integer(self.name, value, self.values[0], self.values[-1])
        if value not in self.values:
            advice = checks.suggestion(value, map(str, self.values))
            raise ValueError(f"unknown {self.name} {value!r}; {advice}")
        return self.values[self.values.index(value)]

    def starting_at(self, start: Any) -> Any:
        return type(self)(self.name, self.values, start=start)

    def describe(self) -> Stored:
        return {"kind": type(self).__name__, "values": repr(self.values), "start": self.start}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r}, {self.values!r}, start={self.start!r})"


class Ordered(_Discrete):
    """A parameter with a list of values, among which `GPAM` moves one place at a time.

    Parameters
    ----------
    name : str
        Its name.
    values : sequence of numbers or strings
        Its values, in order.
    start : optional
        Its first value. The default is the first of the list.

    Examples
    --------
    >>> import gpa
    >>> gpa.Ordered("radius", [1, 2, 4, 8], start=2).start
    2
    """


class Categorical(_Discrete):
    """A parameter whose values have no order, so that `GPAM` tries every one of them.

    Parameters
    ----------
    name : str
        Its name.
    values : sequence of numbers or strings
        Its values.
    start : optional
        Its first value. The default is the first of the list.

    Examples
    --------
    >>> import gpa
    >>> gpa.Categorical("crossover", ["uniform", "blend"]).start
    'uniform'
    """


Parameter = Continuous | Ordered | Categorical
