"""The beginning and the end of a child process, on any system."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

Life = Callable[[Any], None]  # what a child does, given its end of the connection

# The life is read before the slow imports, since the parent waits for that. A module comes from the
# folder where the parent found it, though the user's may have been put first on the path since.
_BOOT = """\
import sys
sys.path[:] = filter(None, sys.path)
import pickle
from importlib.machinery import PathFinder
from multiprocessing import connection as kinds
handle, *others = map(int, sys.argv[1:])
connection = getattr(kinds, "PipeConnection", kinds.Connection)(handle)
(sys.argv[:], sys.path[:], homes), life = connection.recv(), connection.recv_bytes()
class AsInParent:
    @staticmethod
    def find_spec(name, path=None, target=None):
        return PathFinder.find_spec(name, [homes[name]]) if name in homes else None
sys.meta_path.insert(sys.meta_path.index(PathFinder), AsInParent)
from gpa._system.child import settle_in
settle_in(connection, *others)
pickle.loads(life)(connection)
"""


def interpreter(*handles: int) -> list[str]:
    """The command for a fresh one, which does not import the user's main program. The first handle
    is its connection, and `settle_in` gets the others."""
    return [sys.executable, "-c", _BOOT, *map(str, handles)]


def send_life(connection: Any, life: Life) -> None:
    with suppress(ConnectionError):  # its death is noticed as any other is
        connection.send((sys.argv, sys.path, _homes()))
        connection.send(life)


def _homes() -> dict[str, str]:
    """For each top-level module that has been loaded from the path, the folder that has it."""
    homes, folders = {}, {Path(entry) for entry in sys.path if isinstance(entry, str)}
    for name, module in sys.modules.copy().items():
        if "." not in name and issubclass(type(module), ModuleType):
            spec = object.__getattribute__(module, "__dict__").get("__spec__")  # wakes no lazy one
            if getattr(spec, "has_location", False) and spec.name == name:
                place = Path(spec.origin)
                home = (place if spec.submodule_search_locations is None else place.parent).parent
                if home in folders or name == "gpa":  # which an editable install keeps off the path
                    homes[name] = str(home)
    return homes


def flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, ValueError, OSError):
            stream.flush()


def die(status: int) -> NoReturn:
    flush()
    os._exit(status)
