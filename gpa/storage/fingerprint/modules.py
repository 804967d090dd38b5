"""Which modules are the user's own, and the content of those that are used as a whole."""

import ast
import importlib.util
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path

from gpa._system.machine import is_pythons_own
from gpa.storage.fingerprint.released import digest, is_installed
from gpa.storage.fingerprint.syntax import normalised, parsed


@cache
def is_own(module: str, file: str | None) -> bool:
    """As opposed to Python's or an installed library's. A project that is installed as editable
    stays the user's own."""
    if not file or module.partition(".")[0] in ("gpa", "numpy", "scipy"):
        return not is_installed(module)
    path = Path(file)
    installed = {"site-packages", "dist-packages"} & {*path.parts}
    return not (installed or is_pythons_own(path))


def imported_files(code: ast.AST, file: str | None, first: Sequence[str] = ()) -> Iterator[Path]:
    """Those of the user's own that code in this file imports, from the `first` folders or from
    where Python looks. Nothing is imported."""
    for node in ast.walk(code):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _files_of(alias.name.split("."), None, first)
        elif isinstance(node, ast.ImportFrom) and (file or not node.level):
            within = [str(Path(file).parents[node.level - 1])] if file and node.level else None
            for alias in node.names:
                parts = [*filter(None, (node.module or "").split(".")), alias.name]
                yield from _files_of(parts, within, first)


def _files_of(
    parts: list[str], within: Sequence[str] | None, first: Sequence[str]
) -> Iterator[Path]:
    for part in parts:
        spec = PathFinder.find_spec(part, list(first if within is None else within))
        if spec is None and within is None:
            with suppress(ImportError, ValueError):
                spec = importlib.util.find_spec(part)
        origin = spec.origin if spec and spec.has_location else None
        if spec is None or not is_own(parts[0], origin):
            return
        yield from [Path(origin)] if origin else ()
        within = list(spec.submodule_search_locations or ())


def contents(files: Sequence[Path], first: Sequence[str] = ()) -> list[str]:
    """A digest of each file, and of each of the user's own that those import."""
    found: dict[Path, str] = {}
    waiting = list(files)
    while waiting:
        if (file := waiting.pop()) not in found and file.is_file():
            content = file.read_bytes()
            if file.suffix == ".py":
                content = normalised(tree := parsed(content)).encode(errors="backslashreplace")
                waiting += imported_files(tree, str(file), first)
            found[file] = digest(content)
    return sorted(found.values())


def file_of(module: str) -> str | None:
    return getattr(sys.modules.get(module), "__file__", None)
