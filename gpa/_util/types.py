"""Type names used across the package."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
PathLike = str | os.PathLike[str]
# A tree of dicts and lists whose leaves are JSON values or arrays: what files and messages hold.
Stored = dict[str, Any]

# Of a population: members that failed, mean violation, AOV (Eq. 3.3) and OVSD (Eq. 3.8).
Measures = tuple[float, float, float, float]
