"""Text in which ``{k}`` or ``{0}`` stands for a variable's value."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from gpa._util import checks
from gpa._util.errors import Notice
from gpa._util.text import encoding_of

# Braces around anything else stay as they are, so JSON and awk need no escapes.
_PLACEHOLDER = re.compile(
    r"\{\{(?P<kept>[\w.-]+)\}\}|\{(?P<key>[^{}\n:]+)(?::(?P<form>[^{}\n]*))?\}"
)
_WORD = re.compile(r"\w+")
_FORM = re.compile(r"[<>^]?[+ -]?#?0?\d*(\.\d+)?[deEfFgG]?")
_SHELL_FORM = re.compile(r"[+-].*| ?-?\d+")  # a default, an alternative or an offset


class _Slot(NamedTuple):
    """What may be a placeholder."""

    text: str
    key: str
    form: str
    may_be_shells: bool  # as ${k} and ${1:-5} are, and ${k:.2f} is not


class Template:
    """`where` names it in messages. ``{k:12.5e}`` is Python's format; ``{{k}}`` is ``{k}``."""

    def __init__(self, where: str, text: str, encoding: str = "utf-8") -> None:
        self.where, self.text, self.encoding = where, text, encoding
        self.pieces: list[str | _Slot] = []
        end = 0
        for match in _PLACEHOLDER.finditer(text):
            form, start = match["form"], match.start()
            if match["kept"]:
                self.pieces += text[end:start], match[0][1:-1]
            elif _FORM.fullmatch(form or ""):
                is_shells = text[start - 1 : start] == "$" and (
                    form is None or bool(_SHELL_FORM.fullmatch(form))
                )
                self.pieces += text[end:start], _Slot(match[0], match["key"], form or "", is_shells)
            else:
                continue
            end = match.end()
        self.pieces.append(text[end:])

    @staticmethod
    def from_file(path: Path) -> "Template":
        """Its encoding and line ends are kept, whatever they are."""
        try:
            raw = path.read_bytes()
        except OSError as error:
            raise ValueError(f"cannot read the template {path}: {error.strerror}") from None
        encoding = encoding_of(raw)
        return Template(str(path), raw.decode(encoding, "surrogateescape"), encoding)


class _Elements(list[Any]):
    """A whole array is written row by row, with a space between its elements."""

    def __format__(self, form: str) -> str:
        return " ".join(format(element, form) for element in self)


class Filler:
    """All the templates of one program, checked against its variables. `used` has the places of
    those that occur. `arrays` has the places of the elements of each variable that has some."""

    def __init__(
        self,
        templates: Sequence[Template],
        names: Sequence[str],
        count: int,
        arrays: Mapping[str, slice],
    ) -> None:
        self._names, self._count, self._arrays = names, count, arrays
        # A whole array has a place after those of all elements.
        self._places = {name: place for place, name in enumerate([*names, *arrays])}
        slots = [(t, piece) for t in templates for piece in t.pieces if isinstance(piece, _Slot)]
        placed = {self._place(slot.key) for _, slot in slots if not slot.may_be_shells}
        after_dollar = self._after_dollar(templates, slots, placed)
        self._pieces = [self._resolved(template, after_dollar) for template in templates]
        self.used = {p[0] for pieces in self._pieces for p in pieces if not isinstance(p, str)}
        for name, span in arrays.items():
            self.used |= {*range(count)[span]} if self._places[name] in self.used else set()

    def check_value(self, place: int, value: Any) -> None:
        """Refuses a format that does not suit one of a choice's values."""
        forms = {p[1] for pieces in self._pieces for p in pieces if p[:1] == (place,)}
        for form in sorted(forms):
            try:
                text = format(value, form)
            except (TypeError, ValueError):
                text = "\0"
            if "\0" in text:
                key = self._names[place] if self._names else place
                raise ValueError(
                    f"{{{key}{form and ':'}{form}}} cannot write the value {checks.brief(value)}; "
                    f"change the {'format' if form else 'value'}"
                )

    def _place(self, key: str) -> int | None:
        if self._arrays and key not in self._places:
            key = re.sub(r"(?<=[\[,]) +| +(?=[\],])", "", key.replace("][", ","))
        if key in self._places:
            return self._places[key]
        is_place = key.isascii() and key.isdigit() and len(key) < 20 and int(key) < self._count
        return int(key) if is_place else None

    def _after_dollar(
        self,
        templates: Sequence[Template],
        slots: Sequence[tuple[Template, _Slot]],
        placed: Collection[int | None],
    ) -> Mapping[str, Template]:
        """The keys for which ``${k}`` can only be a dollar sign and a placeholder: the program
        would otherwise never get the variable, or nothing could have set such a shell variable."""
        keys = {s.key: t for t, s in slots if s.may_be_shells and self._place(s.key) is not None}
        texts = [p for t in templates for p in t.pieces if isinstance(p, str)] if keys else []
        words = set(_WORD.findall(" ".join(texts)))
        filled = {
            key: template
            for key, template in keys.items()
            if self._place(key) not in placed or not (key.isdigit() or key in words)
        }
        for key, template in list(filled.items())[:1]:
            warnings.warn(
                f"{template.where} has ${{{key}}}, which becomes a dollar sign and the value of "
                f"the variable. Write {{{key}}} for the value alone, ${{{key}:}} for both, or "
                f"${{{{{key}}}}} for a variable of the shell",
                Notice,
                stacklevel=4,
            )
        return filled

    def _resolved(
        self, template: Template, after_dollar: Collection[str]
    ) -> list[str | tuple[int, str]]:
        resolved: list[str | tuple[int, str]] = []
        for piece in template.pieces:
            if isinstance(piece, str):
                resolved.append(piece)
            elif piece.may_be_shells and piece.key not in after_dollar:
                resolved.append(piece.text)
            elif (place := self._place(piece.key)) is not None:
                resolved.append((place, piece.form))
            elif self._is_meant(piece.key) and str(resolved[-1])[-1:] != "$":
                raise self._unknown(template, piece)
            else:
                resolved.append(piece.text)
        return resolved

    def _is_meant(self, key: str) -> bool:
        """As a placeholder."""
        return bool(_WORD.fullmatch(key)) or key.partition("[")[0] in self._arrays

    def _unknown(self, template: Template, slot: _Slot) -> ValueError:
        places = f"the variables are {{0}} to {{{self._count - 1}}}"
        advice = f"{places}, unless bounds is a dict of names"
        if self._names:
            advice = checks.suggestion(slot.key, self._names)
        return ValueError(
            f"{template.where} has {slot.text}, which is no variable; {advice}. "
            f"Write {{{{{slot.key}}}}} for the text itself"
        )

    def filled(self, values: Sequence[Any]) -> list[str]:
        """The text of each template."""
        values = [*values, *(_Elements(values[span]) for span in self._arrays.values())]
        return [
            "".join(p if isinstance(p, str) else format(values[p[0]], p[1]) for p in pieces)
            for pieces in self._pieces
        ]
