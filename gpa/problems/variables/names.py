"""Named variables: reading options that use the names, and showing points under them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gpa._util import checks
from gpa._util.types import Array
from gpa.problems.variables.choices import Levels

Shape = tuple[int, ...]


def is_keyed(given: Any) -> bool:
    """A dict, or a pandas Series or DataFrame whose labels are names."""
    return isinstance(given, Mapping) or (
        hasattr(given, "keys") and any(isinstance(key, str) for key in list(given.keys()))
    )


def element_names(name: str, shape: Shape) -> list[str]:
    return [f"{name}[{','.join(map(str, at))}]" for at in np.ndindex(shape)] if shape else [name]


class Names:
    """The variables' names, in order. Each reader passes on what does not use names as it is.

    `names` has one for each coordinate, so an array has one for each element, such as "w[0,1]".
    """

    def __init__(self, shapes: Mapping[Any, Shape], choices: Mapping[int, Levels]) -> None:
        self.shapes, self._choices, self.spans = dict(shapes), choices, dict[str, slice]()
        names: list[str] = []
        for name, shape in shapes.items():
            if not (isinstance(name, str) and name.strip() and name.isprintable()):
                raise (ValueError if isinstance(name, str) else TypeError)(
                    f"bounds has the key {name!r}; a variable's name must be one line of text"
                )
            self.spans[name] = slice(len(names), len(names) + math.prod(shape))
            names += element_names(name, shape)
        self.names, self._places = tuple(names), {name: j for j, name in enumerate(names)}
        for name in (name for j, name in enumerate(names) if self._places[name] != j):
            raise ValueError(f"bounds has {name!r} twice, once as an array's element; rename one")

    def _check(self, option: str, names: Iterable[Any]) -> None:
        for name in names:
            if name not in self.shapes and name not in self._places:
                raise ValueError(
                    f"{option} has the unknown variable {name!r}; "
                    f"{checks.suggestion(name, list(self.shapes))}"
                )

    def flags(self, option: str, given: Any) -> Any:
        """From one name, several, or a flag under each name."""
        if not is_keyed(given):
            if not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
                return given
            listed = [given] if isinstance(given, str) else list(given)
            if not listed or any(isinstance(item, str) for item in listed):
                self._check(option, listed)
                given = dict.fromkeys(listed, True)
            elif len(listed) == len(self.shapes) != len(self.names):
                given = dict(zip(self.shapes, listed, strict=True))
            else:
                return listed
        self._check(option, given.keys())
        flags = np.zeros(len(self.names))
        for name in given.keys():  # noqa: SIM118  (a Series iterates over its values)
            place = self.spans.get(name, self._places.get(name))
            flags[place] = self._flat(option, name, given[name], ()).squeeze()
        return flags

    def _flat(self, option: str, name: str, value: Any, rows: Shape) -> Array:
        """A variable's coordinates, along the last axis."""
        where, shape = f"{option}[{name!r}]", self.shapes.get(name, ())
        numbers = checks.real_array(where, value)
        if numbers.shape not in ((), rows + shape):
            raise ValueError(f"{where} has shape {numbers.shape}, but should have {rows + shape}")
        return np.broadcast_to(numbers, rows + shape).reshape(*rows, math.prod(shape))

    def _coordinates(self, option: str, given: Any, rows: Shape) -> Array:
        """With a choice's levels in place of its values."""
        self._check(option, given.keys())
        blocks = []
        for name, span in self.spans.items():
            keys = [name] if name in given else self.names[span]
            for key in keys:
                if key not in given:
                    raise ValueError(
                        f"{option} has no value for {name!r}; give one for each variable"
                    )
                value, where = given[key], f"{option}[{key!r}]"
                if levels := self._choices.get(span.start):
                    each = value if rows else [value]
                    value = np.squeeze(
                        [levels.level_of(where, one) for one in each], () if rows else 0
                    )
                blocks.append(self._flat(option, key, value, rows))
        return np.concatenate(blocks, axis=-1)

    def point(self, option: str, given: Any) -> Array:
        return self._coordinates(option, given, ())

    def rows(self, option: str, given: Any) -> Array:
        """From a column under each name. A dict of single values is one row."""
        name = next(iter(given.keys()), None)
        self._check(option, [name] if name is not None else [])
        first: Any = given[name] if name is not None else None
        if levels := self._choices.get(self._places.get(str(name), -1)):
            is_one = not isinstance(first, Iterable) or isinstance(first, str) or levels.has(first)
        else:
            is_one = np.ndim(first) <= len(self.shapes.get(name, ()))
        return np.atleast_2d(self._coordinates(option, given, () if is_one else (len(first),)))


class AsDict:
    """Turns a point into a dict, and rows of points into a dict of columns."""

    def __init__(self, names: Names, integers: Any, choices: Mapping[int, Levels]) -> None:
        self.names, self.choices, whole = names.names, choices, set(integers.tolist())
        self._keys, firsts = list(names.spans), [span.start for span in names.spans.values()]
        self._firsts = firsts if len(firsts) < len(self.names) else None
        self._special = [
            (name, span, names.shapes[name], whole.issuperset(range(span.start, span.stop)))
            for name, span in names.spans.items()
            if names.shapes[name] or span.start in whole
        ]
        self.whole = whole

    def __call__(self, x: Array) -> dict[str, Any]:
        single = x.ndim == 1
        firsts = x if self._firsts is None else x[..., self._firsts]
        shown = dict(zip(self._keys, firsts.tolist() if single else firsts.T.copy(), strict=True))
        for name, span, shape, is_whole in self._special:
            if levels := self.choices.get(span.start):
                shown[name] = (
                    levels.values[int(shown[name])] if single else levels.column(shown[name])
                )
            elif shape or not single:
                block = x[..., span].astype(np.int64 if is_whole else float)
                shown[name] = block.reshape(x.shape[:-1] + shape)
            else:
                shown[name] = int(shown[name])
        return shown


class AsNumbers:
    """Turns points into arrays in which each choice has its number in place of its level."""

    names: Sequence[str] = ()

    def __init__(self, choices: Mapping[int, Levels]) -> None:
        self.choices = choices

    def __call__(self, x: Array) -> Array:
        x = x.copy()
        for j, levels in self.choices.items():
            x[..., j] = levels.numbers[x[..., j].astype(np.intp)]
        return x


Form = AsDict | AsNumbers


class Shown:
    """A function that gets each point in another form."""

    def __init__(self, function: Callable[..., Any], form: Callable[[Array], Any]) -> None:
        self._function, self._form = function, form

    def __call__(self, x: Array, *args: Any) -> Any:
        return self._function(self._form(x), *args)


def in_words(x: Array, form: Form | None) -> str:
    """A point with all its digits, so that a failure there can be repeated."""
    items = list(map(repr, x[:30].tolist()))
    for j in range(len(items)) if form else ():
        if levels := form and form.choices.get(j):
            items[j] = levels.labels[int(x[j])]
        elif isinstance(form, AsDict) and j in form.whole:
            items[j] = repr(int(x[j]))
    more = ["..."] * (len(x) > len(items))
    if isinstance(form, AsDict):
        return ", ".join([*map("{}={}".format, form.names, items), *more])
    return f"x = [{', '.join(items + more)}]"
