"""A run's rough seconds: enough to order runs, to cut a study into shards, and to tell the time
left before any run has been timed."""

from gpa._types import Stored
from gpa.study.definition.methods import Entry
from gpa.study.definition.problems import Case, Key

# A CEC-2013 evaluation's cost in rotations, transformations included.
_CEC_WORK = [
    *(1, 2, 4, 2, 1, 2, 6, 8, 7, 2, 4, 6, 6, 3),
    *(3, 5, 2, 4, 2, 5, 8, 5, 7, 13, 13, 16, 16, 15),
]


def estimate(entry: Entry, case: Case) -> float:
    return rough_seconds(entry.method.recipe if entry.method else None, case.key, case.max_evals)


def rough_seconds(recipe: Stored | None, key: Key, max_evals: int) -> float:
    """`recipe` is None for an outside solver."""
    suite, function, dim = key
    sparse = recipe is not None and (recipe["settings"] or {}).get("crossover") == "exp"
    engine = 2e-5 if recipe is None else 2e-7 if sparse else 2e-7 + 4e-9 * dim
    if suite == "cec2013":
        return max_evals * (engine + _CEC_WORK[int(function) - 1] * dim * (1.5e-9 + 3e-11 * dim))
    return max_evals * (engine + (0 if suite == "soco" else 1e-5))
