"""The thesis's tables and figures, by their numbers."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from gpa.study.reporting.tables import Table
from gpa.study.thesis import kinds
from gpa.study.thesis.algorithms import ALGORITHMS, DE_GRID
from gpa.study.thesis.drawings import Bars, paths
from gpa.study.thesis.evidence import Evidence
from gpa.study.thesis.published import Counts, Pair, thesis_counts
from gpa.suites import FLOOR


@dataclass(frozen=True)
class Experiment:
    """`kind` makes its tables, and `draw` its figure from those. It runs `algorithms`, and all
    that gpa has of those that `counts` compares."""

    subject: str
    suite: str
    dims: tuple[int, ...]
    kind: kinds.Kind
    counts: Counts = field(default_factory=dict)
    draw: Callable[[str, Sequence[Table], Sequence[Evidence]], Any] | None = None
    algorithms: Sequence[str] = ()
    functions: Sequence[int] | None = None
    runs: int | None = None
    is_floored: bool = False

    @property
    def floor(self) -> float:
        """What its rank-sum tests take as the least error. CEC-2013's rules set one. On SOCO the
        thesis tests errors as they are: a floor turns half the wins of its Table 4.3 into ties."""
        return FLOOR if self.is_floored or self.suite == "cec2013" else 0

    @property
    def to_run(self) -> list[str]:
        named = dict.fromkeys([*self.algorithms, *itertools.chain(*self.counts)])
        return [name for name in named if name in ALGORITHMS]

    @property
    def is_tested(self) -> bool:
        """Whether it has rank-sum tests, which need both sides' runs."""
        return any(rival in ALGORITHMS for _, rival in self.counts)


def _unpublished(pairs: Iterable[Pair]) -> Counts:
    return {pair: {} for pair in pairs}


_LOW, _HIGH, _ALL = (50, 100), (200, 500), (50, 100, 200, 500)
_SOCO, _CEC, _SMALL_CEC = ("soco", _ALL), ("cec2013", (30, 50)), ("cec2013", (10, 30))

# Chapters 3 and 4. Which algorithms a table compares is in data/counts.csv.
_TABLES = {
    "3.1": ("DEGPA and eDEGPA against the base algorithms", _SOCO, kinds.wins),
    "3.2": ("DEGPA and eDEGPA against other algorithms", _SOCO, kinds.no_worse),
    "3.3": ("DEGPOA and eDEGPOA against the base algorithms", _SOCO, kinds.wins),
    "3.4": ("DEGPOA and eDEGPOA against other algorithms", _SOCO, kinds.no_worse),
    "3.5": ("DEGPOA against plain DE", _CEC, kinds.wins),
    "3.6": ("eDEGPOA against plain DE", _CEC, kinds.wins),
    "3.7": ("DEGPOA against other algorithms", _CEC, kinds.wins),
    "3.8": ("eDEGPOA against other algorithms", _CEC, kinds.wins),
    "3.9": ("the sensitivity of DEGPOA", _SMALL_CEC, kinds.sensitivity),
    "3.10": ("PSOPNA against plain PSO", _SOCO, kinds.wins),
    "3.11": ("PSOPNA against the base algorithms", _SOCO, kinds.wins),
    "4.1": ("GPALS-DE against the base algorithms", _SOCO, kinds.wins),
    "4.2": ("GPALS-DE against GaDE and the SHADE family", _SOCO, kinds.wins),
    "4.3": ("population sizes", _SOCO, kinds.wins),
    "4.4": ("GPALS-DE against SHADE of the same size", _SOCO, kinds.wins),
    "4.5": ("running times of GPALS-DE and SHADE", _SOCO, kinds.faster),
    "4.6": ("GPALS-DE against the SHADE family", _CEC, kinds.wins),
    "4.7": ("GPALS-DE against other adaptive DEs", _CEC, kinds.wins),
    "4.8": ("running times of GPALS-DE and SHADE", _CEC, kinds.faster),
    "4.9": ("GPALS-PSO against the base algorithms and plain PSO", _SOCO, kinds.wins),
    "4.10": ("GPALS-PSO against plain PSO and SPSO2011", _CEC, kinds.wins),
}
# The one table on SOCO that has a floor. It counts only 3 losses to GaDE at n = 50. Without one,
# the thesis's own means would give 4 on f1, f4, f5 and f6 alone, besides those on f3, f8 and f13.
_FLOORED = "4.2"

_GRID, _OPERATOR, _BASE = ("DEGPA", "eDEGPA"), ("DEGPOA", "eDEGPOA"), ("DE_exp", "DE_bin")
_GPALS_DE = ("GPALS-DE_0.5", "GPALS-DE_0.2", "GPALS-DE_0.8")
_GPALS_PSO = ("GPALS-PSO_0.5", "GPALS-PSO_0.2", "GPALS-PSO_0.8")
_SHADES = ("SHADE", "mSHADE", "L-SHADE", "mL-SHADE")
_BOTH = ("GPALS-DE_0.5", "GPALS-PSO_0.5")
_SOCO_PARTS = range(1, 10), range(10, 20)
_CEC_PARTS = range(1, 10), range(10, 20), range(20, 29)

# Suite, dimensions, algorithms, functions.
_APPENDIX: dict[str, tuple[str, tuple[int, ...], tuple[str, ...], range | None]] = {
    "A.1": ("soco", _LOW, _GRID + _BASE, None),
    "A.2": ("soco", _HIGH, _GRID + _BASE, None),
    "A.3": (*_SOCO, _GRID, None),
    "A.4": (*_SOCO, _GRID, None),
    "A.5": ("soco", _LOW, _OPERATOR + _BASE, None),
    "A.6": ("soco", _HIGH, _OPERATOR + _BASE, None),
    **{f"A.{7 + i}": (*_CEC, _OPERATOR, f) for i, f in enumerate(_CEC_PARTS)},
    "A.10": ("soco", _LOW, ("PSOPNA", *_BASE), None),
    "A.11": ("soco", _HIGH, ("PSOPNA", *_BASE), None),
    **{f"B.{1 + i}": ("soco", (n,), _GPALS_DE + _BASE, None) for i, n in enumerate(_ALL)},
    **{f"B.{5 + i}": (*_SOCO, _BOTH, f) for i, f in enumerate(_SOCO_PARTS)},
    **{
        f"B.{7 + i}": (*_SOCO, (*_SHADES, "SHADE_60", "mSHADE_60"), f)
        for i, f in enumerate(_SOCO_PARTS)
    },
    **{f"B.{9 + i}": ("soco", (n,), _GPALS_PSO + _BASE, None) for i, n in enumerate(_ALL)},
    **{
        f"B.{13 + i}": (*_CEC, (*_BOTH, "mGPALS-DE", *_SHADES), f) for i, f in enumerate(_CEC_PARTS)
    },
}

_AGAINST_DE = thesis_counts("3.5") | thesis_counts("3.6")
_OPERATOR_STARTS = dict.fromkeys(algorithm for algorithm, _ in _AGAINST_DE)
_SOCO_RIVALS = dict.fromkeys(rival for _, rival in thesis_counts("3.2"))
_TIMED = "GPALS-DE_0.5", "SHADE"
# The thesis does not say which problems Figs. 1.2, 3.5 and 4.2 show.
_SAMPLE = 1, 3, 4, 9

_FIGURES = {
    "1.2": Experiment(
        "DE over F × CR",
        "soco",
        (20,),
        kinds.maps,
        algorithms=list(DE_GRID.values()),
        functions=_SAMPLE,
        runs=100,
    ),
    "3.5": Experiment(
        "the parameters' paths in DEGPA and eDEGPA",
        "soco",
        (50,),
        kinds.trajectories,
        draw=paths,
        algorithms=_GRID,
        functions=_SAMPLE,
        runs=1,
    ),
    "3.6": Experiment(
        "DEGPA and eDEGPA against other algorithms",
        *_SOCO,
        kinds.no_worse,
        thesis_counts("3.2"),
        Bars("functions no worse"),
    ),
    "3.8": Experiment(
        "DEGPOA and eDEGPOA against plain DE",
        *_CEC,
        kinds.mean_wins,
        _AGAINST_DE,
        Bars("mean wins"),
    ),
    "3.9": Experiment(
        "DEGPOA and eDEGPOA against each other",
        *_CEC,
        kinds.ranks,
        _unpublished(itertools.permutations(_OPERATOR_STARTS, 2)),
        draw=Bars("wins less losses", level=0),
    ),
    "3.10": Experiment(
        "the sensitivity of DEGPOA",
        *_SMALL_CEC,
        kinds.sensitivity,
        thesis_counts("3.9"),
        draw=Bars("NI", ("NI", "published"), level=1),
    ),
    "3.11": Experiment(
        "the impact of DEGPOA's settings",
        *_SMALL_CEC,
        kinds.impact,
        thesis_counts("3.9"),
        Bars("per cent"),
    ),
    "4.2": Experiment(
        "the parameters' paths in GPALS-DE",
        "soco",
        (50,),
        kinds.trajectories,
        draw=paths,
        algorithms=_GPALS_DE[:1],
        functions=_SAMPLE[1:3],
        runs=1,
    ),
    "4.3": Experiment(
        "GPALS-DE against other algorithms",
        *_SOCO,
        kinds.no_worse,
        _unpublished((_GPALS_DE[0], rival) for rival in _SOCO_RIVALS),
        draw=Bars("functions no worse"),
    ),
    "4.4": Experiment(
        "GPALS-DE against DEGPA",
        *_SOCO,
        kinds.shares,
        _unpublished([(_GPALS_DE[0], "DEGPA")]),
        Bars("per cent"),
    ),
    **{
        number: Experiment(
            "running times of GPALS-DE and SHADE",
            suite,
            dims,
            kinds.times,
            draw=Bars("milliseconds", _TIMED),
            algorithms=_TIMED,
        )
        for number, (suite, dims) in (("4.5", _SOCO), ("4.6", _CEC))
    },
}

EXPERIMENTS = {
    **{
        number: Experiment(
            subject, *where, kind, thesis_counts(number), is_floored=number == _FLOORED
        )
        for number, (subject, where, kind) in _TABLES.items()
    },
    **{
        number: Experiment("", suite, dims, kinds.means, algorithms=names, functions=functions)
        for number, (suite, dims, names, functions) in _APPENDIX.items()
    },
    **{f"fig{number}": figure for number, figure in _FIGURES.items()},
}
