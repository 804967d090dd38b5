"""`auto` keeps its contracts on short budgets, however odd the problem."""

import numpy as np
import pytest
from helpers import Recorder
from scipy.optimize import LinearConstraint, NonlinearConstraint

import gpa

RANGES = [
    *[(-5, 5), (0, 1), (-1e9, 1e9), (1e-9, 1e3), (-1e3, -1e-6), (0, 1e-12), (1e6, 1e6 + 1)],
    *[(-1e300, 1e300), (2, 2), (0, 1e15), (-3, 40)],
]
SHAPES = [
    lambda z: z @ z,
    lambda z: abs(z).max(),
    lambda z: z.sum(),
    lambda z: np.floor(5 * z).sum(),
    lambda z: np.sin(40 * z).sum(),
    lambda z: 0.0,
    lambda z: np.exp(600 * z[0]),
    lambda z: float(f"{1 + z @ z:.3g}"),
]


def odd_problem(seed):
    """The function to call, the objective, the box and the options."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    dim = pick(1, 2, 2, 3, 3, 5, 9)
    # The first variable is free and continuous, so the points cannot run out.
    box = np.array([pick(*RANGES[:8])] + [pick(*RANGES) for _ in range(dim - 1)], float)
    lower, upper = box.T
    whole = (upper == 40) | ((upper == 5) & (rng.random(dim) < 0.4) & (np.arange(dim) > 0))
    centre, shape, factor = (
        rng.uniform(-0.1, 1.1, dim),
        pick(*SHAPES),
        pick(1, 1, -1, 1e-200, 1e200),
    )
    failure, edge = pick(np.nan, np.inf, 1e300), pick(9, 9, 9, 0.2, 0, -9)
    fits = rng.random() < 0.25

    def scaled(x):
        return (x - lower) / np.where(upper > lower, upper - lower, 1) - centre

    def objective(x):
        z = scaled(x)
        with np.errstate(all="ignore"):
            value = failure if z[-1] > edge else factor * shape(z)
        return np.append(z, value) if fits else value

    options = {
        "method": gpa.Auto(batch=pick(1, 1, 1, 2, 8, 33)),
        "seed": seed,
        "max_evals": pick(1, 2, 5, 13, 30, 30, 60, 60, 110),
        "integrality": whole,
        "noisy": not fits and rng.random() < 0.15,
        "x0": pick(None, None, lower, upper),
        "constraints": pick(
            *[None] * 4,
            NonlinearConstraint(lambda x: scaled(x) @ scaled(x), 0.1, pick(0.1, 0.5)),
            NonlinearConstraint(lambda x: [np.nan if scaled(x)[0] > 0 else 1, 0], 0, 1),
            NonlinearConstraint(lambda x: 1.0, 2, 3),
            LinearConstraint(np.eye(dim)[0], ub=lower[0] / 2 + upper[0] / 2),
        ),
    }
    return gpa.least_squares if fits else gpa.minimize, objective, box, options


@pytest.mark.parametrize("seed", range(120))
def test_the_budget_is_met_inside_the_box(seed):
    solve, objective, box, options = odd_problem(seed)
    result = solve(f := Recorder(objective), list(map(tuple, box)), **options)
    assert result.nfev == len(f.points) == options["max_evals"]
    assert ((f.seen >= box[:, 0]) & (f.seen <= box[:, 1])).all()  # NaN fails this too
    assert (f.seen == np.rint(f.seen))[:, options["integrality"]].all()
    assert result.success or not result.converged
