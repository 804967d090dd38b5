"""Text in which ``{k}`` or ``{0}`` stands for a variable's value."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gpa._util import checks
from gpa._util.text import encoding_of

# Braces around anything else stay as they are, so JSON and awk need no escapes.
_PLACEHOLDER = re.compile(
    r"\{\{(?P<kept>[\w.-]+)\}\}|\{(?P<key>[^{}\n:]+)(?::(?P<form>[^{}\n]*))?\}"
)
_WORD = re.compile(r"\w+")
_FORM = re.compile(r"[<>^]?[+ -]?#?0?\d*(\.\d+)?[deEfFgG]?")


class Template:
    """`where` names it in messages. ``{k:12.5e}`` is Python's format; ``{{k}}`` is ``{k}``."""

    def __init__(self, where: str, text: str, encoding: str = "utf-8") -> None:
        self.where, self.text, self._encoding = where, text, encoding

    @staticmethod
    def from_file(path: Path) -> "Template":
        """Its encoding and line ends are kept, whatever they are."""
        try:
            raw = path.read_bytes()
        except OSError as error:
            raise ValueError(f"cannot read the template {path}: {error.strerror}") from None
        encoding = encoding_of(raw)
        return Template(str(path), raw.decode(encoding, "surrogateescape"), encoding)

    def _place(self, match: re.Match[str], names: Sequence[str], count: int) -> int | None:
        key = match["key"]
        if key is None or not _FORM.fullmatch(match["form"] or ""):
            return None
        if key in names:
            return names.index(key)
        if key.isascii() and key.isdigit() and int(key) < count:
            return int(key)
        if not _WORD.fullmatch(key) or self.text[: match.start()].endswith("$"):
            return None
        advice = (
            checks.suggestion(key, names)
            if names
            else f"the variables are {{0}} to {{{count - 1}}}, unless bounds is a dict of names"
        )
        raise ValueError(
            f"{self.where} has {match[0]}, which is no variable; {advice}. "
            f"Write {{{{{key}}}}} for the text itself"
        )

    def check(self, names: Sequence[str], count: int) -> set[int]:
        """The variables that it uses."""
        places = (self._place(match, names, count) for match in _PLACEHOLDER.finditer(self.text))
        return {place for place in places if place is not None}

    def filled(self, names: Sequence[str], values: Sequence[Any]) -> str:
        def value(match: re.Match[str]) -> str:
            if match["kept"]:
                return match[0][1:-1]
            place = self._place(match, names, len(values))
            return match[0] if place is None else format(values[place], match["form"] or "")

        return _PLACEHOLDER.sub(value, self.text)

    def as_file(self, names: Sequence[str], values: Sequence[Any]) -> bytes:
        return self.filled(names, values).encode(self._encoding, "surrogateescape")
