"""Problems of 2 to 20 variables that stand for dear ones. Each run moves the box at random.

The classic functions are in Jamil and Yang's survey (2013). The last six problems are gpa's own.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from bench.common import Array

Function = Callable[[Array], Any]
MOVE = 0.25  # of its width: how far a box moves, at most
MARGIN = 0.03  # of its width: how far inside it the optimum stays


class Dear(NamedTuple):
    function: Function  # without its noise; NaN where it fails
    bounds: Array
    best: Array
    constraint: Function | None = None  # feasible where it is not above 0
    noise: float = 0

    def regret(self, x: Array) -> float:
        """It is infinite where the point fails or is infeasible."""
        if self.constraint and self.constraint(x) > 0:
            return np.inf
        return float(np.nan_to_num(self.function(x) - self.function(self.best), nan=np.inf))


def _classic(function: Function, low: Any, high: Any, near: Any) -> Callable[[int], Dear]:
    """`near` is the optimum to a few digits."""
    bounds = np.column_stack(np.broadcast_arrays(low, high, near)[:2]).astype(float)

    @cache
    def best() -> Array:
        found = minimize(function, near, method="Nelder-Mead", tol=1e-12)
        return np.array(found.x if found.fun < function(np.array(near, float)) else near, float)

    return lambda run: Dear(function, bounds, best())


def _bbob(number: int, dim: int) -> Callable[[int], Dear]:
    def make(run: int) -> Dear:
        import ioh

        problem: Any = ioh.get_problem(number, run % 15 + 1, dim)
        return Dear(problem, np.tile([-5.0, 5], (dim, 1)), np.array(problem.optimum.x))

    return make


def branin(x: Array) -> Any:
    valley = x[1] - 5.1 / (4 * np.pi**2) * x[0] ** 2 + 5 / np.pi * x[0] - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10


def goldstein_price(x: Array) -> Any:
    s, d = x[0] + x[1], 2 * x[0] - 3 * x[1]
    return (1 + (s + 1) ** 2 * (19 - 14 * s + 3 * s * s)) * (30 + d * d * (18 - 16 * d + 3 * d * d))


def camel(x: Array) -> Any:
    a, b = x
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + 4 * (b**2 - 1) * b**2


def _hartmann(widths: Any, centres: Any) -> Function:
    widths, centres = np.array(widths), np.array(centres) / 1e4
    return lambda x: -np.exp(-(widths * (x - centres) ** 2).sum(axis=1)) @ [1, 1.2, 3, 3.2]


hartmann3 = _hartmann(
    [[3, 10, 30], [0.1, 10, 35]] * 2,
    [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]],
)
hartmann6 = _hartmann(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ],
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ],
)


def shekel(x: Array) -> Any:
    centres = np.array([[4] * 4, [1] * 4, [8] * 4, [6] * 4, [3, 7] * 2])
    return -(1 / (((x - centres) ** 2).sum(axis=1) + np.array([0.1, 0.2, 0.2, 0.4, 0.4]))).sum()


def rosenbrock(x: Array) -> Any:
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def ackley(x: Array) -> Any:
    return -20 * np.exp(-0.2 * np.sqrt(np.mean(x * x))) - np.exp(np.cos(2 * np.pi * x).mean())


def levy(x: Array) -> Any:
    w = (x - 1) / 4
    inner = (w[:-1] ** 2 * (1 + 10 * np.sin(np.pi * w[:-1] + np.pi + 1) ** 2)).sum()
    return np.sin(np.pi * w[0]) ** 2 + inner + w[-1] ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2)


def griewank(x: Array) -> Any:
    return x @ x / 4000 - np.cos(x / np.sqrt(np.arange(1, len(x) + 1))).prod()


def styblinski_tang(x: Array) -> Any:
    return (x**4 - 16 * x**2 + 5 * x).sum() / 2


def zakharov(x: Array) -> Any:
    s = np.arange(1, len(x) + 1) @ x / 2
    return x @ x + s**2 + s**4


def powell(x: Array) -> Any:
    a, b, c, d = x.reshape(-1, 4).T
    return ((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4).sum()


def _hares_and_lynxes(rates: Array) -> Array:
    """The logarithms of Lotka and Volterra's two populations, by a symplectic rule."""
    (a, b, c, d), u, v, path = np.exp(rates).tolist(), 0.5, -0.3, []
    for _ in range(60):
        u += 0.1 * (a - b * np.exp(min(v, 6)))
        v += 0.1 * (d * np.exp(min(u, 6)) - c)
        path.append((u, v))
    return np.array(path[4::5])


_RATES = np.log([1.1, 0.9, 0.8, 0.6])
_COUNTS = _hares_and_lynxes(_RATES)
_INPUTS = np.random.default_rng(0).uniform(-1, 1, (40, 3))
_TARGETS = np.sin(_INPUTS @ [[3, 0], [1, 2], [0, 1]]).sum(axis=1) + np.random.default_rng(1).normal(
    0, 0.1, 40
)


def ode_fit(x: Array) -> Any:
    return ((_hares_and_lynxes(x) - _COUNTS) ** 2).sum()


def ridge_tuning(x: Array) -> Any:
    """The leave-one-out error of kernel ridge regression, by the logarithms of its settings."""
    scaled = _INPUTS * 10 ** x[:3]
    kernel = np.exp(-(((scaled[:, None] - scaled) ** 2).sum(axis=2)))
    inverse = np.linalg.inv(kernel + 10 ** x[3] * np.eye(len(kernel)))
    return np.mean((inverse @ _TARGETS / inverse.diagonal()) ** 2)


def _mixing(dim: int, run: int, decades: float) -> Array:
    rotation = np.linalg.qr(np.random.default_rng([dim, run]).normal(size=(dim, dim)))[0]
    return np.asarray(np.logspace(0, decades, dim)[:, None] * rotation)


def _own(function: Function, dim: int, **more: Any) -> Dear:
    return Dear(function, np.tile([-2.0, 2], (dim, 1)), np.zeros(dim), **more)


def noisy_bowl(run: int) -> Dear:
    mixing = _mixing(6, run, 0.5)
    return _own(lambda x: np.sqrt(1 + ((mixing @ x) ** 2).sum()), 6, noise=0.05)


def failing_valley(run: int) -> Dear:
    mixing = _mixing(4, run, 0.7)

    def function(x: Array) -> Any:
        z = mixing @ x
        return np.nan if x[0] + x[1] > 0.3 or x[2] < -1 else (np.expm1(z / 3) - z / 3).sum()

    return _own(function, 4)


def in_a_ball(run: int) -> Dear:
    """The optimum is on the ball's surface."""
    mixing = _mixing(5, run, 0.5)
    normal = mixing[0]
    return _own(
        lambda x: np.log(np.cosh(mixing @ x)).sum() + 2 * normal @ x,
        5,
        constraint=lambda x: x @ x - 4 * normal @ x,
    )


def few_that_matter(run: int) -> Dear:
    """Its variables matter less and less, as the settings of a real program do."""
    weights = np.random.default_rng(run).permutation(np.logspace(0, -3, 16))
    return _own(lambda x: np.log1p(weights @ (x * x + np.sin(x + np.roll(x, 1)) ** 2)), 16)


PROBLEMS: dict[str, Callable[[int], Dear]] = {
    "Branin": _classic(branin, [-5, 0], [10, 15], [np.pi, 2.275]),
    "Goldstein-Price": _classic(goldstein_price, -2, 2, [0, -1]),
    "camel": _classic(camel, [-3, -2], [3, 2], [0.0898, -0.7126]),
    "Hartmann 3": _classic(hartmann3, 0, 1, [0.1146, 0.5556, 0.8525]),
    "Hartmann 6": _classic(hartmann6, 0, 1, [0.2017, 0.15, 0.4769, 0.2753, 0.3117, 0.6573]),
    "Shekel": _classic(shekel, 0, 10, [4] * 4),
    "Rosenbrock": _classic(rosenbrock, -5, 10, [1] * 4),
    "Ackley": _classic(ackley, -32, 32, [0] * 5),
    "Levy": _classic(levy, -10, 10, [1] * 8),
    "Griewank": _classic(griewank, -600, 600, [0] * 10),
    "Styblinski-Tang": _classic(styblinski_tang, -5, 5, [-2.9035] * 4),
    "Zakharov": _classic(zakharov, -5, 10, [0] * 6),
    "Powell": _classic(powell, -4, 5, [0] * 12),
    **{
        f"BBOB f{number}": _bbob(number, dim)
        for number, dim in {2: 5, 6: 4, 7: 3, 10: 3, 13: 4, 14: 20, 15: 5, 17: 6, 21: 3}.items()
    },
    "ODE fit": _classic(ode_fit, -2, 1.5, _RATES),
    "ridge tuning": _classic(ridge_tuning, [-2, -2, -2, -9], 1, [-0.38, -0.58, -0.53, -6.8]),
    "noisy bowl": noisy_bowl,
    "failing valley": failing_valley,
    "in a ball": in_a_ball,
    "few that matter": few_that_matter,
}


def dear(name: str, run: int) -> Dear:
    problem = PROBLEMS[name](run)
    low, high = problem.bounds.T
    width, rng = high - low, np.random.default_rng([run, *name.encode()])
    least = np.maximum(-MOVE * width, problem.best + MARGIN * width - high)
    most = np.minimum(MOVE * width, problem.best - MARGIN * width - low)
    return problem._replace(bounds=problem.bounds + rng.uniform(least, most)[:, None])
