"""The tests behind a report, on plain arrays, under the name that the manual gives them."""

from gpa.study.reporting.statistics import *  # noqa: F403
from gpa.study.reporting.statistics import Standing as Record  # noqa: F401  (its released name)
