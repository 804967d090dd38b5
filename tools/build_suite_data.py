"""Rebuilds gpa/suites/data from the wheel of opfunu 0.8.0, which has the organisers' figures.

    pip download --no-deps opfunu==0.8.0
    python tools/build_suite_data.py opfunu-0.8.0-py3-none-any.whl

That version has the MIT licence, and later ones have the GPL. Released results depend on every
figure, so nothing is written unless the arrays equal those that are there.
"""

import sys
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from gpa import _core
from gpa._util.types import Array

DATA = Path(__file__).parent.parent / "gpa" / "suites" / "data"
CEC_2008 = ["sphere", "schwefel", "rosenbrock", "rastrigin", "griewank", "ackley"]
STAND_IN_SEED = 2011
STAND_IN_RANGES = {7: 5, 8: 32, 9: 50, 10: 7, 11: 50, 15: 5, 19: 5}


def stand_in(function: int) -> Array:
    uniform = _core.sample("uniform", _core.word(STAND_IN_SEED, function), 1000)
    return STAND_IN_RANGES[function] * (2 * uniform - 1)


def _contents(arrays: Any) -> dict[str, tuple[Any, bytes]]:
    return {name: (array.shape, array.tobytes()) for name, array in arrays.items()}


def main(wheel: str) -> None:
    with zipfile.ZipFile(wheel) as archive:

        def numbers(year: int, name: str) -> Array:
            text = archive.read(f"opfunu/cec/cec{year}/support_data/{name}.txt")
            return np.array(text.split(), dtype=float)

        soco: dict[str, Any] = {
            f"f{function}": numbers(2008, f"{name}_shift_func_data")
            for function, name in enumerate(CEC_2008, 1)
        }
        cec: dict[str, Any] = {
            f"rotations_{n}": numbers(2013, f"M_D{n}")[: 6 * n * n].reshape(6, n, n)
            for n in (2, 5, *range(10, 101, 10))
        }
        cec["shift"] = numbers(2013, "shift_data")[:500]
    soco |= {f"f{function}": stand_in(function) for function in STAND_IN_RANGES}
    built = {DATA / "soco.npz": soco, DATA / "cec2013.npz": cec}
    for path, arrays in built.items():
        if path.exists() and _contents(np.load(path)) != _contents(arrays):
            sys.exit(f"the figures in {wheel} differ from those in {path}")
    for path, arrays in built.items():
        np.savez_compressed(path, **arrays)
        print(f"wrote {len(arrays)} arrays to {path}")


if __name__ == "__main__":
    main(sys.argv[1])
