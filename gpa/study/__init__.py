"""Studies: sweeps of methods × problems × seeds, their store, statistics and reports."""

from gpa.study.merging import merge
from gpa.study.progress import Status, status
from gpa.study.published import read_means, thesis_means
from gpa.study.report import report
from gpa.study.reproduce import reproduce
from gpa.study.results import Results, load
from gpa.study.runner import sweep
from gpa.study.solvers import BudgetSpent
from gpa.study.spec import Study
from gpa.study.study_file import read_study
from gpa.study.verify import verify_machine, verify_results

__all__ = [
    "BudgetSpent",
    "Results",
    "Status",
    "Study",
    "load",
    "merge",
    "read_means",
    "read_study",
    "report",
    "reproduce",
    "status",
    "sweep",
    "thesis_means",
    "verify_machine",
    "verify_results",
]
