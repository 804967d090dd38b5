"""Settings as JSON values that come out the same in every process, to compare with stored ones."""

import hashlib
import json
from typing import Any

import numpy as np


def as_stored(value: Any) -> Any:
    return json.loads(json.dumps(value, default=_stand_in))


def _stand_in(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        listed = value.tolist()
        return listed if value.size <= 100 else hashlib.sha256(repr(listed).encode()).hexdigest()
    # Not its repr, which may hold an address.
    return getattr(value, "__qualname__", type(value).__qualname__)
