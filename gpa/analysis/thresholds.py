"""How far a value may rise above its minimum before the data speak against the point."""

import math


def allowed_rise(level: float, fun: float, dof: int | None) -> float:
    """Of a sum of squares `fun`: by the F distribution with `dof`, or by χ² if the noise is known.
    The quantile is rounded, so that its bits do not depend on SciPy's build."""
    from scipy import special

    if dof is None:
        return float(f"{special.chdtri(1, 1 - level):.9g}")
    return fun / dof * float(f"{special.fdtri(1, dof, level):.9g}") if dof > 0 else math.inf
