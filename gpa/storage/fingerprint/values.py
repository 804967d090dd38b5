"""What any object consists of. Python's protocol for copying tells that, so few types are named."""

import copyreg
import enum
import numbers
import os
import re
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpa.storage.fingerprint.effects import CHANGING_METHODS
from gpa.storage.fingerprint.released import digest
from gpa.suites.ioh_copies import ioh_identity

# Their objects do the work, and are in another state each time. They say nothing of the problem.
_MACHINERY = (
    *("_thread", "threading", "multiprocessing", "concurrent", "asyncio", "queue", "_queue"),
    *("subprocess", "socket", "logging", "loguru", "tempfile", "weakref", "ctypes", "_ctypes"),
    *("_cffi_backend", "unittest", "_pytest", "random", "numpy.random", "mpi4py", "distributed"),
    *("ray", "tqdm", "rich", "matplotlib"),
)
_IN_PACKAGES = tuple(f"{package}." for package in _MACHINERY)
_ON_A_DRIVE = re.compile(r"(?<![\w\\])(?:[A-Za-z]:|\\\\[\w.-]+)\\")  # or on a share of Windows
_PLAIN = {int, float, bool, complex, type(None)}


class Parts(NamedTuple):
    items: Any = ()  # further objects, in order
    attributes: Mapping[str, Any] = {}
    text: str = ""


def as_text(value: Any) -> str | None:
    """For what has no parts."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufc":
        value = value.item()
    if type(value) in _PLAIN:
        return hex(value) if type(value) is int else repr(value)
    if type(value) in (list, tuple) and {*map(type, value)} <= _PLAIN | {str}:
        return None if "/" in (text := repr(tuple(value))) or "\\" in text else text
    return digest(value) if type(value) is bytes else None


def parts_of(value: Any) -> Parts:
    """Never raises, though users' objects may do anything when they are looked at."""
    with suppress(Exception):
        return _known_parts(value) or _copied_parts(value)
    with suppress(Exception):
        described = re.sub(r"0x[0-9a-fA-F]+|\d{9,}", "", repr(value))
        return Parts([described], _lasting(value, getattr(value, "__dict__", {})))
    return Parts()


def _known_parts(value: Any) -> Parts | None:
    kind = type(value)
    if f"{kind.__module__}.".startswith(_IN_PACKAGES) or isinstance(value, Iterator):
        is_input = getattr(value, "mode", None) in ("r", "rb")  # a file
        return Parts([getattr(value, "name" if is_input else "__name__", None)])
    if isinstance(value, np.memmap):
        return Parts([value.filename, value.offset, value.shape])
    if isinstance(value, np.ndarray):
        flat, more = np.asarray(value).ravel(), [np.ma.getmaskarray(value)] * np.ma.is_masked(value)
        text, attributes = f"{value.dtype.descr} {value.shape}", getattr(value, "__dict__", {})
        if value.dtype.hasobject or value.dtype.kind in "UT":
            return Parts([tuple(flat.tolist()), *more], text=text)
        own = {} if np.ma.isMaskedArray(value) else attributes
        return Parts(more, own, f"{text} {digest(flat.view(np.uint8).data)}")
    if kind in (list, tuple):
        return Parts(value)
    if kind is dict:
        return Parts([item for key in sorted(value, key=repr) for item in (key, value[key])])
    if isinstance(value, Set) and not hasattr(value, "__dict__"):
        return Parts(sorted(value, key=repr))
    if isinstance(value, enum.Enum):
        return Parts([value.name, value.value])
    if isinstance(value, numbers.Number):
        return Parts(text=str(value))
    if identity := ioh_identity(value):  # ioh calls the `evaluate` of a user's subclass
        return Parts([getattr(kind, "evaluate", None)], getattr(value, "__dict__", {}), identity)
    # The inner layout of tables and tensors changes as they are used.
    if hasattr(kind, "columns") and hasattr(kind, "to_numpy") and hasattr(kind, "items"):
        return Parts([column for _, column in value.items()])
    if hasattr(kind, "__dlpack__") or (hasattr(kind, "to_numpy") and not hasattr(kind, "chunks")):
        labels = [getattr(value, name, None) for name in ("name", "columns", "index")]
        has_zone = getattr(getattr(value, "dtype", None), "tz", None)  # each would be an object
        array = np.asarray(value, "M8[ns]" if has_zone else None)
        return Parts([array, str(has_zone), *(label for label in labels if not callable(label))])
    if kind is type([].append) and value.__name__ in CHANGING_METHODS:
        return Parts(text=value.__name__)
    return None


def _copied_parts(value: Any) -> Parts:
    if isinstance(value, Mapping) and not hasattr(value, "__dict__"):
        return Parts([dict(value)])
    reducer: Any = copyreg.dispatch_table.get(type(value))
    recipe: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return Parts(text=recipe)
    padded: list[Any] = [*recipe, None, None, None]
    arguments, state, items, pairs = padded[1:5]
    if type(state) is tuple and len(state) == 2 and {*map(type, state)} <= {dict, type(None)}:
        state = (state[0] or {}) | (state[1] or {})  # the second has the slots
    named = type(state) is dict and all(type(key) is str for key in state)
    rest = [*arguments, None if named else state, tuple(items or ()), dict(pairs or ())]
    return Parts(rest, _lasting(value, state) if named else {})


def _lasting(value: Any, attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Less those that an object fills in as it is used."""
    return {
        name: item
        for name, item in attributes.items()
        if not re.match(r"_+(?:\w*cache|has_)", name)
        and not isinstance(getattr(type(value), name, None), cached_property)
    }


def as_path(value: Any) -> str | None:
    """The text of a path or a string. A path has forward slashes on every system."""
    if isinstance(value, os.PathLike):
        return str(os.fsdecode(value)).replace(os.sep, "/")
    if isinstance(value, str) and not hasattr(value, "__dict__"):
        return value.replace("\\", "/") if _ON_A_DRIVE.search(value) else str(value)
    return None
