"""Digests that tell whether a user's function is still the one that some stored values came from.

They cover the function's code and arguments, and all that this code uses from the user's own
modules. They leave out comments, layout, the project's place, and values that the code itself
changes, such as a count of calls.
"""

import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from gpa._util.types import PathLike
from gpa.storage.fingerprint import released
from gpa.storage.fingerprint.released import digest
from gpa.storage.fingerprint.walk import Walk

# A digest under each of several keys. Two fingerprints are compared under the keys that they share,
# which depend on the release, on the version of Python and on whether the source could be read.
Fingerprint = dict[str, str]
_SECOND = "2."  # begins the keys that release 0.2.0 did not have
_PLACES = ".places"  # ends a key that has several digests, of which one must agree
_WIDTH = len(digest(b""))


def fingerprint(
    calls: Iterable[tuple[Any, tuple[Any, ...]]], files: Iterable[PathLike] = ()
) -> Fingerprint:
    """Of functions, each with its further arguments. `files` are those that are to hold it."""
    return watched(calls, files)[0]


def watched(
    calls: Iterable[tuple[Any, tuple[Any, ...]]], files: Iterable[PathLike] = ()
) -> tuple[Fingerprint, Callable[[], None]]:
    """The fingerprint, and what to call after a run, so that what the run itself has changed in a
    library's objects, such as a solver's state, does not count in a later one."""
    calls = list(calls)
    trial = Walk(calls)  # to learn what the code changes
    walk = Walk(calls, trial)
    key = _SECOND + ("source" if walk.is_readable else "values")
    anchors = walk.anchors + [("file", Path(file).expanduser().parent) for file in files]
    found = released.fingerprint(calls) | {
        key: walk.digest,
        key + _PLACES: "".join(_as_moved(walk.paths, anchors)),
        f"{_SECOND}{sys.implementation.cache_tag}": _of_text("".join(sorted(walk.bytecode))),
    }
    return found, walk.note_changes


def differ(stored: Mapping[str, str] | None, current: Mapping[str, str] | None) -> bool:
    if not (stored and current):
        return False
    if not all(any(key.startswith(_SECOND) for key in each) for each in (stored, current)):
        return released.differ(stored, current)
    return any(
        _each(stored[key]).isdisjoint(_each(current[key]))
        for key in stored.keys() & current.keys()
        if key.startswith(_SECOND) or key == "source"
    )


def _each(digests: str) -> set[str]:
    return {digests[i : i + _WIDTH] for i in range(0, len(digests), _WIDTH)}


def _of_text(text: str) -> str:
    return digest(text.encode(errors="backslashreplace"))


def _as_moved(paths: Sequence[str], anchors: list[tuple[str, Path]]) -> list[str]:
    """Digests of the texts that may be paths: as they stand, and for each folder that may be the
    project's, with that folder's own path left out. It is one that holds an anchor: the code, the
    working folder or the stored file. Whichever folder is moved, its digest stays the same."""
    text = "\0".join(paths)
    found = [_of_text(text)]
    main = getattr(sys.modules.get("__main__"), "__file__", None)
    for kind, anchor in (*anchors, ("work", Path()), ("main", Path(main or "").parent)):
        with suppress(OSError):  # the working folder may be gone
            for place in (anchor.absolute(), anchor.resolve()):
                for root in (place, *place.parents)[:-1]:
                    inside, count = re.subn(
                        rf"(?<![\w.-]){re.escape(root.as_posix())}(?![\w.-])", "\1", text
                    )
                    if count:
                        within = place.relative_to(root).as_posix()
                        found.append(_of_text(f"{kind} {within} {inside}"))
    return list(dict.fromkeys(found))
