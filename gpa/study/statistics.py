"""The tests behind a report, on plain arrays, under the name that the manual gives them."""

from gpa.study.reporting.statistics import *  # noqa: F403
