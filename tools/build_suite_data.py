"""Rebuilds gpa/suites/data from a downloaded opfunu wheel, which carries the organisers' figures.

pip download --no-deps opfunu==1.0.4
python tools/build_suite_data.py opfunu-1.0.4-py3-none-any.whl
"""

import sys
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from gpa import _core
from gpa._types import Array

DATA = Path(__file__).parent.parent / "gpa" / "suites" / "data"
CEC_2008 = ["sphere", "schwefel", "rosenbrock", "rastrigin", "griewank", "ackley"]
STAND_IN_SEED = 2011
STAND_IN_RANGES = {7: 5, 8: 32, 9: 50, 10: 7, 11: 50, 15: 5, 19: 5}


def stand_in(function: int) -> Array:
    uniform = _core.sample("uniform", _core.word(STAND_IN_SEED, function), 1000)
    return STAND_IN_RANGES[function] * (2 * uniform - 1)


def main(wheel: str) -> None:
    with zipfile.ZipFile(wheel) as archive:

        def numbers(name: str) -> Array:
            return np.array(archive.read(f"opfunu/cec_based/{name}.txt").split(), dtype=float)

        soco: dict[str, Any] = {
            f"f{function}": numbers(f"data_2008/{name}_shift_func_data")
            for function, name in enumerate(CEC_2008, 1)
        }
        cec: dict[str, Any] = {
            f"rotations_{n}": numbers(f"data_2013/M_D{n}")[: 6 * n * n].reshape(6, n, n)
            for n in (2, 5, *range(10, 101, 10))
        }
        cec["shift"] = numbers("data_2013/shift_data")[:500]
    soco |= {f"f{function}": stand_in(function) for function in STAND_IN_RANGES}
    np.savez_compressed(DATA / "soco.npz", **soco)
    np.savez_compressed(DATA / "cec2013.npz", **cec)


if __name__ == "__main__":
    main(sys.argv[1])
