"""Engines: algorithms that evolve a population under given parameters."""

from gpa.engines.custom import Algorithm, Members
from gpa.engines.de import DEEngine
from gpa.engines.parameters import Categorical, Continuous, Ordered
from gpa.engines.protocol import Engine, Job, Population
from gpa.engines.pso import PSOEngine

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
