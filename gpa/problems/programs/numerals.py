"""The numbers in one line, as languages and locales write them."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from gpa.problems.programs.commas import UNCLEAR, with_points

GAP = "leaves numbers out"
ABSENT = "stands for no value"
MOST_REPEATS = 10**7


class Numeral(NamedTuple):
    """A number, or what stands in the place of one."""

    text: str
    start: int  # in the line as `plain` gives it
    value: float = math.nan
    flaw: str = ""  # why it cannot be read, in words that follow "which"


_SIGNS = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}\u066b．，－＋＝：", "--..,-+=:", "\u200e\u200f\u061c"
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
# What is said about a value: its index, or the shape, device or degrees of freedom of an array.
_REMARKS = re.compile(
    r"[\[(]\d+(?:, ?\d+)*[\])](?=\s*[=:])|\bshape=\([\d, ]*\)|\bdevice='[\w:]+'|\(df=\d+\)"
)
_RESPELT = [
    (re.compile(pattern, re.ASCII), spelling)
    for pattern, spelling in (
        (r"(?<=[\d.]) ?[x×*·⋅] ?10(?:\^|\*\*)[({]?([+-]?\d+)[)}]?(?![.\d]\d)", r"e\1"),
        (r"(?<=[\d.])\*\^(?=-?\d)", "e"),  # Mathematica
        (r"(\.\d+)f(?=-?\d+\b)", r"\1e"),  # Julia's single precision
        (r"(\.\d+[ED]) (?=\d\d\b)", r"\1+"),  # old Fortran
        # Fortran's fixed widths leave no space between numbers.
        (r"(?<=\d)(?=[+-]\d*\.\d)|(?<=\d[ED][+-]\d\d)(?=\d?\.\d)", " "),
        (r"(?<=[A-Za-z ])\.{3,}(?=-?\d)", " "),  # a dotted line from a label to its value
    )
]

_N = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[edq][+-]?\d+)?"
_WORD = r"[a-z_#]\w*(?:\.\w+)*"
_FAILED = r"fail(?:ed|ure)?|err(?:or)?|diverged|overflow|n\.a\.?"
_UNSET = (
    r"none|unknown|invalid|not\ \w+"  # after a colon, these are more often about something else
)
# The first that fits counts.
_KINDS = {
    "unclear": rf"[+-]?\d+(?:{UNCLEAR}\d+)+(?:\.\d+)?",
    "windows": r"[+-]?1\.\#(?:INF|IND|QNAN|SNAN|QNB|QO|IO|J|R)\w*(?:[+-]\d+)?",
    "special": r"[+-]?(?:∞|\.?(?:inf(?:inity)?|[qs]?nan[qs]?(?:\(\w*\))?)(?:16|32|64)?(?!\w))",
    "missing": r"""(?-i:<NA>|NA(?:_[a-z]+_)?|NaT|[Mm]issing|\#?N/A|n/a)(?![\w/])
        | (?<![^\[ ])--(?=[\] ])""",
    "absent": rf"""(?-i:None|NULL|[Nn]ull|nil|[Nn]othing|[Uu]ndef(?:ined)?|Indeterminate)(?![\w/])
        | (?:numeric|integer|character|logical)\(0\) | \[\](?:\(\d+x\d+\))? | \d+[x×]\d+\ empty
        | \#(?:DIV/0|VALUE|NUM|REF)! | failed! | omitted\ \d+\ (?:entries|rows)
        | (?<=[=:])\s*(?:{_FAILED}|[-?]+|\*)\s*$ | (?<==)\s*(?:{_UNSET})\s*$""",
    "gap": r"(?<![^\s,])(?:\.\.\.?|[…⋮⋱])(?![^\s,])",
    "unit": r"""(?<=[^\d\s.*])(?<!\d\))(?:\ ?\^\ ?|\*\*)[({]?[+-]?\d+(?:[./]\d+)?[)}]?
        | [Α-ω]\d+(?![.\d])""",
    "stars": r"\*{2,}",
    "spread": rf"(?:±|\+/?-)\s*{_N}",
    "dotted": r"\d+(?:\.\d+){2,}\w*",
    "compound": rf"""[+-]?(?:
        (?:{_N}\ ?[+-]\ ?)?{_N}(?-i:\*?(?:im?|j))\b | {_N}\ ?(?:\^|\*\*(?=[\d(+-]))[^\s,;]+
        | \d+(?://?\d+)+(?![.\d]) | \d+(?::\d+){{2}}[\d.]* | \d+:(?:0\d[\d.]*|\d+(?![.\de]))
        | \d+(?:-\d+)+(?![.\d]) | 0x[\w.]+(?:[+-]\d+)? | \(\d+,\ \d+\)\ ->
        ) | (?<==)\s*-\s+{_N}""",
    "number": r"""(?:(?P<times>\d+)\*)?(?P<sign>[+-]?)[$€£¥]?(?P<digits>\d+(?:\.\d*)?|\.\d+)
        (?:[edq](?P<power>[+-]?\d+)|(?<=\d)(?P<bare>[+-]\d{3})(?![\d.]))?(?P<within>\(\d+\))?""",
    "word": _WORD,
}
_TOKEN = re.compile(
    "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _KINDS.items()),
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
# What changes the meaning of the number that it touches, as a SPICE factor does.
_SUFFIX = re.compile(
    r"(?:[kunpµμMG]|meg|MEG|Meg|[eE][+-]?)(?![\w/])|(?!(?:[cmk]?m|ft|in)[23]\b)[A-Za-z_]+\d[\w.]*"
    r"|[+-]\d+|-\s*$|(?<=\d\.)[a-z]{3}\b|\.[a-z]{2,}| [eE][+-]?\d| (?:thousand|[mb]illion)\b"
)
_INVERSE_UNIT = re.compile(r"(?<![^\W\d])[^\W\d]{1,3}-[1-4]$")
_ABOUT_THE_RUN = re.compile(
    r"(?:warnings?|errors|error[\"']|exception|messages?|notes?|comments?|reason)\W*$", re.I
)
_PLAIN_ROW = re.compile(r"(?:[ \t]*[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?(?![^ \t]))+\s*")
_NEAR = 30  # characters before a word that tell what it is
_LONGEST_FIELD = 30  # characters; more stars than this are a rule across the page


def plain(line: str, joins: bool, alone: bool, decimal: bool) -> str:
    """The line with one spelling for each number. `with_points` explains the flags."""
    if _PLAIN_ROW.fullmatch(line):
        return line
    if not line.isascii():
        line = re.sub(r"[⁺⁻]?[⁰¹²³⁴-⁹]+", lambda raised: f"^{raised[0].translate(_RAISED)}", line)
        line = re.sub(r"(?![0-9])\d", lambda digit: str(int(digit[0])), line.translate(_SIGNS))
    line = with_points(_REMARKS.sub(" ", line), joins, alone, decimal)
    for pattern, spelling in _RESPELT:
        line = pattern.sub(spelling, line)
    return re.sub(r"[\xa0\u2009\u202f]", " ", line)


def numerals(line: str, alone: bool) -> list[Numeral]:
    """Of a `plain` line. If one number is wanted `alone`, its uncertainty is passed over."""
    if _PLAIN_ROW.fullmatch(line):
        return [Numeral(m[0], m.start(), float(m[0])) for m in re.finditer(r"\S+", line)]
    found: list[Numeral] = []
    has_words = bool(re.search(r"[a-zA-Z]{2}", re.sub(r"NaN|Inf|nan|inf", "", line)))
    for match in _TOKEN.finditer(line):
        for value, flaw in _meaning(match, bool(found), has_words, alone):
            found.append(Numeral(match[0].strip(), match.start(), value, flaw))
    return found


def _meaning(
    match: re.Match[str], follows: bool, has_words: bool, alone: bool
) -> Iterator[tuple[float, str]]:
    """A value and a flaw for each number that it stands for. It `follows` one on its line."""
    kind, text, line = match.lastgroup, match[0], match.string
    before = line[max(0, match.start() - _NEAR) : match.start()]
    after = line[match.end() : match.end() + _NEAR]
    flaw = ""
    if kind == "number" and (alone or not match["within"]):
        yield from _number(match, before, after, follows)
    elif kind in ("windows", "special"):
        infinite = re.search("inf|#io|#j|∞", text.lower())
        yield (math.nan if not infinite else -math.inf if text[0] == "-" else math.inf), ""
    elif kind == "stars":  # a number that did not fit its field, unless they frame something
        if not (line.lstrip().startswith("*") and (has_words or len(text) > _LONGEST_FIELD)):
            yield math.nan, ""
    elif kind in ("missing", "absent") and _is_a_value(text, before, after, has_words):
        yield math.nan, ABSENT if kind == "absent" else ""
    elif kind == "gap" and (not has_words or after.startswith(",")):
        flaw = GAP
    elif kind == "unclear":
        flaw = "could be read in two ways; print it with a decimal point and no other mark"
    elif kind in ("spread", "number") and not (alone and follows):
        flaw = "gives an uncertainty"
    elif kind == "dotted" and _are_touching_fields(text.split(".")):
        flaw = "is several numbers that touch"
    elif kind == "compound" or (kind == "word" and re.search(r"[a-z]\d+\.\d{3,}$", text)):
        flaw = "is not one real number"
    if flaw:
        yield math.nan, flaw


def _number(
    match: re.Match[str], before: str, after: str, follows: bool
) -> Iterator[tuple[float, str]]:
    hyphenated = match["sign"] and before[-1:].isalpha() and before[-1].isascii()
    if hyphenated and match["digits"].isdigit() and after.lstrip().startswith(("=", ":")):
        return  # part of a name
    per_unit = match[0] == "1" and re.match(r"/[^\W\d]|/\(", after)
    per_unit = per_unit or (match[0] in ("100", "1000") and re.search(r"[a-zA-Z]/$| per $", before))
    if follows and (per_unit or (hyphenated and _INVERSE_UNIT.search(before + match[0]))):
        return
    times = float(match["times"] or 1)  # Fortran writes 3*1.5 for three equal values
    is_minutes = re.search(r"\d° ?$", before)
    if (
        hyphenated
        or is_minutes
        or _SUFFIX.match(match.string, match.end())
        or not 0 < times <= MOST_REPEATS
    ):
        yield math.nan, "touches text that may change its meaning"
        return
    value = float(f"{match['sign']}{match['digits']}e{match['power'] or match['bare'] or 0}")
    yield from [(value, "")] * int(times)


def _is_a_value(text: str, before: str, after: str, has_words: bool) -> bool:
    """And not a label, a word in a sentence, or the news that there were no warnings."""
    if before.endswith("/") or re.match(r"[\"']?\s*[=:]", after) or _ABOUT_THE_RUN.search(before):
        return False
    if before.rstrip().endswith(("=", ":")) and not re.match(r" (?:of|to)\b", after):
        return True
    if text == "--":  # a masked item of a NumPy array
        return not has_words and ("[" in before or "]" in after)
    following = re.match(r" +([a-zA-Z]\w*)", after)
    if following and (token := _TOKEN.match(following[1])) and token.lastgroup == "word":
        return False
    is_english = text.lower() in ("missing", "nothing", "undefined")
    return not (is_english and re.search(r"[a-zA-Z] (?!is )[a-z]+ $", before))


def _are_touching_fields(parts: list[str]) -> bool:
    """As in 100.25200.50, and unlike a version, a date or an address."""
    return all(len(part) > max(2, len(parts[-1])) for part in parts[1:-1])
