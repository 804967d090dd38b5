"""The suites' shift vectors and rotations: those shipped, and SOCO originals from a folder."""

import hashlib
import math
import os
from functools import cache
from pathlib import Path

import numpy as np

from gpa._text import read_number, read_text
from gpa._types import Array

STAND_INS = (7, 8, 9, 10, 11, 15, 19)
_BORROWED = {12: 1, 16: 1, 13: 3, 17: 3, 14: 4, 18: 4}


@cache
def shipped(suite: str, name: str) -> Array:
    with np.load(Path(__file__).parent / "data" / f"{suite}.npz") as archive:
        array: Array = archive[name]
    array.flags.writeable = False
    return array


def soco_shift(
    function: int, dim: int, data_dir: str | os.PathLike[str] | None
) -> tuple[Array, str]:
    """A function's shift vector, and a few words on where it came from."""
    vector = _BORROWED.get(function, function)
    source = "GPA_SOCO_DATA" if data_dir is None else "data_dir"
    folder = os.environ.get(source) if data_dir is None else data_dir
    if folder:
        path = _find(Path(folder).expanduser(), f"f{vector}.txt", source)
        if path is not None:
            shift = _read(path, dim)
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


def _read(path: Path, dim: int) -> Array:
    numbers = []
    for line_number, line in enumerate(read_text(path).split("\n"), 1):
        for word in line.partition("#")[0].split():
            number = read_number(word.rstrip(",;"), decimal_comma=True)
            if number is None or not math.isfinite(number):
                raise ValueError(
                    f"{path}, line {line_number}: {word!r} is not a finite number; "
                    "the file must hold one number a line"
                )
            numbers.append(number)
    if len(numbers) < dim:
        raise ValueError(f"{path} holds {len(numbers)} numbers, but dim={dim} needs {dim}")
    return np.array(numbers[:dim])
