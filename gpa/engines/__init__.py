"""Engines: algorithms that evolve a population under given parameters."""

from typing import TYPE_CHECKING

from gpa._util.extras import forwarding
from gpa.engines.custom import Algorithm, Members
from gpa.engines.de import DEEngine
from gpa.engines.parameters import Categorical, Continuous, Ordered
from gpa.engines.protocol import Engine, Population
from gpa.engines.pso import PSOEngine

if TYPE_CHECKING:
    from gpa.jobs.job import Job
else:
    __getattr__ = forwarding(__name__, ["Job"], "gpa.jobs.job")

__all__ = [
    "Algorithm",
    "Categorical",
    "Continuous",
    "DEEngine",
    "Engine",
    "Job",
    "Members",
    "Ordered",
    "PSOEngine",
    "Population",
]
