"""Following a user's function through all the code and values that it depends on."""

import ast
import builtins
import inspect
import linecache
import weakref
from collections import deque
from collections.abc import (
    Callable,
    Iterator,
    MutableMapping,
    MutableSequence,
    MutableSet,
    Sequence,
)
from contextlib import suppress
from functools import partial
from itertools import takewhile
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any

from gpa.storage.fingerprint import modules, values
from gpa.storage.fingerprint.effects import Effects, effects_of, is_unsteady
from gpa.storage.fingerprint.released import digest, instructions, is_generated, is_installed
from gpa.storage.fingerprint.syntax import Source, normalised, source_of

Space = dict[str, Any]  # a module's globals
Chain = tuple[str, ...]  # a name, and the attributes that the code takes from it one after another

_DEEPEST = 40  # objects within each other; those below are put off, to spare Python's stack
_MOST_PUT_OFF = 100_000  # since an object may make up new parts for ever
_MAKERS = "__init__", "__post_init__", "__new__", "__setstate__"
# For a library's object that a run has changed: its digest as the run left it, and as it found it.
_LEFT: dict[int, tuple[str, str]] = {}
_ASSIGNING = {"STORE_GLOBAL": "", "STORE_DEREF": "", "STORE_ATTR": "."}


def _joined(*texts: str) -> str:
    return digest("\0".join(filter(None, texts)).encode(errors="backslashreplace"))


class Walk:
    """What the code changes is known only once all of it has been seen, so a `trial` comes first.

    A library's code is not read, so what it changes is learnt by a walk at the end of a run, which
    is given the one from its `start`.

    Attributes
    ----------
    digest
        Of the source and the values, less the texts in `paths`.
    anchors
        The folders of the code, each after a word for its role.
    """

    def __init__(
        self,
        calls: Sequence[tuple[Any, Any]],
        trial: "Walk | None" = None,
        start: "Walk | None" = None,
    ) -> None:
        self.paths: list[str] = []
        self.bytecode: set[str] = set()
        self.anchors: list[tuple[str, Path]] = []
        self.is_readable = True
        self._known = trial._effects() if trial else Effects()
        self._sources: dict[str, Source] = trial._sources if trial else {}
        self._parts: dict[int, tuple[Any, Any]] = trial._parts if trial and not start else {}
        self._of_libraries: dict[int, str] = {}  # the digests of their objects
        self._at_start = start._of_libraries if start else {}
        self._calls, self._trial = calls, trial
        self._seen: dict[Any, tuple[Any, str]] = {}  # holds each object, so its id stays its own
        self._steady: dict[tuple[int, str], bool] = {}
        self._statements: set[str] = set()
        self._found: dict[FunctionType, Effects] = {}
        self._methods: dict[FunctionType, str] = {}  # met only as members of their classes
        self._depth, self._put_off = 0, deque[tuple[Any, bool]]()
        self._entries = {_module_of(function) for function, _ in calls}
        found = [self._of(item, whole=True) for call in calls for item in call]
        while self._put_off and len(found) < _MOST_PUT_OFF:
            found.append(self._of(*self._put_off.popleft()))
        self.digest = _joined(*found, *sorted(self._statements))

    def note_changes(self) -> None:
        """At the end of the run that began with this walk."""
        if self._of_libraries:
            Walk(self._calls, self._trial, start=self)

    def _effects(self) -> Effects:
        """Of the code that an evaluation may run, which leaves out methods that nothing calls."""
        used = Effects.of_all(self._found.values()).used
        return Effects.of_all(
            effects
            for function, effects in self._found.items()
            if (name := self._methods.get(function, "__call__")) not in _MAKERS
            and (name.endswith("__") or f".{name}" in used)
        )

    def _is_own(self, module: Any, file: str | None = None) -> bool:
        name = str(module)
        if name in self._entries and not is_installed(name):
            return True
        return modules.is_own(name, file or modules.file_of(name))

    def _named(self, name: str, value: Any) -> str:
        """What a method changes in an object of the user's own is seen in that method."""
        is_changed = name in self._known.changed
        if name in self._known.assigned or (
            is_changed and not self._is_own(type(value).__module__)
        ):
            return ""
        return _joined(name, self._of(value, not is_changed and self._known.leaves_whole(name)))

    def _of(self, value: Any, whole: bool) -> str:
        """Unless the value is known to be left `whole`, a list or dict may be a log or a cache."""
        try:
            if not whole and isinstance(value, MutableSequence | MutableMapping | MutableSet):
                return ""
            if (text := values.as_text(value)) is not None:
                return text
            if (text := values.as_path(value)) is not None:
                self.paths += [text] * ("/" in text)
                return "/" if "/" in text else repr(text)
            if type(value) is FunctionType:
                self._methods[value] = "__call__"
            return self._once(value, whole)
        except Exception:  # users' objects may do anything when they are looked at
            return type(value).__qualname__

    def _once(self, value: Any, whole: bool) -> str:
        if (key := (id(value), whole or callable(value))) in self._seen:
            return self._seen[key][1]
        if self._depth >= _DEEPEST:
            self._put_off.append((value, whole))
            return "later"
        self._seen[key], self._depth = (value, "itself"), self._depth + 1
        try:
            self._seen[key] = value, self._as_found(value, _joined(*self._texts(value, whole)))
        finally:
            self._depth -= 1
        return self._seen[key][1]

    def _as_found(self, value: Any, now: str) -> str:
        """A library's object that is just as a run left it counts as that run found it."""
        key, kind = id(value), type(value)
        parts = self._parts.get(key, (None, None))[1]
        has_state = isinstance(parts, values.Parts) and parts.attributes and kind.__weakrefoffset__
        if not has_state or self._is_own(kind.__module__) or key in self._of_libraries:
            return now
        if (first := self._at_start.get(key, now)) != now:
            if key not in _LEFT:
                weakref.finalize(value, _LEFT.pop, key, None)
            _LEFT[key] = now, first
        left, first = _LEFT.get(key, (now, now))
        return self._of_libraries.setdefault(key, first if now == left else now)

    def _texts(self, value: Any, whole: bool) -> Iterator[str]:
        if isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, type):
            yield from self._class(value)
        elif isinstance(value, ModuleType):
            file = getattr(value, "__file__", None)
            is_own = file and self._is_own(value.__name__, file)
            yield from modules.contents([Path(file or "")]) if is_own else [value.__name__]
        elif isinstance(value, partial):
            yield self._of((value.func, value.args, value.keywords), whole=True)
        elif isinstance(value, MethodType):
            yield self._of((value.__func__, value.__self__), whole)
        elif hasattr(value, "_gpa_parts") and type(value).__module__.startswith("gpa."):
            identity, scripts, home = self._remembered(value, value._gpa_parts)  # a Command
            self.anchors.append(("program", home))
            yield self._of(identity, whole=True)
            yield from modules.contents(scripts, [str(script.parent) for script in scripts])
        elif callable(value) and "__wrapped__" in dir(value):  # numba's functions, among others
            yield self._of(inspect.unwrap(value), whole)
        else:
            items, attributes, text = self._remembered(value, partial(values.parts_of, value))
            yield from (self._of(type(value), whole), text, *self._compiled(value))
            yield from (self._of(item, whole) for item in items)
            yield from (self._named(f".{name}", attributes[name]) for name in sorted(attributes))

    def _remembered(self, value: Any, parts: Callable[[], Any]) -> Any:
        """From the trial, since large arrays and files take long to read."""
        if id(value) not in self._parts:
            self._parts[id(value)] = value, parts()
        return self._parts[id(value)][1]

    def _compiled(self, value: Any) -> list[str]:
        """The file of an extension module of the user's, for a function or a class from there."""
        module = getattr(value, "__module__", None) if callable(value) else None
        file = modules.file_of(module) if isinstance(module, str) else None
        if file and not file.endswith(".py") and modules.is_own(module, file):
            return modules.contents([Path(file)])
        return []

    def _class(self, kind: type) -> Iterator[str]:
        if not self._is_own(kind.__module__):
            yield f"{str(kind.__module__).partition('.')[0].lstrip('_')} {kind.__qualname__}"
            return
        yield from (kind.__name__, *self._compiled(kind), self._of(kind.__bases__, whole=True))
        for name, member in sorted(vars(kind).items()):
            parts = (getattr(member, part, None) for part in ("__func__", "fget", "func"))
            inner = next((part for part in parts if isinstance(part, FunctionType)), member)
            if isinstance(inner, FunctionType):
                if not is_generated(name, inner) and self._is_own(inner.__module__):
                    self._methods.setdefault(inner, name)
                    yield _joined(name, self._once(inner, whole=True))
            elif name[0] + name[-1] != "__" and name != "_abc_impl":
                yield self._named(f".{name}", member)

    def _function(self, function: FunctionType) -> Iterator[str]:
        code, space, cells = function.__code__, function.__globals__, {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it is still empty
                cells[name] = cell.cell_contents
        if not self._is_own(space.get("__name__"), space.get("__file__")):  # it may wrap the user's
            wrapped = getattr(function, "__wrapped__", None) or tuple(cells.values())
            yield from (function.__qualname__, self._of(wrapped, whole=False))
            return
        if not self.anchors and isinstance(space.get("__file__"), str):
            self.anchors.append(("code", Path(space["__file__"]).parent))
        steps = list(instructions(code))
        self.bytecode.add(_joined(repr(steps)))
        nodes = self._source(code.co_filename, space).functions_at(code.co_firstlineno)
        self.is_readable &= bool(nodes)
        self._found[function] = effects = _effects_of(nodes, steps, space)
        yield from map(normalised, nodes)
        for node in nodes:
            yield from modules.contents([*modules.imported_files(node, space.get("__file__"))])
        defaults = function.__defaults__ or ()
        named = code.co_varnames[code.co_argcount - len(defaults) : code.co_argcount]
        given = dict(zip(named, defaults, strict=True)) | (function.__kwdefaults__ or {})
        for name, default in given.items():
            if f"={name}" not in effects.changed:
                yield self._of(default, self._known.leaves_whole(name))
        for is_global, chain in sorted(set(_chains(steps))):
            if is_global:
                yield self._global(chain, space)
            elif chain[0] in cells and chain[0] != "__class__":  # only some Pythons load that
                yield self._taken(chain, cells[chain[0]])

    def _source(self, file: str, space: Space) -> Source:
        if file not in self._sources:
            linecache.checkcache(file)
            self._sources[file] = source_of(linecache.getlines(file, space))
        return self._sources[file]

    def _global(self, chain: Chain, space: Space) -> str:
        if chain[0] not in space or chain[0].startswith("__"):
            return ""
        value = space[chain[0]]
        is_steady = self._note_statements(chain[0], space)
        if is_steady or callable(value):
            return self._taken(chain, value)
        return self._named(chain[0], type(value)) if self._is_own(type(value).__module__) else ""

    def _taken(self, chain: Chain, value: Any) -> str:
        """Of a module or a set of options, only what the code takes from it counts."""
        name, *rest = chain
        if isinstance(value, ModuleType):
            file = getattr(value, "__file__", None)
            if not self._is_own(value.__name__, file):
                return ""
            if rest and rest[0] in vars(value) and (file or ".py").endswith(".py"):
                is_changed = f".{rest[0]}" in self._known.assigned | self._known.changed
                return "" if is_changed else self._global(tuple(rest), vars(value))
        elif rest and name not in self._known.assigned and not callable(value):
            with suppress(Exception):
                if not any(hasattr(type(value), lazy) for lazy in (rest[0], "__getattr__")):
                    return self._named(f".{rest[0]}", vars(value)[rest[0]])
        return self._named(name, value)

    def _note_statements(self, name: str, space: Space) -> bool:
        """Those that give a global its value. Returns whether that is the same in every process."""
        if (key := (id(space), name)) in self._steady:
            return self._steady[key]
        self._steady[key], file = True, space.get("__file__")
        statements = self._source(file, space).assignments.get(name, []) if file else []
        steady = [not is_unsteady(statement) for statement in statements]
        for statement in statements:
            self._statements.add(normalised(statement))
            for other in (node.id for node in ast.walk(statement) if isinstance(node, ast.Name)):
                steady.append(self._note_statements(other, space))
                if isinstance(maker := space.get(other), FunctionType) and other != name:
                    source = self._source(maker.__code__.co_filename, maker.__globals__)
                    is_own = self._is_own(maker.__module__)
                    nodes = source.functions_at(maker.__code__.co_firstlineno) if is_own else []
                    self._statements.update(map(normalised, nodes))
                    steady += [not is_unsteady(node) for node in nodes]
        self._steady[key] = all(steady)
        return self._steady[key]


def _module_of(function: Any) -> str:
    """That of a function that was given to gpa is the user's own, wherever it is installed."""
    with suppress(Exception):
        while isinstance(function, partial):
            function = function.func
        return str(inspect.unwrap(function).__module__)
    return ""


def _chains(steps: Sequence[tuple[str, Any]]) -> Iterator[tuple[bool, Chain]]:
    """Each with whether it begins at a global, and not at a variable of a closure."""
    for i, (operation, name) in enumerate(steps):
        if operation in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_CLASSDEREF"):
            following = map(steps.__getitem__, range(i + 1, len(steps)))
            taken = takewhile(lambda step: step[0].endswith(("_ATTR", "_METHOD")), following)
            yield not operation.endswith("DEREF"), (name, *(attribute for _, attribute in taken))


def _effects_of(
    nodes: Sequence[ast.AST], steps: Sequence[tuple[str, Any]], space: Space
) -> Effects:
    """Code that cannot be read, or calls what is not there yet, may change whatever it is given."""
    if nodes:
        effects = Effects.of_all(map(effects_of, nodes))
        unknown = {name for step, name in steps if step == "LOAD_GLOBAL"} - {
            *space,
            *vars(builtins),
        }
        return effects._replace(changes_given=effects.changes_given or bool(unknown))
    assigned = frozenset(_ASSIGNING[step] + name for step, name in steps if step in _ASSIGNING)
    names = [name for _, name in steps if isinstance(name, str)]
    used = frozenset([*names, *(f".{name}" for name in names)])
    return Effects(assigned, frozenset(), used, used, changes_given=True)
