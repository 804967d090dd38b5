"""Studies: sweeps of methods × problems × seeds, their store, statistics and reports."""

from gpa.methods.digests import verify_machine
from gpa.study import statistics as statistics
from gpa.study.definition.meter import BudgetSpent
from gpa.study.definition.study import Study
from gpa.study.definition.study_file import read_study
from gpa.study.execution.drop import drop
from gpa.study.execution.export import export
from gpa.study.execution.merge import merge
from gpa.study.execution.results import Results, load
from gpa.study.execution.status import Status, status
from gpa.study.execution.sweep import sweep
from gpa.study.execution.verify import verify_results
from gpa.study.report import report
from gpa.study.reporting.means_file import read_means
from gpa.study.thesis.published import thesis_means
from gpa.study.thesis.reproduce import reproduce

__all__ = [
    "BudgetSpent",
    "Results",
    "Status",
    "Study",
    "drop",
    "export",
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
