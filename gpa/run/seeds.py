"""From a user's seed to the keys of a run."""

import numbers
import os
from typing import Any

import numpy as np

from gpa._core import word

# The streams under a run's key.
START_POINTS, CYCLES = range(2)


def is_generator(seed: Any) -> bool:
    return not isinstance(seed, int | None) and isinstance(
        seed, np.random.Generator | np.random.RandomState
    )


def as_integer(seed: Any) -> int:
    """The integer seed that replays the run."""
    if seed is None:
        return int.from_bytes(os.urandom(8), "little") >> 11  # 53 bits survive any JSON reader
    if isinstance(seed, numbers.Integral) and not isinstance(seed, bool):
        if seed < 0:
            raise ValueError(f"seed must be at least 0, got {seed}")
        return int(seed)
    if isinstance(seed, np.random.SeedSequence):
        return int(seed.generate_state(1, np.uint64)[0])
    if is_generator(seed):
        return int.from_bytes(seed.bytes(8), "little")
    raise TypeError(f"seed must be an integer, a SeedSequence, a Generator or None, got {seed!r}")


def root_key(seed: int) -> int:
    key = 0
    for shift in range(0, max(1, seed.bit_length()), 64):
        key = word(word(key, seed >> shift & (2**64 - 1)), 0)
    return key
