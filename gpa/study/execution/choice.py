"""A user's choice among the methods and problems of a folder."""

import re
from collections.abc import Collection, Iterable, Iterator

from gpa import _checks
from gpa.problems.references import parse_numbers
from gpa.study.definition.problems import OWN, Key
from gpa.study.execution.records import Manifest


def _items(given: str | Iterable[str], known: Collection[str]) -> Iterator[str]:
    """A text is split at its commas, unless it is a name as it stands."""
    for text in map(str, [given] if isinstance(given, str | int) else given):
        yield from [text] if text in known else filter(None, map(str.strip, text.split(",")))


def chosen_labels(manifest: Manifest, given: str | Iterable[str]) -> list[str]:
    known = manifest["methods"]
    return list(
        dict.fromkeys(_checks.choice("method", item, known) for item in _items(given, known))
    )


def chosen_keys(manifest: Manifest, given: str | Iterable[str]) -> set[Key]:
    """Each item is one's own problem's name, a suite, or functions, as in "soco:1-5" and "f7"."""
    keys: list[Key] = [tuple(problem["key"]) for problem in manifest["problems"].values()]
    names = list(dict.fromkeys(str(key[1]) if key[0] == OWN else key[0] for key in keys))
    chosen: set[Key] = set()
    suite = None
    for item in _items(given, names):
        found = [key for key in keys if item == (key[1] if key[0] == OWN else key[0])]
        if not found and (match := re.fullmatch(r"(?:(\w+):)?(f?\d+(?:-f?\d+)?)", item.lower())):
            suite, numbers = match[1] or suite, parse_numbers("problems", match[2])
            found = [key for key in keys if suite in (None, key[0]) and key[1] in numbers]
        if not found:
            raise ValueError(
                f"the folder has no problem {item!r}; {_checks.suggestion(item, names)}, or pick "
                "functions as in soco:1-5"
            )
        chosen.update(found)
    return chosen
