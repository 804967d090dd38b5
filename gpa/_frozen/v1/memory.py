"""What `auto` carries from one stage to the next. Checkpoints hold these names and values."""

import math
from enum import Enum
from typing import NamedTuple

from gpa._util.types import Array, Stored


class Kind(str, Enum):
    SAMPLE = "sample"
    NEWTON = "newton"
    COMPASS = "compass"
    PROBE = "probe"
    SPARSE = "sparse"
    SRTDE = "srtde"
    CMA = "cma"
    FRESH_CMA = "fresh cma"
    POLISH = "polish"


class Step(NamedTuple):
    kind: Kind
    share: float  # of what the round has left when the stage begins; for a scout, evaluations
    reason: str


class Memory(NamedTuple):
    steps: list[Step]  # those still to come in this round
    first: Array  # the start points
    x: Array  # the best point so far
    start: Array | None = None  # the best of the start points
    score: float = math.inf
    reading: float | None = None  # the probe's
    round: int = 0  # 0 while scouting
    end: int = 0  # the count of evaluations at which the round ends

    @staticmethod
    def load(stored: Stored) -> "Memory":
        steps = [Step(Kind(kind), share, reason) for kind, share, reason in stored["steps"]]
        return Memory(**stored)._replace(steps=steps)
