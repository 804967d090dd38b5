"""Benchmark problems: SOCO-2011, CEC-2013, and those of outside packages."""

from gpa.suites.builtin import SUITES, Problem, Suite, cec2013, soco
from gpa.suites.outside import (
    ALL_SUITES,
    OutsideProblem,
    bbob,
    cec2011,
    cec2013lsgo,
    cec2017,
    get_suite,
)

FLOOR = 1e-8  # an error this small counts as solved

__all__ = [
    "ALL_SUITES",
    "FLOOR",
    "SUITES",
    "OutsideProblem",
    "Problem",
    "Suite",
    "bbob",
    "cec2011",
    "cec2013",
    "cec2013lsgo",
    "cec2017",
    "get_suite",
    "soco",
]
