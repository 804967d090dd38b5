"""A variable that takes one of some listed values."""

import ast
import enum
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from gpa._util import checks
from gpa._util.types import Array, Stored

MOST_VALUES = 10_000
_MOST_SHOWN = 40  # values in a message
_LONGEST = 80  # characters of an object's label
# Text that no reader of a CSV file takes for anything else, and so needs no quotes.
_BARE = re.compile(r"[A-Za-z][A-Za-z0-9_.+/-]*( [A-Za-z0-9_.+/-]+)*")
_RESERVED = re.compile(
    r"none|null|true|false|na|n/a|nan|inf(inity)?"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ ./-]*\d[\d ./-]*",
    re.IGNORECASE,
)


class Choice:
    """A variable that takes one of some values. Give it in `bounds`, in place of a range.

    The objective, a result's `params`, a program and a record all get the value itself.

    Parameters
    ----------
    values : iterable
        Up to 10,000 different values, of any kind.
    ordered : bool or None
        Whether values that are near in the list tend to be alike. By default, numbers are ordered
        by their size, and all else is unordered.

    Examples
    --------
    >>> import gpa
    >>> price = {"steel": 3, "glass": 2, "nylon": 4}
    >>> bounds = {"material": gpa.Choice(price), "size": gpa.Choice([8, 10, 12.5])}
    >>> gpa.minimize(lambda p: price[p["material"]] * p["size"], bounds, seed=1).params
    {'material': 'glass', 'size': 8}
    """

    def __init__(self, values: Iterable[Any], ordered: bool | None = None) -> None:
        if isinstance(values, str | bytes) or not isinstance(values, Iterable):
            raise TypeError(
                f"Choice takes a list of values, such as ['steel', 'glass']; got "
                f"{checks.brief(values)}"
            )
        self.ordered = None if ordered is None else checks.flag("ordered", ordered)
        if isinstance(values, np.ndarray) and values.ndim == 1:
            values = values.tolist()
        if isinstance(values, set | frozenset):
            if self.ordered and not all(map(_is_number, values)):
                raise TypeError(
                    "a set has no order; give the values of an ordered Choice as a list"
                )
            values = sorted(values, key=float if all(map(_is_number, values)) else label_of)
        self.values = tuple(value for value, _ in zip(values, range(MOST_VALUES + 1), strict=False))

    def __repr__(self) -> str:
        ordered = "" if self.ordered is None else f", ordered={self.ordered}"
        return f"Choice({list(self.values)!r}{ordered})"


def _is_number(value: Any) -> bool:
    is_real = isinstance(value, numbers.Real) or type(value).__name__ == "Decimal"
    with suppress(OverflowError, ValueError):
        return is_real and not isinstance(value, bool | enum.Enum) and math.isfinite(value)
    return False


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _literal(value: Any) -> str | None:
    """Its repr, if that gives the same value back in every process."""
    with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        text = repr(value)
        back = float(text) if type(value) is float else ast.literal_eval(text)
        if type(back) is type(value) and repr(back) == text and not isinstance(value, set):
            return text
    return None


def label_of(value: Any) -> str:
    """One line that tells a value from others, and from those of other types. That of an object
    which cannot be made from its text is in angle brackets."""
    value = _plain(value)
    if type(value) is str and _BARE.fullmatch(value) and not _RESERVED.fullmatch(value):
        return value
    if (text := _literal(value)) is not None:
        return text
    if isinstance(value, enum.Enum):
        return f"<{type(value).__name__}.{value.name}>"
    text = getattr(value, "__name__", None) or repr(value)
    if not isinstance(text, str) or re.search(r"0x[0-9a-f]{4}|\{|/", text):  # may vary by process
        text = type(value).__name__
    return f"<{' '.join(text.split())[:_LONGEST]}>"


def value_of(label: str) -> Any:
    """The inverse of `label_of`, for a label that is not an object's."""
    if label in ("nan", "inf", "-inf"):
        return float(label)
    return (
        label
        if _BARE.fullmatch(label) and not _RESERVED.fullmatch(label)
        else ast.literal_eval(label)
    )


class Levels:
    """A checked choice. The search knows a value by its *level*, a number from 0.

    Unordered values get their levels in the order of their labels, so the order in which they were
    listed has no effect on a run.
    """

    def __init__(self, where: str, choice: Choice) -> None:
        given = choice.values
        if not given:
            raise ValueError(f"{where} is an empty Choice; give it at least one value")
        if len(given) > MOST_VALUES:
            raise ValueError(
                f"{where} has more than {MOST_VALUES:,} values, which is the limit for a Choice; "
                "for evenly spaced numbers, give a range and integrality"
            )
        self.where, labels = where, [*map(label_of, given)]
        self.is_numeric = all(map(_is_number, given))
        self.is_numeric &= self.is_numeric and len({*map(float, given)}) == len({*given})
        self.is_ordered = self.is_numeric if choice.ordered is None else choice.ordered
        self._refuse_repeats(given, labels)
        numbered: Any = [*map(float, given)] if self.is_numeric else range(len(given))
        keys = range(len(given)) if choice.ordered else numbered if self.is_numeric else labels
        self._listed = order = sorted(range(len(given)), key=keys.__getitem__)
        self.values = [given[i] for i in order]
        self.labels = _made_distinct([labels[i] for i in order])
        self.numbers: Array = np.array([numbered[i] for i in order], float)  # as in a result's `x`
        self._by_key = {
            _key(*pair): level
            for level, pair in enumerate(zip(self.values, self.labels, strict=True))
        }

    def _refuse_repeats(self, values: tuple[Any, ...], labels: list[str]) -> None:
        seen = set()
        for value, label in zip(values, labels, strict=True):
            if (key := _key(value, label)) in seen:
                raise ValueError(
                    f"{self.where} has the value {checks.brief(value)} twice; list each once"
                )
            seen.add(key)

    @property
    def objects(self) -> list[Any]:
        """The values that their labels do not describe in full."""
        return [v for v, label in zip(self.values, self.labels, strict=True) if label[0] == "<"]

    def has(self, value: Any) -> bool:
        return _key(value, label_of(value)) in self._by_key

    def level_of(self, option: str, value: Any) -> int:
        if (level := self._by_key.get(_key(value, label := label_of(value)))) is not None:
            return level
        if label[0] == "<" and self.labels.count(label) == 1:  # a copy, such as a worker returns
            level = self.labels.index(label)
            with suppress(ValueError, TypeError):
                if np.all(self.values[level] == value):
                    return level
        if isinstance(value, str) and value[:1] in "'<" and value in self.labels:  # from a record
            return self.labels.index(value)
        shown = self.labels[:_MOST_SHOWN] + ["..."] * (len(self.labels) > _MOST_SHOWN)
        raise ValueError(
            f"{option} = {checks.brief(value)} is not among the values of {self.where}; "
            f"{checks.suggestion(str(value), shown)}"
        )

    def level_at(self, option: str, number: Any) -> int:
        """From a point that has no names, such as a result's `x`."""
        if not self.is_numeric and _is_number(number):
            if float(number) in range(len(self.values)):
                return self._listed.index(int(number))
            raise ValueError(
                f"{option} = {number!r} is no position in the list of {self.where}; give a dict, "
                "with the value itself"
            )
        return self.level_of(option, number)

    def column(self, levels: Array) -> Any:
        """The values for many points."""
        table = np.array(self.values) if self.is_numeric else np.fromiter(self.values, object)
        return table[levels.astype(np.intp)]

    def describe(self) -> Stored:
        return {"values": self.labels, "listed": self._listed, "ordered": self.is_ordered}


def _key(value: Any, label: str) -> Any:
    """Equal for one value. 1 and 1.0 are one, but True is another."""
    if _is_number(value):
        return _plain(value)
    with suppress(TypeError):
        return (label,) if label[0] != "<" else frozenset([value])
    return "object", id(value)


def _made_distinct(labels: list[str]) -> list[str]:
    """Objects may look alike."""
    counts: dict[str, int] = {}
    for label in labels:
        counts[label] = counts.get(label, 0) + 1
    return [f"{label[:-1]} {i}>" if counts[label] > 1 else label for i, label in enumerate(labels)]


def stored_choice(where: str, stored: Mapping[str, Any]) -> Choice:
    """From `Levels.describe`."""
    if objects := [label for label in stored["values"] if label[0] == "<"]:
        raise ValueError(
            f"{where} has values such as {objects[0]}, which a file cannot hold; give the run's "
            "bounds to load, as bounds="
        )
    values = [value for _, value in sorted(zip(stored["listed"], stored["values"], strict=True))]
    is_usual = stored["ordered"] == all(_is_number(value_of(label)) for label in values)
    is_by_list = stored["ordered"] and stored["listed"] == sorted(stored["listed"])
    return Choice(map(value_of, values), None if is_usual and not is_by_list else stored["ordered"])
