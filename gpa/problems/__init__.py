"""What is minimised: the two benchmark suites, and users' objectives, boxes and constraints."""

from gpa.problems.suites import SUITES, Problem, Suite, cec2013, get_suite, soco

__all__ = ["SUITES", "Problem", "Suite", "cec2013", "get_suite", "soco"]
