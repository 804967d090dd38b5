"""Command lines as users write them: their words, and the program that the first one names."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path

_ON_WINDOWS = sys.platform == "win32"
_STARTABLE = ".com", ".exe", ".bat", ".cmd"  # on Windows, in the order in which it tries them
SYSTEM_SCRIPTS = (".bat", ".cmd", ".ps1", ".vbs") if _ON_WINDOWS else ()
# What a program prints in, if that is not UTF-8.
LOCAL_ENCODING = "mbcs" if _ON_WINDOWS else "utf-8"


def split_words(line: str) -> list[str]:
    """Quotes of either kind keep words together. On Windows, a backslash is just a backslash."""
    words = shlex.shlex(line, posix=True)
    words.whitespace_split, words.commenters = True, ""
    words.escape = "" if _ON_WINDOWS else words.escape
    return list(words)


def quoted(word: str) -> str:
    """For the system's shell."""
    if not _ON_WINDOWS:
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w+./:\\-]+", word) else f'"{word}"'


def with_wildcards(words: Iterable[str]) -> list[str]:
    """Paths, as a shell would have given them. Those of Windows leave * and ? to the program."""
    from glob import glob

    if not _ON_WINDOWS:
        return list(words)
    found = ((word, glob(word.replace("[", "[[]"))) for word in words)  # noqa: PTH207
    return [path for word, paths in found for path in sorted(paths) or [word]]


def has_folder(word: str) -> bool:
    return bool(os.path.dirname(word))  # noqa: PTH120, since a Path drops "./"


def names_a_file(path: Path) -> bool:
    """Or a folder. Windows also answers to words such as "aux", and takes " " or "..." for "."."""
    is_alias = _ON_WINDOWS and path.name != ".." and not path.name.rstrip(". ")
    return not is_alias and (os.path.isfile(path) or os.path.isdir(path))  # noqa: PTH112, PTH113


def find_program(word: str, folder: Path) -> tuple[Path | None, bool]:
    """The program, if one can be run; and whether it was looked for on the PATH, not in `folder`.
    Windows looks in both, and lets the word leave out ".exe"."""
    is_bare, own = not has_folder(word), folder / Path(word).expanduser()
    if not _ON_WINDOWS:
        found = shutil.which(word if is_bare else own)
        return (Path(found).absolute() if found else None), is_bare
    endings = [""] if word.lower().endswith(_STARTABLE) else _STARTABLE
    others = [Path(entry.strip('"'), word) for entry in os.get_exec_path() if entry and is_bare]
    for place in (own, *others):
        for ending in endings:
            if os.path.isfile(f"{place}{ending}"):  # noqa: PTH113, which never raises
                return Path(f"{place}{ending}").absolute(), place is not own
    return None, is_bare


def tool_name(word: str) -> str:
    """The same for every version of a program, and on every system."""
    name = Path(word).name
    return (re.sub(r"(?i)\.exe$", "", name) if _ON_WINDOWS else name).rstrip("0123456789.")
