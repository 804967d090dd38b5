"""Noticing that workers have copies of one random generator, and so repeat each other's draws."""

import gc
import hashlib
import os
import pickle
import random
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from gpa._system.machine import host_name

_STANDARD = str(Path(random.__file__).parent)  # the folder of the standard library


class Draw(NamedTuple):
    state: bytes  # a digest of the generator's, from before it was drawn from
    holder: str  # tells the generator from its copies


class Watch:
    """The generators that an objective may draw from. `copy` names this copy of the objective."""

    def __init__(self, objective: Any, copy: str) -> None:
        modules = [each for each in sys.modules.copy().values() if type(each) is ModuleType]
        names = [vars(module) for module in modules]
        # Of a library, only the generators that it names are looked at, as `random`'s own.
        seen: dict[int, Any] = {id(each): each for each in names if _is_a_librarys(each)}
        kinds = _kinds(wrappers=True)
        named = [
            thing
            for each in seen.values()
            for thing in each.copy().values()
            if issubclass(type(thing), kinds)
        ]
        # Threads share what modules hold, even if each has its own copy of the objective.
        roots = {f"{host_name()} {os.getpid()}": [*named, *names], copy: [objective]}
        self._before = [
            (generator, Draw(_state(generator), f"{place} {id(generator)}"))
            for place, things in roots.items()
            for generator in _generators(things, seen)
        ]

    def draws(self) -> frozenset[Draw]:
        """Those that have been made since."""
        return frozenset(draw for each, draw in self._before if _state(each) != draw.state)


def are_repeated(draws: Iterable[Draw]) -> bool:
    distinct = set(draws)
    return len({draw.state for draw in distinct}) < len(distinct)


def _is_a_librarys(names: dict[str, Any]) -> bool:
    if not isinstance(file := names.get("__file__"), str):
        return names.get("__name__") != "__main__"
    return "site-packages" in file or "dist-packages" in file or file.startswith(_STANDARD)


def _kinds(wrappers: bool) -> tuple[type, ...]:
    if (numpys := sys.modules.get("numpy.random")) is None:
        return (random.Random,)
    return random.Random, numpys.BitGenerator, *(numpys.Generator, numpys.RandomState) * wrappers


def _generators(things: list[Any], seen: dict[int, Any]) -> Iterator[Any]:
    """All that these lead to. A list of the whole heap would also hold the tuples that other
    threads are still building, which makes those threads fail."""
    kinds = _kinds(wrappers=False)
    while new := {id(each): each for each in filter(gc.is_tracked, things) if id(each) not in seen}:
        seen |= new
        for thing in new.values():
            if issubclass(type(thing), kinds) and not isinstance(thing, random.SystemRandom):
                yield thing
        things = gc.get_referents(*new.values())


def _state(generator: Any) -> bytes:
    state = generator.getstate() if isinstance(generator, random.Random) else generator.state
    return hashlib.sha256(pickle.dumps(state)).digest()
