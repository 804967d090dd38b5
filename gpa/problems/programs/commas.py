"""What the commas and spaces between a line's digits mean: decimals, thousands or a list."""

import re

UNCLEAR = "\0"  # takes the place of a mark that could mean two things

_RUN = re.compile(r"(?<![\w.])\d+(?:[.,]\d+)+", re.ASCII)
_FIRST = r"[1-9]\d{0,2}"
_BY_COMMAS = re.compile(rf"(?:{_FIRST}|[1-9]\d?(?:,\d\d)+(?=,\d{{3}}(?!,)))(?:,\d{{3}})+(\.\d+)?")
_BY_POINTS = re.compile(rf"{_FIRST}(?:(?:\.\d{{3}})+,\d+|(?:\.\d{{3}}){{2,}})")
_BY_FOURS = re.compile(r"[1-9]\d{0,3}(?:,\d{4})+\.\d+")
# Marks that never separate two numbers. U+FFFD is a no-break space in another encoding.
_BY_SIGNS = re.compile(
    r"(?<![\w.])(\d{1,3}(?:['’_\xa0\u2009\u202f\u066c\ufffd]\d{2,4})+)(?!\d)(,(?=\d+(?![.,]?\d)))?"
)
_BY_SPACES = re.compile(
    rf"""(?P<label>(?:[=:]\s*|")[+-]?|(?<![\w.,])(?<!\d\ ))
    (?P<whole>{_FIRST}(?:\ \d{{3}}){{1,7}})(?P<part>[.,]\d+)?
    (?![.,]?\d|\s+[+-]?[\d.]|[eEdD][+-]?\d)""",
    re.VERBOSE,
)
_POINT = re.compile(r"(?<![\w.])\d*\.\d+(?![\d.])")
_SEVERAL_PAIRS = re.compile(r"\d,\d\S{0,30}[\s;]+[+-]?\d+,\d|\d,0\d|(?<![\w.])-0,\d")
_FIELDS = re.compile(r"[\d\"][\s;]+[\"+-]?\d")
_DECIMAL = re.compile(r"[=:]\s*[+-]?(?:0,\d+|\d+,(?:\d\d?|\d{4,}))(?![,.]?\d)")
_NEAR = 20  # characters on each side that are looked at


def shows_decimal_commas(text: str) -> bool:
    return "," in text and bool(_DECIMAL.search(text))


def with_points(line: str, joins: bool, alone: bool, decimal: bool) -> str:
    """The line with decimal points, and without the marks that group thousands.

    `joins` says whether digits that could as well be a list make one number, `alone` that only one
    is wanted, and `decimal` that other lines have decimal commas.
    """

    def unspaced(match: re.Match[str]) -> str:
        label, whole, part = match.groups("")
        if not label:  # a row of numbers, unless it may as well be French
            return (
                match[0].replace(" ", UNCLEAR).replace(",", ".")
                if alone and part[:1] == ","
                else match[0]
            )
        if part[:1] == "," or " 0" in whole or (label[0] == '"' and alone):
            return label + whole.replace(" ", "") + part.replace(",", ".")
        return label + whole.replace(" ", UNCLEAR) + part if alone else match[0]

    line = _BY_SIGNS.sub(lambda match: re.sub(r"\D", "", match[1]) + "." * bool(match[2]), line)
    line = _BY_SPACES.sub(unspaced, line)
    has_points = bool(_POINT.search(line))
    is_list = has_points or re.search(r"\d,\d+,\d", line)
    only_numbers = not re.search(r"[^\W\deE]|, ", line)
    several = _SEVERAL_PAIRS.search(line) or (only_numbers and _FIELDS.search(line))
    ends = len(line) - len(line.lstrip(" \t+-")), len(line.rstrip(" \t,"))

    def read(match: re.Match[str]) -> str:
        run, (start, end) = match[0], match.span()
        before, after = line[max(0, start - _NEAR) : start].rstrip("+-"), line[end : end + _NEAR]
        if before.endswith(",") or re.match(r",\S", after):
            return run
        bracketed = before.endswith(("(", "[", "{")) and after.startswith((")", "]", "}"))
        # A bare row is a list, unless one of its items would begin with a needless zero.
        is_row = bracketed or (match.span() == ends and not re.search(r",0\d+[.,]", run))
        may_group = not (is_row or re.match(r"[eEdD][+-]?\d", after))
        is_pair = "." not in run and run.count(",") == 1
        if may_group and (grouped := _BY_COMMAS.fullmatch(run)):
            if is_pair and (decimal or (several and not joins)):
                return run.replace(",", "." if not has_points else "")
            if grouped[1] or joins:
                return run.replace(",", UNCLEAR if is_pair and not has_points else "")
        elif _BY_POINTS.fullmatch(run) and ("," not in run or (may_group and joins)):
            return run.replace(".", "").replace(",", ".")
        elif is_pair and not is_list and (joins or several):
            return run.replace(",", ".")
        elif alone and may_group and (is_pair or _BY_FOURS.fullmatch(run)):
            return run.replace(",", UNCLEAR) if before.rstrip().endswith(("=", ":")) else run
        return run

    return _RUN.sub(read, line)
