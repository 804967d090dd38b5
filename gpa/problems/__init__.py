"""The user's problem: variables, objective and constraints.

Users also reach the benchmark problems of `gpa.suites` here, as in ``gpa.problems.soco``.
"""

from typing import TYPE_CHECKING

from gpa._util.extras import forwarding

__all__ = [
    "SUITES",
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

if TYPE_CHECKING:
    from gpa.suites import (
        SUITES,
        Problem,
        Suite,
        bbob,
        cec2011,
        cec2013,
        cec2013lsgo,
        cec2017,
        get_suite,
        soco,
    )
else:
    __getattr__ = forwarding(__name__, __all__, "gpa.suites")


def __dir__() -> list[str]:
    return __all__
