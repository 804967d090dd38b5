"""A table as LaTeX that needs no package, and fits the text of a plain `article`."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

WIDTH = 340  # points; an article's text has 345
CHARACTER, GAP = 4.25, 6  # points: a digit's width at \footnotesize, and between two columns
MOST_LINES = 44  # of one float, caption included
WRAPPED = 24  # characters from which the first column wraps

_MATHEMATICS = """αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu
νnu ξxi πpi ρrho σsigma ςvarsigma τtau υupsilon φvarphi χchi ψpsi ωomega ϵepsilon ϕphi ϑvartheta
ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega ×times ±pm ≈approx ≤leq ≥geq
≠neq ∞infty →rightarrow ·cdot √surd ∇nabla ∂partial"""  # each character, and then its command
_LETTERS = "ßss øo ØO łl ŁL æae ÆAE œoe ŒOE ıi"
# Where the AMS's font wncyr, which every TeX has, keeps each letter.
_CYRILLIC = dict(
    zip(
        "АБВГДЕЗИКЛМНОПРСТУФХЦЧШЩЫЈЪЬабвгдезиклмнопрстуфхцчшщыјьЊЉЏЭІЄЂЋњљџэієђћЮЖЙЁЅЯюжйёѕяъ",
        b"ABVGDEZIKLMNOPRSTUFHCQXWYJ_^abvgdeziklmnoprstufhcqxwyj~"
        + bytes([*range(20), 22, 23, 24, 25, 26, 27, 30, 31, 127]),
        strict=True,
    )
)
_CYRILLIC_MACRO = (
    r"\providecommand{\gpacyr}[1]{{\font\gpafont=wncyr10 at \fontdimen6\font\relax\gpafont\char#1}}"
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_PLAIN = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*`"},  # which a row's \\, or a ligature, would take
    **{word[0]: f"$\\{word[1:]}$" for word in _MATHEMATICS.split()},
    **{word[0]: f"{{\\{word[1:]}}}" for word in _LETTERS.split()},
    **{mark: f"\\gpacyr{{{place}}}" for mark, place in _CYRILLIC.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο’‘“”", 'ABEZHIKMNOPTXo\'`""', strict=True)),
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "−": "$-$",
    "–": "--",
    "—": "---",
    "°": r"$^\circ$",
    "²": "$^2$",
    "³": "$^3$",
}


def _character(character: str) -> str:
    if character in _PLAIN or character.isascii():
        return _PLAIN.get(character, character)
    parts = unicodedata.normalize("NFKD", character)
    base, marks = parts[0], parts[1:]
    if parts == character:
        return f"{{[}}U+{ord(character):04X}{{]}}"  # no standard font has it
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return "".join(_character(part) for part in parts if not unicodedata.combining(part))


def escaped(text: str, room: int | None = None) -> str:
    """With `room`, a word that may not fit into so many digits' width can break anywhere."""

    def word(match: re.Match[str]) -> str:
        long = room is not None and _length(match[0]) > room
        return (r"\hskip0pt{}" if long else "").join(map(_character, match[0]))

    return re.sub(r"\S+", word, text)


def _length(text: str) -> float:
    """In digits' widths; rather too much than too little."""

    def width(character: str) -> float:
        if not character.isascii():
            return 9 if "U+" in _character(character) else 2.1 if character.isupper() else 1.7
        if character in "WM@%m":
            return 2.1
        if character.isupper() or character in "w+=&#<>":
            return 1.65
        return 0.7 if character in " .,/-il" else 1 if character.isdigit() else 1.1

    return sum(map(width, text))


class Group(NamedTuple):
    """Columns that stay together, under one title."""

    title: str
    parts: Sequence[str]  # each column's own heading, if there are several
    columns: Sequence[int]


def floats(
    name: str,
    title: str,
    note: str,
    groups: Sequence[Group],
    rows: Sequence[Sequence[str]],
    bold: set[tuple[int, int]],
) -> str:
    """As many floats as it takes. The first group is repeated in each."""
    first, *others = groups
    rooms = [_room(group, rows) for group in groups]
    rooms[0] = min(rooms[0], WRAPPED)
    pieces = [
        (chosen, stretch)
        for chosen in _side_by_side(rooms, groups)
        for stretch in _stretches(rows, rooms[0], 8 + len(title + note) // 65)
    ]
    lines = [_CYRILLIC_MACRO] * bool(
        _CYRILLIC.keys() & set(unicodedata.normalize("NFKD", repr((title, note, groups, rows))))
    )
    for number, (chosen, stretch) in enumerate(pieces, 1):
        shown = [(first, rooms[0]), *((others[i - 1], rooms[i]) for i in chosen)]
        part = f" (part {number} of {len(pieces)})" * (len(pieces) > 1)
        caption = f"{title}{part}. {note * (number == 1)}"
        lines += [
            r"\begin{table}[htbp]",
            rf"\caption[{escaped(name)}]{{{escaped(caption, 40)}}}",
            rf"\label{{tab:{name}{f'-{number}' * (number > 1)}}}",
            rf"\smallskip\centering\footnotesize\setlength{{\tabcolsep}}{{{GAP / 2:g}pt}}",
            *_tabular(shown, {r: rows[r] for r in stretch}, bold),
            r"\end{table}",
            *[r"\clearpage"] * (number % 8 == 0),  # LaTeX can hold back only so many floats
        ]
    return "\n".join(lines) + "\n"


def _room(group: Group, rows: Sequence[Sequence[str]]) -> int:
    """The digits' widths that its columns need, and that let its title fit into a few lines."""
    headings = group.parts or [""]
    cells = sum(
        1.08 * max(map(_length, [heading, *(row[c] for row in rows)]))
        for heading, c in zip(headings, group.columns, strict=True)
    )
    title = max(min(max(map(_length, group.title.split() or [""])), 22), _length(group.title) / 4)
    return int(min(max(cells, title) + 1, 48))


def _side_by_side(rooms: Sequence[int], groups: Sequence[Group]) -> Iterator[list[int]]:
    widths = [
        room * CHARACTER + GAP * len(g.columns) for room, g in zip(rooms, groups, strict=True)
    ]
    chosen: list[int] = []
    for i in range(1, len(groups)):
        if chosen and sum(widths[j] for j in (0, *chosen, i)) > WIDTH:
            yield chosen
            chosen = []
        chosen.append(i)
    yield chosen


def _stretches(rows: Sequence[Sequence[str]], room: int, taken: int) -> Iterator[list[int]]:
    stretch: list[int] = []
    used = taken
    for r, row in enumerate(rows):
        lines = 1 + int(1.3 * _length(row[0]) / room) * (_length(row[0]) > room)
        if stretch and used + lines > MOST_LINES:
            yield stretch
            stretch, used = [], taken
        stretch.append(r)
        used += lines
    yield stretch


def _box(text: str, room: int, place: str, alignment: str) -> str:
    if _length(text) <= room:
        return escaped(text)
    content = rf"\{alignment}\strut {escaped(text, room)}\strut"
    return rf"\parbox[{place}]{{{room * CHARACTER:.0f}pt}}{{{content}}}"


def _tabular(
    shown: Sequence[tuple[Group, int]], rows: dict[int, Sequence[str]], bold: set[tuple[int, int]]
) -> Iterator[str]:
    (first, room), *others = shown
    columns = [c for group, _ in others for c in group.columns]
    titles = [
        rf"\multicolumn{{{len(g.columns)}}}{{c}}{{{_box(g.title, width, 'b', 'centering')}}}"
        if g.parts
        else _box(g.title, width, "b", "raggedleft")
        for g, width in others
    ]
    yield rf"\begin{{tabular}}{{l{'r' * len(columns)}}}\hline"
    yield " & ".join([escaped(first.title), *titles]) + r" \\"
    if any(group.parts for group, _ in others):
        parts = [escaped(part) for group, _ in others for part in group.parts or [""]]
        yield " & ".join(["", *parts]) + r" \\"
    yield r"\hline"
    for r, row in rows.items():
        texts = {c: re.sub(r"^-(?=[\di])", "$-$", escaped(row[c])) for c in columns}
        cells = [rf"\textbf{{{text}}}" if (r, c) in bold else text for c, text in texts.items()]
        yield " & ".join([_box(row[0], room, "t", "raggedright"), *cells]) + r" \\"
    yield r"\hline\end{tabular}"
