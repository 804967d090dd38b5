"""Reading other people's mean errors from a CSV file."""

import csv
import io
import os
import re
from collections.abc import Iterator
from pathlib import Path

from gpa._util.text import read_number, read_text
from gpa.study.definition.problems import OWN, Key, case_name
from gpa.study.reporting import statistics
from gpa.suites import ALL_SUITES

Means = dict[str, dict[Key, float]]  # by algorithm, then by problem

MEGABYTES = 32
# Each column, under the headings that it may have.
_HEADINGS = {
    "algorithm": ("algorithm", "method"),
    "suite": ("suite",),
    "function": ("function",),
    "dim": ("dim", "dimension", "n"),
    "mean": ("mean", "mean error", "error"),
}
_MISSING = ("", "n/a", "na", "nan", "#n/a", "-", "–", "—")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be a thousand or a little over one


def read_means(path: str | os.PathLike[str]) -> Means:
    """Reads other people's mean errors from a CSV file.

    Parameters
    ----------
    path : path
        A table with the columns algorithm, suite, function, dim and mean. If it has a column "run",
        its rows are single runs, which are averaged.

    Returns
    -------
    dict
        For each algorithm, a dict from (suite, function, dim) to the mean error.

    Examples
    --------
    >>> from gpa import study
    >>> with open("theirs.csv", "w") as file:
    ...     print("algorithm,suite,function,dim,mean", file=file)
    ...     print("theirs,soco,4,50,0.25", file=file)
    >>> study.read_means("theirs.csv")["theirs"]["soco", 4, 50]
    0.25
    """
    file = Path(path).expanduser()
    rows = list(_rows(file))
    for _, cells in rows:
        cells["mean"] = _ungrouped(cells["mean"])
    comma = _uses_decimal_comma(file, rows)
    samples: dict[tuple[str, Key], dict[str, float]] = {}
    for line, cells in rows:
        where = f"{file}, line {line}"
        if cells["mean"].lower() in _MISSING:
            continue
        value = read_number(cells["mean"], comma)
        if value is None:
            raise ValueError(f"{where}: the mean {cells['mean']!r} is not a number such as 1.5e-3")
        if not cells["algorithm"]:
            raise ValueError(f"{where}: the algorithm is empty; fill in every row")
        key = _key(where, cells)
        runs = samples.setdefault((cells["algorithm"], key), {})
        if runs.setdefault(cells.get("run", ""), value) != value:
            raise ValueError(f"{where}: {cells['algorithm']} on {case_name(key)} is given twice")
    if not samples:
        raise ValueError(f"{file} has no results under its header")
    means: Means = {}
    for (algorithm, key), runs in samples.items():
        means.setdefault(algorithm, {})[key] = statistics.mean(list(runs.values()))
    return means


def _key(where: str, cells: dict[str, str]) -> Key:
    def whole(column: str) -> int:
        match = re.fullmatch(r"(?:f_?)?(\d+)(?:[.,]0+)?", cells[column].lower())
        if not match:
            raise ValueError(f"{where}: the {column} {cells[column]!r} is not a whole number")
        return int(match[1])

    suite = re.sub(r"[-_ ]|(?<=soco)[-_ ]?2011", "", cells["suite"].lower())
    if suite not in (*ALL_SUITES, OWN):
        raise ValueError(
            f"{where}: the suite {cells['suite']!r} is none of {', '.join(ALL_SUITES)} and {OWN}"
        )
    return suite, cells["function"] if suite == OWN else whole("function"), whole("dim")


def _rows(file: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """The rows under the header, wherever it stands and whatever separates its cells."""
    text, closest = read_text(file, MEGABYTES), list(_HEADINGS)
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        header: list[str] = []
        try:
            for row in reader:
                cells = [" ".join(cell.split()) for cell in row]
                names = [cell.lower().replace("_", " ") for cell in cells]
                if not header:
                    places = _places(names)
                    missing = [column for column in _HEADINGS if column not in places]
                    closest = min(closest, missing, key=len)
                    header = [] if missing else names
                elif any(cells[len(header) :]):
                    raise ValueError(
                        f"{file}, line {reader.line_num}: there are more cells than headings; "
                        f"quote any cell that holds {delimiter!r}"
                    )
                elif any(cells) and names != header and not _is_remark(cells):
                    cells += [""] * len(header)
                    yield reader.line_num, {column: cells[i] for column, i in places.items()}
        except csv.Error as error:
            raise ValueError(f"{file}, line {reader.line_num}: {error}") from None
        if header:
            return
    raise ValueError(
        f"{file} has no header with the column{'s' * (len(closest) > 1)} {', '.join(closest)}; "
        f"it needs {', '.join(_HEADINGS)}"
    )


def _places(names: list[str]) -> dict[str, int]:
    found = {
        column: next((names.index(name) for name in headings if name in names), None)
        for column, headings in {**_HEADINGS, "run": ("run",)}.items()
    }
    return {column: place for column, place in found.items() if place is not None}


def _is_remark(cells: list[str]) -> bool:
    return sum(map(bool, cells)) == 1 and cells[0].startswith("#")


def _ungrouped(text: str) -> str:
    """Drops thousands separators where a decimal mark shows that this is what they are."""
    match = re.fullmatch(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+", text)
    return text.replace(match[1], "") if match else text


def _uses_decimal_comma(file: Path, rows: list[tuple[int, dict[str, str]]]) -> bool:
    """Decided from the whole column; where that does not settle it, nothing is guessed."""
    cells = [(line, row["mean"]) for line, row in rows]
    sure = {
        mark for _, text in cells for mark in ".," if mark in text and not _GROUPED.fullmatch(text)
    }
    decimal = "," if sure == {","} else "."
    for line, text in cells:
        if ("," if decimal == "." else ".") in text:
            raise ValueError(
                f"{file}, line {line}: cannot tell the decimal mark of {text!r}; use one mark "
                "throughout, and no thousands separators"
            )
    return decimal == ","
