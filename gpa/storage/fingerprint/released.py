"""The fingerprint as release 0.2.0 took it, with which the files of that release are checked.

Its digests must never change. It sees only the function's own module, and a few types of value.
"""

import ast
import dis
import hashlib
import inspect
import linecache
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from gpa.storage.fingerprint.syntax import Source, normalised, source_of, uses

_DEEPEST = 20


def fingerprint(calls: Iterable[tuple[Any, tuple[Any, ...]]]) -> dict[str, str]:
    """Of functions, each with its further arguments. It is empty if they resist inspection.
    Its keys are "values", "source" if it can be read, and this Python's name for the bytecode."""
    walk = _ReleasedWalk()
    try:
        for function, args in calls:
            walk.callable(function)
            walk.value(args, settled=True)
    except Exception:  # users' objects may do anything when they are looked at
        return {}
    parts = {"values": walk.values, str(sys.implementation.cache_tag): walk.bytecode}
    if walk.readable:
        parts["source"] = walk.source
    return {key: digest("\n".join(texts).encode(errors="replace")) for key, texts in parts.items()}


def differ(stored: Mapping[str, str], current: Mapping[str, str]) -> bool:
    shared = stored.keys() & current.keys()
    # Which values are settled can be told only from the source.
    shared -= set() if ("source" in stored) == ("source" in current) else {"values"}
    return any(stored[key] != current[key] for key in shared)


def digest(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def instructions(code: CodeType) -> Iterator[tuple[str, Any]]:
    """Less all that depends on where the lines break."""
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield from instructions(step.argval)
        elif isinstance(step.argval, frozenset):
            yield step.opname, sorted(map(repr, step.argval))
        elif step.opname not in ("NOP", "EXTENDED_ARG"):
            yield step.opname, None if step.opcode in dis.hasjrel else step.argval


class _ReleasedWalk:
    def __init__(self) -> None:
        self.source: list[str] = []
        self.bytecode: list[str] = []
        self.values: list[str] = []
        self.readable = True
        self._seen: dict[Any, Any] = {}  # holds each object, so that its id stays its own
        self._sources: dict[str, Source] = {}
        self._modules: set[str] = set()  # of the functions met so far
        self._changed: set[str] = set()  # names and attributes that the code assigns to
        self._only_read: dict[str, bool] = {}  # for each name and ".attribute" that it uses

    def _is_new(self, thing: Any, *more: str) -> bool:
        key = id(thing), more
        new, self._seen[key] = key not in self._seen, thing
        return new

    def callable(self, function: Any) -> None:
        if not self._is_new(function):
            return
        if isinstance(function, FunctionType):
            self._function(function)
        elif isinstance(function, partial):
            self.callable(function.func)
            self.value((function.args, function.keywords), settled=True)
        elif isinstance(function, MethodType):
            self.callable(function.__func__)
            self._instance(function.__self__)
        elif hasattr(function, "__wrapped__"):  # numba's functions, among others
            self.callable(inspect.unwrap(function))
        elif hasattr(function, "_gpa_identity"):  # gpa's own objects
            self.values.append(repr(function._gpa_identity()))
        elif hasattr(function, "meta_data"):  # ioh's
            self.values.append(repr(function.meta_data))
        else:
            self._instance(function)

    def _instance(self, instance: Any) -> None:
        self._class(instance if isinstance(instance, type) else type(instance))
        self.values.append(str(getattr(instance, "__name__", "")))
        for name, value in sorted(getattr(instance, "__dict__", {}).items()):
            if self.readable and name not in self._changed and not name.startswith("__"):
                self.value(value, self._is_settled(f".{name}"))

    def _is_settled(self, name: str) -> bool:
        return self._only_read.get(name, False) and name.lstrip(".") not in self._changed

    def _class(self, kind: type) -> None:
        if not self._is_new(kind, "class"):
            return
        for base in kind.__mro__:
            if base.__module__ != kind.__module__ or is_installed(str(base.__module__)):
                break
            for name, member in vars(base).items():
                inner = getattr(member, "__func__", None) or getattr(member, "fget", member)
                if isinstance(inner, FunctionType):
                    if not is_generated(name, inner):
                        self.callable(inner)
                elif not name.startswith("_") and name not in self._changed:
                    self.value(member, settled=False)

    def _function(self, function: FunctionType) -> None:
        code, space = function.__code__, function.__globals__
        self.values.append("def")
        if is_installed(space.get("__name__", "")):  # a library's wrapper, perhaps of the user's
            self.values.append(function.__qualname__)
            if hasattr(function, "__wrapped__"):
                self.callable(function.__wrapped__)
            return
        self._modules.add(space.get("__name__", ""))
        steps = list(instructions(code))
        self.bytecode.append(repr(steps))
        if code.co_filename not in self._sources:
            linecache.checkcache(code.co_filename)
            self._sources[code.co_filename] = source_of(linecache.getlines(code.co_filename, space))
        source = self._sources[code.co_filename]
        self._changed |= source.changed
        nodes = source.functions_at(code.co_firstlineno)
        self.readable &= bool(nodes)
        self.source += map(normalised, nodes)
        for name, only_reads in (use for node in nodes for use in uses(node)):
            self._only_read[name] = self._only_read.get(name, True) and only_reads
        defaults = function.__defaults__ or ()
        named = code.co_varnames[code.co_argcount - len(defaults) : code.co_argcount]
        by_keyword = function.__kwdefaults__ or {}
        for name, default in (*zip(named, defaults, strict=True), *by_keyword.items()):
            self.value(default, bool(nodes) and self._is_settled(name))
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            if nodes and name not in self._changed and _is_filled(cell):
                self.value(cell.cell_contents, self._is_settled(name))
        for operation, name in steps:
            if operation in ("LOAD_GLOBAL", "LOAD_NAME"):
                self._global(name, space, source)

    def _global(self, name: str, space: dict[str, Any], source: Source) -> None:
        """A constant counts as it is written, since its value may hold the file's place."""
        if name not in space or name.startswith("__") or not self._is_new(space, name):
            return
        value, statements = space[name], source.assignments.get(name, [])
        if callable(value) and getattr(value, "__module__", None) == space.get("__name__"):
            (self._class if isinstance(value, type) else self.callable)(value)
        elif not statements and source.is_readable and name not in self._changed:
            self.value(value, settled=False, callables=False)
        for statement in statements:
            self.source.append(normalised(statement))
            for node in ast.walk(statement):
                if isinstance(node, ast.Name):
                    self._global(node.id, space, source)

    def value(self, value: Any, settled: bool, callables: bool = True, depth: int = 0) -> None:
        """Unless the value is known to be `settled`, a list or dict may be a log or a cache."""
        if isinstance(value, np.generic) and value.dtype.kind in "biufc":
            value = value.item()
        if isinstance(value, int | float | complex | None):
            self.values.append(repr(value))
        elif isinstance(value, str):
            self.values.append(repr(value.rpartition(os.sep)[2]))
        elif depth > _DEEPEST:
            return
        elif isinstance(value, tuple) or (settled and isinstance(value, list)):
            for item in value:
                self.value(item, settled, callables, depth + 1)
        elif settled and isinstance(value, Mapping):
            self.value(sorted(value.items(), key=repr), settled, callables, depth + 1)
        elif isinstance(value, np.ndarray) or (settled and hasattr(value, "to_numpy")):
            if (array := np.asarray(value)).dtype.kind in "biufc":
                self.values.append(f"{array.shape} {digest(array.tobytes())}")
        elif callables and isinstance(value, FunctionType | partial | MethodType):
            self.callable(value)
        elif callables and type(value).__module__ in self._modules and self._is_new(value):
            self._instance(value)


def is_generated(name: str, method: FunctionType) -> bool:
    """As a dataclass's methods are, in a way that depends on the version of Python."""
    written = method.__code__.co_filename[:1] != "<" and not hasattr(method, "__wrapped__")
    return name.startswith("__") and name != "__call__" and not written


def _is_filled(cell: Any) -> bool:
    try:
        _ = cell.cell_contents
    except ValueError:
        return False
    return True


def is_installed(module: str) -> bool:
    """Whether it is part of Python, or of a library that only wraps users' functions."""
    package = module.partition(".")[0]
    known = package in sys.stdlib_module_names or package in ("gpa", "numpy", "scipy", "numba")
    return known and package != "__main__"
