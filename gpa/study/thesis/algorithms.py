"""Which of gpa's methods stands for each algorithm of the thesis's tables."""

from functools import cache

from gpa._util.types import Stored
from gpa.methods import Method, get_method
from gpa.study.definition.methods import Entry

# Keyed by the names in data/published.csv.
_COMMON: dict[str, tuple[str, dict[str, object]]] = {
    "GPALS-DE_0.5": ("gpals-de", {}),
    "GPALS-DE_0.2": ("gpals-de", {"F": 0.2, "CR": 0.2}),
    "GPALS-DE_0.8": ("gpals-de", {"F": 0.8, "CR": 0.8}),
    "mGPALS-DE": ("mgpals-de", {}),
    "GPALS-PSO_0.5": ("gpals-pso", {}),
    "GPALS-PSO_0.2": ("gpals-pso", {"w": 0.2, "c1": 1.0, "c2": 1.0}),
    "GPALS-PSO_0.8": ("gpals-pso", {"w": 0.8, "c1": 2.0, "c2": 2.0}),
    "DEGPA": ("degpa", {}),
    "eDEGPA": ("edegpa", {}),
    "DEGPOA": ("degpoa", {}),
    "eDEGPOA": ("edegpoa", {}),
    "PSOPNA": ("psopna", {}),
    # The thesis states (0.7, 0.5) for both, but its columns fit (0.5, 0.9) better.
    "DE_exp": ("de", {}),
    "DE_bin": ("de", {"crossover": "bin"}),
    "SHADE": ("shade", {}),
    "L-SHADE": ("lshade", {}),
    "mSHADE": ("mshade", {}),
    "mL-SHADE": ("mlshade", {}),
}


# A departure. From (0.2, 1, 1) a swarm collapses within the thesis's first phase of 10 n
# generations, before it has adapted at all.
FIRST_PHASE = 25


def reproduced(algorithm: str, suite: str) -> tuple[str, Method]:
    """The method that `reproduce` runs, and its label. A label keeps its settings within a folder,
    so each variant has one of its own."""
    method = thesis_method(algorithm, suite)
    if algorithm.startswith("GPALS-PSO"):
        return f"{algorithm} t_first={FIRST_PHASE}", get_method(
            method, first_iterations=FIRST_PHASE
        )
    return algorithm + " t_sec=5" * (suite == "cec2013" and algorithm.endswith("DEGPOA")), method


def thesis_method(algorithm: str, suite: str) -> Method:
    name, settings = _COMMON[algorithm]
    if suite == "cec2013" and algorithm in ("DEGPOA", "eDEGPOA"):
        settings = {"secondary_iterations": 5}
    return get_method(name, **settings)


@cache
def _identities(algorithm: str, suite: str) -> list[Stored]:
    methods = thesis_method(algorithm, suite), reproduced(algorithm, suite)[1]
    return [Entry(algorithm, method).describe()["identity"] for method in methods]


def thesis_algorithm(identity: Stored, suite: str) -> str:
    """The thesis's name for a stored method with exactly these settings, or ""."""
    return next((name for name in _COMMON if identity in _identities(name, suite)), "")
