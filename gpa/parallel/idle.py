"""Telling the user that `auto` asks for too few points at a time to keep the workers busy."""

import math
import sys
import warnings

from gpa._util.errors import Notice

# Fitted to the sizes of auto's generations at batch=1. Its model asks for lone points, and leads on
# budgets of up to MODEL_LEADS × (n + 3) with up to MODEL_DIM variables. On longer ones, descents
# keep a worker busy for every DESCENT_EACH variables, and populations one for every POPULATION_EACH
# evaluations of the budget, up to POPULATION + n / 3.
MODEL_LEADS, MODEL_DIM, DESCENT_EACH, POPULATION_EACH, POPULATION = 32, 40, 6, 1500, 8


def _busy_without_batch(dim: int, budget: int) -> float:
    if dim <= MODEL_DIM and budget <= MODEL_LEADS * (dim + 3):
        return 1
    return dim / DESCENT_EACH + min(budget / POPULATION_EACH, POPULATION + dim / 3)


def are_mostly_idle(workers: int, batch: int, dim: int, budget: int, first: int) -> bool:
    """Whether they would wait for over half of the time. The `first` points go out together."""
    busy = max(batch, _busy_without_batch(dim, budget))
    rounds = math.ceil(first / workers) + (budget - first) / busy
    return workers > 2 * busy and first < budget and 2 * budget < workers * rounds


def warn_of_idleness(workers: int, kind: str, batch: int) -> None:
    """The warning points at the nearest caller outside gpa."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "gpa":
        frame, level = frame.f_back, level + 1
    warnings.warn(
        f"most of the {workers} {kind} will be idle, since auto with batch={batch} asks for few "
        f"points at a time. Use method=gpa.Auto(batch={workers}), or --set batch={workers} on the "
        "command line. If evaluations take uneven times, use asynchronous=True",
        Notice,
        stacklevel=level,
    )
