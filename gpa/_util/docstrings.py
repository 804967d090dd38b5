"""Sharing the entries of NumPy-style docstrings, so that each parameter is described once."""

import inspect
import re
from collections.abc import Iterable

_HEADING = "Parameters\n----------\n"
_SECTION = re.compile(rf"^{_HEADING}(.*?)(?=^\w[\w ]*\n---|\Z)", re.MULTILINE | re.DOTALL)
_ENTRY = re.compile(r"^(\**\w+).*\n(?:(?: .*)?\n)*", re.MULTILINE)


def _cleaned(doc: str | None) -> str:
    return inspect.cleandoc(doc or "") + "\n"


def parameters(doc: str | None) -> dict[str, str]:
    """The text of each entry, under its parameter's name."""
    section = _SECTION.search(_cleaned(doc))
    entries = _ENTRY.finditer(section[1] if section else "")
    return {entry[1]: entry[0].rstrip() + "\n" for entry in entries}


def with_parameters(doc: str | None, entries: Iterable[str]) -> str | None:
    """The docstring, with these entries in place of its own. Under python -OO there is none."""
    if doc is None:
        return None
    text, section = _cleaned(doc), _HEADING + "".join(entries) + "\n"
    if own := _SECTION.search(text):
        return text[: own.start()] + section + text[own.end() :]
    before, heading, after = text.partition("Examples\n--------\n")
    return f"{before.rstrip()}\n\n{section}{heading}{after}"


def spell_out(target: object, marker: str, source: object, leave_out: Iterable[str] = ()) -> None:
    """Replaces the target's entry for `marker`, such as "**options", by those of the source."""
    own = parameters(target.__doc__)
    omitted = {*leave_out, *own} - {marker}
    shared = [text for name, text in parameters(source.__doc__).items() if name not in omitted]
    entries = (text for name in own for text in (shared if name == marker else [own[name]]))
    target.__doc__ = with_parameters(target.__doc__, entries)
