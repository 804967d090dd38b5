"""Benchmark problems: SOCO-2011, CEC-2013, and those of outside packages."""

from gpa.suites.builtin import SUITES, Problem, Suite, cec2013, get_suite, soco

FLOOR = 1e-8  # an error this small counts as solved

__all__ = ["FLOOR", "SUITES", "Problem", "Suite", "cec2013", "get_suite", "soco"]
