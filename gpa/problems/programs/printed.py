"""Reading a program's output, whose numbers may be as C, Fortran or Windows print them."""

import re
from pathlib import Path

from gpa._util.text import decoded

READ = 1 << 20  # bytes from the end of a program's output
_QUOTED = 400  # characters

_DIGITS = r"(?:\d+(?:\.\d*|,\d+)?|\.\d+)"
_PRINTED = re.compile(
    rf"""(?<![\w.#])(?:
        (?P<windows>[+-]?1\.\#(?:INF|IND|QNAN|SNAN|QNB|QO|IO|J|R)\w*(?:[+-]\d+)?)
      | (?P<word>[+-]?(?:inf(?:inity)?|[qs]?nan[qs]?(?:\(\w*\))?))(?!\w)
      | (?P<stars>\*{{2,}})
      | (?P<digits>[+-]?{_DIGITS})
        (?:[edq](?P<power>[+-]?\d+)|(?<=\d)(?P<bare>[+-]\d{{3}})(?![\d.]))?
        (?![\d.]*\d)
    )""",
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
# Fortran's fixed widths leave no space before a minus sign.
_TOUCHING = re.compile(r"(?<=\d)(?=-\d*\.\d)", re.ASCII)
_COLOURS = re.compile(r"\x1b\[[\d;]*[a-zA-Z]")


def printed_numbers(text: str, count: int) -> list[float]:
    """The last `count` numbers, or all that there are. A word such as ``chi2`` holds none."""
    found: list[float] = []
    for line in reversed(text.splitlines()):
        line = _TOUCHING.sub(" ", _COLOURS.sub("", line).replace("\N{MINUS SIGN}", "-"))
        line = line if _has_decimal_commas(line, count) else line.replace(",", " ")
        found[:0] = [_value(match) for match in _PRINTED.finditer(line) if _counts(match, line)]
        if len(found) >= count:
            break
    return found[-count:]


def _has_decimal_commas(line: str, count: int) -> bool:
    """Otherwise its commas separate numbers. A lone "1,5" is one number if one is wanted."""
    if re.search(r"\.\d|\d,\d+,\d", line):
        return False
    return count == 1 or bool(re.search(r"\d,\d\S*[\s;]+[+-]?\d+,\d", line))


def _counts(match: re.Match[str], line: str) -> bool:
    """Stars are a number that did not fit its field, unless they frame or underline something."""
    if not match["stars"]:
        return True
    banner = line.strip().startswith("*") and re.search(r"[a-zA-Z]{2}", line)
    return not (banner or len(match["stars"]) > 30)


def _value(match: re.Match[str]) -> float:
    if match["digits"]:
        power = match["power"] or match["bare"] or "0"
        if match["bare"] and not re.search(r"[.,]", match["digits"]):  # a date or a range
            return float(match["bare"].lstrip("-"))
        return float(f"{match['digits'].replace(',', '.')}e{power}")
    special = (match["windows"] or match["word"] or "").lower()
    infinite = "inf" in special or "#io" in special or "#j" in special
    return float(f"{'-' * special.startswith('-')}inf") if infinite else float("nan")


def end_of(path: Path, size: int) -> str:
    with path.open("rb") as file:
        mark = file.read(4)
        file.seek(max(0, path.stat().st_size - size) // 4 * 4 or len(mark))
        rest = file.read()
    cut = path.stat().st_size > len(mark) + len(rest)
    text = decoded(mark + rest)
    return text.partition("\n")[2] or text if cut else text


def quotation(errors: Path, printed: Path) -> str:
    for path, what in ((errors, "error output"), (printed, "output")):
        if text := end_of(path, READ).strip():
            return f". Its {what} ends: {text[-_QUOTED:]}"
    return ", and printed nothing"
