"""The thesis's experiments, by the number of their table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from gpa.methods import DE, DEGPOA, GPALS_DE, Method
from gpa.study.thesis.algorithms import reproduced


class Experiment(NamedTuple):
    title: str
    suite: str
    dims: tuple[int, ...]
    methods: dict[str, Method]
    functions: Sequence[int] | None = None
    runs: int | None = None


_BASE = ("DE_exp", "DE_bin")
_GRID = ("DEGPA", "eDEGPA")
_OPERATOR = ("DEGPOA", "eDEGPOA")
_GPALS_DE = ("GPALS-DE_0.5", "GPALS-DE_0.2", "GPALS-DE_0.8")
_GPALS_PSO = ("GPALS-PSO_0.5", "GPALS-PSO_0.2", "GPALS-PSO_0.8")
_SHADES = ("SHADE", "mSHADE", "L-SHADE", "mL-SHADE")
_BOTH = ("GPALS-DE_0.5", "GPALS-PSO_0.5")
_LOW, _HIGH, _ALL = (50, 100), (200, 500), (50, 100, 200, 500)
_SOCO_PARTS = range(1, 10), range(10, 20)
_CEC_PARTS = range(1, 10), range(10, 20), range(20, 29)

# Suite, dimensions, algorithms, functions.
_APPENDIX: dict[str, tuple[str, tuple[int, ...], tuple[str, ...], range | None]] = {
    "A.1": ("soco", _LOW, _GRID + _BASE, None),
    "A.2": ("soco", _HIGH, _GRID + _BASE, None),
    "A.3": ("soco", _ALL, _GRID, None),
    "A.4": ("soco", _ALL, _GRID, None),
    "A.5": ("soco", _LOW, _OPERATOR + _BASE, None),
    "A.6": ("soco", _HIGH, _OPERATOR + _BASE, None),
    **{f"A.{7 + i}": ("cec2013", (30, 50), _OPERATOR, f) for i, f in enumerate(_CEC_PARTS)},
    "A.10": ("soco", _LOW, ("PSOPNA", *_BASE), None),
    "A.11": ("soco", _HIGH, ("PSOPNA", *_BASE), None),
    **{f"B.{1 + i}": ("soco", (n,), _GPALS_DE + _BASE, None) for i, n in enumerate(_ALL)},
    **{f"B.{5 + i}": ("soco", _ALL, _BOTH, f) for i, f in enumerate(_SOCO_PARTS)},
    **{f"B.{7 + i}": ("soco", _ALL, _SHADES, f) for i, f in enumerate(_SOCO_PARTS)},
    **{f"B.{9 + i}": ("soco", (n,), _GPALS_PSO + _BASE, None) for i, n in enumerate(_ALL)},
    **{
        f"B.{13 + i}": ("cec2013", (30, 50), (*_BOTH, "mGPALS-DE", *_SHADES), f)
        for i, f in enumerate(_CEC_PARTS)
    },
}
NAMES = (*_APPENDIX, "3.9", "4.3", "FIG1.2")

# Table 3.9: each change to the baseline of Eq. 3.9, with its published NI at n = 10 and 30.
SENSITIVITY: dict[str, tuple[dict[str, Any], float, float]] = {
    "t_sec 10": ({"secondary_iterations": 10}, 0.86, 0.96),
    "t_sec 15": ({"secondary_iterations": 15}, 0.61, 0.96),
    "t_sec 20": ({"secondary_iterations": 20}, 0.61, 0.89),
    "t_pri 5n": ({"primary_factor": 5}, 0.86, 0.93),
    "t_pri 15n": ({"primary_factor": 15}, 1.00, 1.04),
    "t_pri 20n": ({"primary_factor": 20}, 1.04, 1.07),
    "step 0.05": ({"step": 0.05}, 0.93, 0.96),
    "step 0.15": ({"step": 0.15}, 0.93, 1.07),
    "step 0.2": ({"step": 0.2}, 0.79, 0.89),
}
SENSITIVITY_BASE = "DEGPOA base"

# Table 4.3: published wins, losses and ties of GPALS-DE with N = 40, 60 and 80.
SIZES = {"GPALS-DE N=40": 40, "GPALS-DE_0.5": 60, "GPALS-DE N=80": 80}
SIZE_RECORDS = {
    (50, "DE_bin"): ((14, 4, 1), (15, 3, 1), (11, 5, 3)),
    (50, "DE_exp"): ((11, 5, 3), (10, 5, 4), (3, 15, 1)),
    (100, "DE_bin"): ((17, 1, 1), (17, 1, 1), (16, 1, 1)),
    (100, "DE_exp"): ((13, 5, 1), (13, 4, 2), (6, 8, 5)),
    (200, "DE_bin"): ((17, 1, 1), (17, 1, 1), (17, 1, 1)),
    (200, "DE_exp"): ((12, 4, 3), (13, 4, 2), (6, 9, 4)),
    (500, "DE_bin"): ((19, 0, 0), (19, 0, 0), (19, 0, 0)),
    (500, "DE_exp"): ((11, 4, 4), (13, 5, 1), (11, 6, 2)),
}


def _algorithms(names: Sequence[str], suite: str) -> dict[str, Method]:
    return dict(reproduced(name, suite) for name in names)


def experiment(name: str) -> Experiment:
    methods: dict[str, Method]
    if name == "3.9":
        base: dict[str, Any] = {"secondary_iterations": 5, "primary_growth": 1}
        methods = {SENSITIVITY_BASE: DEGPOA(**base)}
        methods |= {label: DEGPOA(**base | change) for label, (change, *_) in SENSITIVITY.items()}
        return Experiment("Table 3.9, the sensitivity of DEGPOA", "cec2013", (10, 30), methods)
    if name == "4.3":
        methods = {label: GPALS_DE(pop_size=size) for label, size in SIZES.items()}
        title = "Table 4.3, population sizes"
        return Experiment(title, "soco", _ALL, methods | _algorithms(_BASE, "soco"))
    if name == "FIG1.2":
        # The thesis does not say which problems the figure shows.
        tenths = [i / 10 for i in range(1, 11)]
        methods = {f"DE F={f} CR={cr}": DE(F=f, CR=cr) for f in tenths for cr in tenths}
        return Experiment("Fig. 1.2, DE over F × CR", "soco", (20,), methods, (1, 3, 4, 9), 100)
    suite, dims, names, functions = _APPENDIX[name]
    return Experiment(f"Table {name}", suite, dims, _algorithms(names, suite), functions)
