"""The suites' shift vectors and rotations: those shipped, and SOCO originals from a folder."""

import hashlib
import math
import os
import re
from functools import cache
from pathlib import Path

import numpy as np

from gpa._util.text import read_number, read_text
from gpa._util.types import Array

STAND_INS = (7, 8, 9, 10, 11, 15, 19)
_BORROWED = {12: 1, 16: 1, 13: 3, 17: 3, 14: 4, 18: 4}


@cache
def shipped(suite: str, name: str) -> Array:
    with np.load(Path(__file__).parent / "data" / f"{suite}.npz") as archive:
        array: Array = archive[name]
    array.flags.writeable = False
    return array


def soco_shift(
    function: int, dim: int, reach: float, data_dir: str | os.PathLike[str] | None
) -> tuple[Array, str]:
    """A function's shift vector, and a few words on where it came from."""
    vector = _BORROWED.get(function, function)
    source = "GPA_SOCO_DATA" if data_dir is None else "data_dir"
    folder = os.environ.get(source) if data_dir is None else data_dir
    if folder:
        path = _find(Path(folder).expanduser(), f"f{vector}.txt", source)
        if path is not None:
            shift = _read(path, dim, reach)
            return shift, f"f{vector}.txt, sha256 {hashlib.sha256(shift.data).hexdigest()[:8]}"
        if vector in STAND_INS:
            raise ValueError(
                f"{source}: {folder} has no f{vector}.txt; add the organisers' shift vector, "
                f"or leave {source} unset to use gpa's stand-in"
            )
    return shipped("soco", f"f{vector}")[:dim], "stand-in" if vector in STAND_INS else "CEC-2008"


def _find(folder: Path, name: str, source: str) -> Path | None:
    if not folder.is_dir():
        raise ValueError(f"{source}: {folder} is not a folder; give the one that holds {name}")
    return next((path for path in sorted(folder.iterdir()) if path.name.lower() == name), None)


def _counts_up(words: list[str]) -> bool:
    """Whether they are an index: 0, 1, 2 and so on, or the same from 1."""
    numbers = [read_number(word) for word in words]
    return len(words) > 3 and any(numbers == list(range(k, k + len(words))) for k in (0, 1))


def _without_index(path: Path, lines: dict[int, str]) -> dict[int, str]:
    cells = {n: re.split(r"\s*[,;]\s*|\s+", line, maxsplit=1) for n, line in lines.items()}
    for rows in (cells, dict(list(cells.items())[1:])):  # the second is for a file with a header
        if all(len(row) == 2 for row in rows.values()) and _counts_up(
            [r[0] for r in rows.values()]
        ):
            if any(len(row[1].split()) > 1 for row in rows.values()):
                raise ValueError(
                    f"{path} has an index and several more columns; keep only the shift"
                )
            return {number: row[1] for number, row in rows.items()}
    words = [line.split() for line in lines.values()] or [[]]
    if _counts_up(words[0]) or _counts_up([row[-1] for row in words if row]) or words[0] == ["0"]:
        raise ValueError(
            f"{path} seems to have an index as a row or a column, or 0 as a heading; keep only the "
            "shift, one number a line, and write a shift of 0 as 0.0"
        )
    return lines


def _read(path: Path, dim: int, reach: float) -> Array:
    numbered = enumerate(read_text(path, megabytes=10).split("\n"), 1)
    lines = {n: text for n, line in numbered if (text := line.partition("#")[0].strip())}
    numbers: list[float] = []
    for line_number, line in _without_index(path, lines).items():
        for word in line.split():
            number = read_number(word.rstrip(",;"), decimal_comma=True)
            if number is None or not math.isfinite(number):
                raise ValueError(
                    f"{path}, line {line_number}: {word!r} is not a finite number; "
                    "the file must hold one number a line"
                )
            if abs(number) > reach and len(numbers) < dim:
                raise ValueError(
                    f"{path}, line {line_number}: {word} would put the optimum outside the box, "
                    f"which is ±{reach:g}; is this the file of another function, or has it "
                    "another column?"
                )
            numbers.append(number)
    if len(numbers) < dim:
        raise ValueError(f"{path} holds {len(numbers)} numbers, but dim={dim} needs {dim}")
    return np.array(numbers[:dim])
