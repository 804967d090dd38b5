"""Finding the results in what a program printed: its last numbers, or those after some names.

Where text could mean two things, it is refused. A wrong number would never be noticed.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from gpa.problems.programs.commas import UNCLEAR, shows_decimal_commas
from gpa.problems.programs.layouts import COLOURS, value_lines
from gpa.problems.programs.numerals import ABSENT, GAP, Numeral, numerals, plain

_QUOTED = 200  # characters of a line
_LISTED = 10  # missing names in one message
_AFTER_NAME = 200  # characters within which a name's value lies
_BELOW_NAME = 4  # lines within which MATLAB prints it

# What may stand between a name and its number: a quote, a unit, and the sign that joins them.
_JOINT = re.compile(r"""["']?(?: ?[(\[][^\d()\[\]][^()\[\]]{0,20}[)\]])?[ \t.]*(?:=>?|:=?|->|<-)""")
_LOOSE_JOINT = re.compile(r"""["']?(?:[ \t]*[,;|]|[ \t]+)""")
_WRAPPER = re.compile(r"""[\s=|"'~≈]*(?P<opened>[\w.]*[(\[]+\s*)?""")
_QUALIFIER = re.compile(r"(?<![\w.])(?<!\d )[^\W\d]+[ ]$")


class Unreadable(Exception):
    """Its words follow the program's name."""


class _Line(NamedTuple):
    text: str
    numerals: list[Numeral]

    def value_of(self, numeral: Numeral) -> float:
        if numeral.flaw:
            raise self.refusal(f"where {numeral.text.replace(UNCLEAR, ',')!r} {numeral.flaw}")
        return numeral.value

    def refusal(self, why: str) -> Unreadable:
        return Unreadable(f"printed {self.text.lstrip('| ').rstrip()[-_QUOTED:]!r}, {why}")


def printed_numbers(text: str, count: int) -> list[float]:
    """The last `count` numbers. A word such as ``chi2`` holds none."""
    lines, decimal = value_lines(text), shows_decimal_commas(text)
    chosen = _last(lines, count, count == 1, decimal)
    if count > 1 and any(re.search(r"\d,\d", line.text) for line in chosen):
        chosen = _likelier(chosen, _last(lines, count, True, decimal), count)
    pairs = [(line, numeral) for line in reversed(chosen) for numeral in line.numerals][-count:]
    values = [line.value_of(numeral) for line, numeral in reversed(pairs)][::-1]
    if len(values) < count:
        raise Unreadable(f"gave {len(values)} of {count} numbers" if values else "gave no number")
    return values


def _from_the_end(lines: list[str], joins: bool, alone: bool, decimal: bool) -> Iterator[_Line]:
    has_begun = False
    for text in filter(str.strip, reversed(lines)):
        found = numerals(plain(text, joins, alone, decimal), alone)
        while found and not has_begun and found[-1].flaw == GAP:
            found.pop()
        if found:
            has_begun = True
            yield _Line(text, found)


def _last(lines: list[str], count: int, joins: bool, decimal: bool) -> list[_Line]:
    """The lines that hold the numbers, from the last one back."""
    rows = _unnumbered(list(islice(_from_the_end(lines, joins, count == 1, decimal), count)), count)
    total = 0
    for i, row in enumerate(rows):
        if (total := total + len(row.numerals)) >= count:
            return rows[: i + 1]
    return rows


def _unnumbered(rows: list[_Line], count: int) -> list[_Line]:
    """Rows that begin with 1, 2, 3 and so on are numbered, unless the whole table is wanted."""
    width = len(rows[0].numerals) if rows else 0
    table: list[_Line] = []
    for row in rows if width > 1 else ():
        first = row.numerals[0]
        is_next = first.value == rows[0].numerals[0].value - len(table)
        if not (is_next and first.text.isdigit() and len(row.numerals) == width):
            break
        table.append(row)
    values = [numeral.text for row in table for numeral in row.numerals[1:]]
    if len(table) < 2 or all(text.lstrip("-").isdigit() for text in values):
        return rows
    if len(values) == count and table[-1].numerals[0].value <= 1:
        return [_Line(row.text, row.numerals[1:]) for row in table]
    if count > width and count != len(table) * width:
        raise rows[0].refusal("which seems to begin with the number of its row; leave those out")
    return rows


def _likelier(split: list[_Line], joined: list[_Line], count: int) -> list[_Line]:
    """Of the two readings of ``1,5``: as two numbers, and as one."""
    differing = [a for a, b in zip(split, joined, strict=False) if a.numerals != b.numerals]
    if not differing or sum(len(line.numerals) for line in joined) < count:
        return split
    labels = [re.split(r"[+-]?(?<!\w)\d", line.text)[0].strip() for line in joined]
    each_has_one = all(re.search(r"\d,\d", line.text) for line in joined)
    if each_has_one and all(labels) and len(set(labels)) == count:
        return joined
    if len({(bool(label), label.endswith(("=", ":"))) for label in labels}) > 1:
        return split  # the other reading would reach back into lines of another sort
    raise differing[0].refusal("whose commas may or may not separate numbers; use decimal points")


class _Mention(NamedTuple):
    row: int
    end: int  # of the name and its joint
    qualifier: str  # the word before it, as in "peak current"
    is_joined: bool  # to its number by a sign, and not just by a space


def named_numbers(text: str, names: Sequence[str]) -> list[float]:
    """The number after the last mention of each name."""
    text = re.sub(r"^\$([\w.]+)\n\[1\]", r"\1 =", text, flags=re.MULTILINE)  # an R list
    lines, decimal = COLOURS.sub("", text).split("\n"), shows_decimal_commas(text)
    either = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![\w/])(?<!\w[.-])(?:{either})(?!(?<=\w)\w)")
    mentions: dict[str, list[_Mention]] = {name: [] for name in names}
    for row, line in enumerate(lines):
        for match in pattern.finditer(line):
            joint = _JOINT.match(line, match.end())
            if end := joint or _LOOSE_JOINT.match(line, match.end()):
                word = _QUALIFIER.search(line[max(0, match.start() - _QUOTED) : match.start()])
                mention = _Mention(row, end.end(), word[0] if word else "", bool(joint))
                mentions[match[0]].append(mention)
    found = {name: _named(name, mentions[name], lines, decimal) for name in names}
    if missing := [name for name, value in found.items() if value is None]:
        raise Unreadable(f"gave no number for {', '.join(missing[:_LISTED])}")
    return [value for value in found.values() if value is not None]


def _named(name: str, mentions: list[_Mention], lines: list[str], decimal: bool) -> float | None:
    """A name in a sentence has no number. Where it stands in several labels, the last must be the
    plainest, or all must agree."""
    latest: dict[tuple[str, bool], tuple[_Line, Numeral | None]] = {}
    for mention in reversed(mentions):
        label = mention.qualifier, mention.is_joined
        if label not in latest:
            numeral = _number_after(lines, mention, decimal)
            if numeral or mention.is_joined:
                latest[label] = _Line(lines[mention.row], []), numeral
        if list(latest) == [("", True)]:
            break
    if not any(is_joined or not qualifier for qualifier, is_joined in latest):
        return None
    [(qualifier, _), (line, numeral)], *others = latest.items()
    if numeral is None or numeral.flaw == ABSENT:
        raise line.refusal(f"which has no number for {name}")
    for (word, _), (rival, other) in others:
        if (qualifier or not word) and (other is None or other.text != numeral.text):
            raise line.refusal(
                f"and before that {rival.text.strip()[-_QUOTED:]!r}, so it is unclear which is "
                f"{name}; give the whole of its label as the name"
            )
    try:
        return line.value_of(numeral)
    except Unreadable as error:
        raise Unreadable(f"{error}; that was to be {name}") from None


def _number_after(lines: list[str], mention: _Mention, decimal: bool) -> Numeral | None:
    rest = lines[mention.row][mention.end : mention.end + _AFTER_NAME]
    if mention.is_joined and not rest.strip():  # MATLAB indents it on a line of its own
        below = list(filter(str.strip, lines[mention.row + 1 : mention.row + _BELOW_NAME]))
        rest = below[0] if below and re.fullmatch(r"\s+[^\s=:]+\s*", below[0]) else ""
    line = plain(f"= {rest}", joins=True, alone=True, decimal=decimal)
    found, wrapper = numerals(line, alone=True), _WRAPPER.match(line)
    assert wrapper is not None
    if not found or found[0].start > wrapper.end():
        return None
    first = found[0]
    after = line[line.index(first.text, first.start) + len(first.text) :]
    if re.match(r"[\s,;]+[+-]?\.?\d" if wrapper["opened"] else r",[+-]?\.?\d", after):
        return first._replace(flaw="is only the first of several numbers")
    return first
