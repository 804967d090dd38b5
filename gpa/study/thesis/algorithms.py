"""Which of gpa's methods stands for each algorithm of the thesis, and where gpa departs from it."""

from collections.abc import Callable, Collection
from functools import cache
from typing import Any, NamedTuple

from gpa.engines.de import THESIS_MUTATIONS
from gpa.methods import Method, get_method

Recipe = tuple[str, dict[str, Any]]  # a method's name, and its settings

# A suffix such as _0.8 gives the first values of the parameters.
_DE_STARTS = {start: {"F": start, "CR": start} for start in (0.2, 0.5, 0.8)}
_PSO_STARTS = {w: {"w": w, "c1": c, "c2": c} for w, c in ((0.2, 1.0), (0.5, 1.5), (0.8, 2.0))}

# Section 3.4: the baseline of Eq. 3.9, and each setting's symbol, name and levels.
BASELINE = "DEGPOA base"
_BASE = {"secondary_iterations": 5, "primary_growth": 1}
_LEVELS = {
    "t_sec": ("secondary_iterations", (10, 15, 20)),
    "t_pri": ("primary_factor", (5, 15, 20)),
    "step": ("step", (0.05, 0.15, 0.2)),
}

TENTHS = [i / 10 for i in range(1, 11)]
DE_GRID = {(f, cr): f"DE F={f} CR={cr}" for f in TENTHS for cr in TENTHS}

# Keyed by the names in the files of data/.
ALGORITHMS: dict[str, Recipe] = {
    **{f"GPALS-DE_{start}": ("gpals-de", first) for start, first in _DE_STARTS.items()},
    **{f"GPALS-DE N={size}": ("gpals-de", {"pop_size": size}) for size in (40, 80)},
    "mGPALS-DE": ("mgpals-de", {}),
    **{f"GPALS-PSO_{start}": ("gpals-pso", first) for start, first in _PSO_STARTS.items()},
    **{name: (name, {}) for name in ("DEGPA", "eDEGPA", "DEGPOA", "eDEGPOA", "PSOPNA")},
    **{f"{name}_{s}": (name, _DE_STARTS[s]) for name in ("DEGPOA", "eDEGPOA") for s in (0.2, 0.8)},
    **{f"PSOPNA_{start}": ("psopna", _PSO_STARTS[start]) for start in (0.2, 0.8)},
    BASELINE: ("degpoa", _BASE),
    **{
        f"{symbol} {level}" + "n" * (symbol == "t_pri"): ("degpoa", _BASE | {setting: level})
        for symbol, (setting, levels) in _LEVELS.items()
        for level in levels
    },
    "DE_exp": ("de", {}),
    "DE_bin": ("de", {"crossover": "bin"}),
    **{
        f"DE{number}_{start}": ("de", {"mutation": mutation, **first})
        for number, mutation in enumerate(THESIS_MUTATIONS, 1)
        for start, first in _DE_STARTS.items()
    },
    **{name: ("de", {"F": f, "CR": cr}) for (f, cr), name in DE_GRID.items()},
    **{f"PSO_{start}": ("pso", first) for start, first in _PSO_STARTS.items()},
    **{f"PSO_{s} N=60": ("pso", {"pop_size": 60, **first}) for s, first in _PSO_STARTS.items()},
    **{name: (name, {}) for name in ("SHADE", "mSHADE", "L-SHADE")},
    "mL-SHADE": ("mlshade", {}),
    **{
        f"{name}_{size}": (name, {"pop_size": size})
        for name in ("SHADE", "mSHADE")
        for size in (40, 60, 80)
    },
}

# From (0.2, 1, 1) a swarm collapses within the thesis's first phase of 10 n generations, before it
# has adapted at all.
FIRST_PHASE = 25


class Departure(NamedTuple):
    """A way in which `reproduce` differs from what the thesis prints."""

    words: str
    concerns: Callable[[str, str], bool]  # an algorithm on a suite
    undone: Callable[[Any], Method]


def _named(*beginnings: str) -> Callable[[str, str], bool]:
    return lambda algorithm, _: algorithm.startswith(beginnings)


def _with(**settings: Any) -> Callable[[Method], Method]:
    return lambda method: get_method(method, **settings)


DEPARTURES = (
    Departure(
        "GPALS-DE keeps F and CR in its stable domain, not in the whole square",
        _named("GPALS-DE", "mGPALS-DE"),
        _with(domain="printed"),
    ),
    Departure(
        "DE_exp and DE_bin have (F, CR) = (0.5, 0.9), not (0.7, 0.5)",
        _named("DE_exp", "DE_bin"),
        _with(F=0.7, CR=0.5),
    ),
    Departure(
        f"GPALS-PSO first adapts after {FIRST_PHASE} generations, not after 10 n",
        _named("GPALS-PSO"),
        _with(first_iterations=None),
    ),
    Departure(
        "the grid of F and CR begins at 0.1, not at 0",
        lambda algorithm, _: "degp" in ALGORITHMS[algorithm][0].lower(),
        _with(lowest=0),
    ),
    Departure(
        "SHADE and mSHADE have their authors' 100 members on CEC-2013, not 60",
        lambda algorithm, suite: suite == "cec2013" and algorithm in ("SHADE", "mSHADE"),
        _with(pop_size=60),
    ),
)


def departures(algorithms: Collection[str], suite: str) -> list[Departure]:
    return [each for each in DEPARTURES if any(each.concerns(name, suite) for name in algorithms)]


def _has_short_trials(algorithm: str, suite: str) -> bool:
    """Section 3.3.2 sets t_sec = 5 on this suite."""
    return suite == "cec2013" and algorithm.partition("_")[0] in ("DEGPOA", "eDEGPOA")


def thesis_method(algorithm: str, suite: str) -> Method:
    """With gpa's defaults for whatever the algorithm's name leaves open."""
    name, settings = ALGORITHMS[algorithm]
    short = {"secondary_iterations": 5} if _has_short_trials(algorithm, suite) else {}
    return get_method(name, **short | settings)


@cache
def reproduced(algorithm: str, suite: str, as_printed: bool = False) -> tuple[str, Method]:
    """The method that `reproduce` runs, and its label. A label keeps its settings within a folder,
    so each variant has one of its own."""
    method = thesis_method(algorithm, suite)
    label = algorithm + " t_sec=5" * _has_short_trials(algorithm, suite)
    if as_printed and (undo := departures([algorithm], suite)):
        for departure in undo:
            method = departure.undone(method)
        return f"{label} as printed", method
    if algorithm.startswith("GPALS-PSO"):
        return f"{label} t_first={FIRST_PHASE}", get_method(method, first_iterations=FIRST_PHASE)
    return label, method
