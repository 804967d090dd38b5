"""Named variables: reading options that use the names, and showing points under them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gpa._util import checks
from gpa._util.types import Array


def _is_keyed(given: Any) -> bool:
    """A dict, or a pandas Series or DataFrame whose labels are names."""
    return isinstance(given, Mapping) or (
        hasattr(given, "keys") and any(isinstance(key, str) for key in list(given.keys()))
    )


class Names:
    """The variables' names, in order. Each reader passes on what does not use names as it is."""

    def __init__(self, names: Iterable[Any]) -> None:
        self.names = tuple(names)
        for name in self.names:
            if not (isinstance(name, str) and name.strip() and name.isprintable()):
                raise (ValueError if isinstance(name, str) else TypeError)(
                    f"bounds has the key {name!r}; a variable's name must be one line of text"
                )

    def _check(self, option: str, names: Iterable[Any]) -> None:
        known = set(self.names)
        for name in names:
            if name not in known:
                raise ValueError(
                    f"{option} has the unknown variable {name!r}; "
                    f"{checks.suggestion(name, self.names)}"
                )

    def flags(self, option: str, given: Any) -> Any:
        """From one name, several, or a flag under each name."""
        if _is_keyed(given):
            self._check(option, given.keys())
            return [given.get(name, False) for name in self.names]
        if not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
            return given
        listed = [given] if isinstance(given, str) else list(given)
        if listed and not any(isinstance(item, str) for item in listed):
            return listed
        self._check(option, listed)
        chosen = set(listed)
        return [name in chosen for name in self.names]

    def point(self, option: str, given: Any) -> Any:
        if not _is_keyed(given):
            return given
        self._check(option, given.keys())
        for name in self.names:
            if name not in given:
                raise ValueError(f"{option} has no value for {name!r}; give one for each variable")
        return [given[name] for name in self.names]

    def rows(self, option: str, given: Any) -> Any:
        """From a column under each name, or from a dict for each point."""
        if _is_keyed(given):
            return np.atleast_2d(checks.real_array(option, self.point(option, given)).T)
        if isinstance(given, list | tuple):
            return [self.point(f"{option}[{i}]", row) for i, row in enumerate(given)]
        return given


class AsDict:
    """Turns a point into a dict, and rows of points into a dict of columns."""

    def __init__(self, names: Sequence[str], integers: Any) -> None:
        self.names, self._whole = names, [names[j] for j in integers]

    def __call__(self, x: Array) -> dict[str, Any]:
        single = x.ndim == 1
        shown = dict(zip(self.names, x.tolist() if single else x.T.copy(), strict=True))
        for name in self._whole:
            shown[name] = int(shown[name]) if single else shown[name].astype(np.int64)
        return shown


class Shown:
    """A function that gets each point in another form."""

    def __init__(self, function: Callable[..., Any], form: Callable[[Array], Any]) -> None:
        self._function, self._form = function, form

    def __call__(self, x: Array, *args: Any) -> Any:
        return self._function(self._form(x), *args)


def in_words(x: Array, form: AsDict | None) -> str:
    """A point with all its digits, so that a failure there can be repeated."""
    items = [f"{k}={v!r}" for k, v in form(x).items()] if form else list(map(repr, x.tolist()))
    listed = ", ".join(items[:30] + ["..."] * (len(items) > 30))
    return listed if form else f"x = [{listed}]"
