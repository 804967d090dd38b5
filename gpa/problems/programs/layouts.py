"""Taking out what R, Octave, MATLAB, pandas and Julia print around the values of an array."""

import re
from itertools import pairwise, takewhile

COLOURS = re.compile(r"\x1b\[[\d;?]*[a-zA-Z]")
_COLUMNS = r"Columns?[ ]\d+(?:[ ](?:through|and|to)[ ]\d+)?:?"
_CAPTION = re.compile(
    rf"""^[ \t]*(?:{_COLUMNS}
      | \w+\(:,:[\d,]+\)\ =                                                # Octave, MATLAB
      | (?:\[,\d+\]\ *)+ | ,\ ,\ [\d, ]+ | Levels:\ .*                     # R
      | (?:\$\w+)*(?:\[\[\d+\]\])+(?=\n(?:\[1\]|\[\[\d+\]\]\[|NULL|\ +\S))
      | \[\d+\ rows\ x\ \d+\ columns\] | shape:\ \([\d, _]*\)              # pandas, Polars
      | (?:\d+-element|\d+(?:×\d+)+)\ (?!empty)[a-zA-Z].* | \[:,\ :[\d, ]+\]\ =  # Julia
    )[ \t]*$""",
    re.MULTILINE | re.VERBOSE,
)
_R_INDEX = re.compile(r"^ *\[\d+,?\](?= +[^\s\[])", re.MULTILINE)
_R_ATTRIBUTE = re.compile(r'^attr\(,".*"\)\n(?:(?: *\[\d*,?\d*\]| ).*\n?)+', re.MULTILINE)
_R_NAMES = re.compile(r"(?: *\d+ )+")
# A label with nothing after it, unless its value or values are on the lines below.
_NO_VALUE = re.compile(r"(?<=[\w)\]]) *(?:=(?=\s*\Z|[ \t]*\n+[A-Za-z].*=)|:(?=\s*\Z))")
_FACTOR = re.compile(r"\s*1(?:\.0+)?[eED]([+-]\d+) \*\s*")
_SCALED_ROW = re.compile(r"(?:\s+(?:-?\d+\.\d+|-?0|NaN|NA|-?Inf))+\s*")
_SERIES_END = re.compile(r"(?:(?:Name|Length|Freq): .*, )?dtype: \S+")
_REMARK = re.compile("warn|err|note|comm|mess|reason|fail", re.IGNORECASE)  # a column often empty
_CSV_NAME = r'(?:"[^"]*"|(?!(?i:nan?|inf|infinity|none|null|missing)\b)[A-Za-z_][^\s,;"]*)'
_CSV_HEAD = re.compile(rf'(?:""|{_CSV_NAME})?(?P<mark>[,;]){_CSV_NAME}(?:[,;]{_CSV_NAME})*|(,\d+)+')


def value_lines(text: str) -> list[str]:
    """The lines, without indices and captions, and with any common factor multiplied in."""
    lines = COLOURS.sub("", text).split("\n")
    for i, line in enumerate(lines):
        if "*" in line and (factor := _FACTOR.fullmatch(line)):
            _scale(lines, i, factor[1])
        elif "dtype: " in line and _SERIES_END.fullmatch(line) and i:
            _unlabel_series(lines, i)
        elif i + 1 == len(lines) or not line or (line[-1] == " " and _unlabel_vector(lines, i)):
            continue
        elif _unlabel_frame(lines, i):
            lines[i] = ""
        elif ("," in line or ";" in line) and (head := _CSV_HEAD.fullmatch(line)):
            _split_cells(lines, i, head["mark"] or ",")
    text = _CAPTION.sub("", _R_ATTRIBUTE.sub("", "\n".join(lines)))
    return _NO_VALUE.sub(r"\g<0> ?", _R_INDEX.sub("|", text)).split("\n")


def _scale(lines: list[str], first: int, power: str) -> None:
    """The factor holds for one matrix, which may be printed a few columns at a time."""
    lines[first], width, has_ended = "", 0, False
    for i in range(first + 1, len(lines)):
        fields = lines[i].split()
        if not fields:
            has_ended = bool(width)
        elif re.fullmatch(_COLUMNS, lines[i].strip()):
            width, has_ended = 0, False
        elif width and (has_ended or len(fields) != width or not _SCALED_ROW.fullmatch(lines[i])):
            return
        else:
            width = len(fields)
            lines[i] = re.sub(r"\d+\.\d+(?![\de])", rf"\g<0>e{power}", lines[i])


def _unlabel_series(lines: list[str], end: int) -> None:
    """A pandas Series has rows of one length, each of a label and a value."""
    length, lines[end] = len(lines[end - 1]), ""
    for i in takewhile(lambda i: len(lines[i]) == length, range(end - 1, -1, -1)):
        lines[i] = "| " + lines[i].rstrip().rpartition("  ")[2]


def _unlabel_vector(lines: list[str], first: int) -> bool:
    """R prints a vector's names above its values, and those of a model's residuals are numbers."""
    rows, names = list[int](), list[int]()
    for i in range(first, len(lines) - 1, 2):
        line, below = lines[i : i + 2]
        if len(line) != len(below) or not (below.endswith(" ") and _R_NAMES.fullmatch(line)):
            break
        more = list(map(int, line.split()))
        rising = all(a < b for a, b in pairwise(names[-1:] + more))
        if not rising or len(more) != len(below.split()):
            break
        rows.append(i)
        names += more
    counts = len(rows) > 1 and names == list(range(1, len(names) + 1))
    if not counts and all(_R_NAMES.fullmatch(lines[i + 1]) for i in rows):
        return False  # a table of whole numbers
    for i in rows:
        lines[i], lines[i + 1] = "", lines[i + 1].rstrip()
    return True


def _unlabel_frame(lines: list[str], head: int) -> bool:
    """A table whose rows have one field more than its heading begins each with a label."""
    if lines[head][0] not in ' "' or not lines[head + 1][:1].strip():
        return False
    heading = lines[head].rstrip(" \\")
    names, quoted = heading.split(), heading.startswith('"')
    numbered = all(map(str.isdigit, names)) and names[:1] == ["0"]
    if not (numbered or all(re.match(r'[A-Za-z_"]|\.\.\.', name) for name in names)):
        return False
    i, by_year = head + 1, names[:1] in (["Jan"], ["Qtr1"])  # a time series, whose ends are ragged
    while i < len(lines) and len(fields := lines[i].split()) > 1:
        fits = lines[i][0] == '"' if quoted else len(lines[i].rstrip()) == len(heading)
        fits = len(lines[i]) == len(heading) if by_year else fits and len(fields) == len(names) + 1
        if not fits or lines[i][0] == " " or re.fullmatch(r"-?\d+[.,]\d+\S*", fields[0]):
            break
        lines[i], i = "| " + "  ".join(fields[1:]), i + 1
    return i > head + 1


def _split_cells(lines: list[str], head: int, mark: str) -> None:
    """Under a CSV heading. A first column that has no name is an index, and an empty cell NaN."""
    names = lines[head].split(mark)
    empties = ["" if _REMARK.search(name) else "NaN" for name in names]
    for i in range(head + 1, len(lines)):
        cells = lines[i].split(mark)
        if len(cells) != len(names):
            break
        if "".join(cells).strip():
            cells = [cell.strip() or empty for cell, empty in zip(cells, empties, strict=True)]
        # Between semicolons, a comma is the decimal mark.
        cells = [c.replace(".", "").replace(",", ".") if "," in c else c for c in cells]
        lines[i], lines[head] = "| " + "; ".join(cells[names[0] in ("", '""') :]), ""
