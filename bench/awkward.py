"""Easy problems in awkward forms: how often `auto` ends far away, and whether it knows.

    python -m bench.awkward

Each form dresses one rotated bowl, whose values reach about 10,000 in the box [-5, 5]^n.
"""

import warnings
from collections.abc import Callable
from itertools import product
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

import gpa
from bench.common import Array, publish, table
from bench.trials import each

DIMS, RUNS, PER_VARIABLE, BATCHES = (3, 6, 10), 3, 200, (1, 8)
FAR = 0.05  # above the least value of the plain bowl, unless a form's values cannot show that


class Bowl:
    """It has a plane that cuts off its minimum, for the forms that need one."""

    def __init__(self, dim: int, seed: int) -> None:
        self.dim, self.rng = dim, np.random.default_rng([dim, seed])
        self.centre, normal = self.rng.uniform(-3, 3, dim), self.rng.normal(size=dim)
        rotation = np.linalg.qr(self.rng.normal(size=(dim, dim)))[0]
        self.matrix = np.logspace(0, 1, dim)[:, None] * rotation
        self.normal = normal / np.linalg.norm(normal) * np.sign(normal @ self.centre)
        self.box = np.tile([-5.0, 5], (dim, 1))
        self.inverse = np.linalg.inv(self.matrix.T @ self.matrix)
        self.least_on_plane = 1 / (self.normal @ self.inverse @ self.normal)

    def z(self, x: Array) -> Array:
        return np.asarray(self.matrix @ (x - self.centre))

    def __call__(self, x: Array) -> float:
        return float(self.z(x) @ self.z(x))

    def beyond(self, x: Array) -> float:
        return float(self.normal @ (x - self.centre) + 1)


class Form(NamedTuple):
    function: Callable[[Array], Any]
    bounds: Array
    gap: Callable[[Array], float]  # of a point, in units of what counts as far
    options: Any = MappingProxyType({})


def digits(value: float, count: int) -> float:
    return float(f"{value:.{count}g}")


def values(dress: Callable[[float], Any], far: float = FAR) -> Callable[[Bowl], Form]:
    return lambda b: Form(lambda x: dress(b(x)), b.box, lambda x: b(x) / far)


def noisy(size: float, share: float = 0, **options: Any) -> Callable[[Bowl], Form]:
    """A run that ends within ten deviations of the noise is not far."""
    return lambda b: Form(
        lambda x: b(x) + (size + share * b(x)) * b.rng.normal(),
        b.box,
        lambda x: b(x) / max(FAR, 10 * size),
        options,
    )


def variables(scale: Callable[[Bowl], Any], offset: float = 0) -> Callable[[Bowl], Form]:
    def form(b: Bowl) -> Form:
        units = np.broadcast_to(scale(b), b.dim)
        bounds = offset + b.box * units[:, None]
        return Form(
            lambda x: b((x - offset) / units), bounds, lambda x: b((x - offset) / units) / FAR
        )

    return form


def boxed(make: Callable[[Bowl], Any], **options: Any) -> Callable[[Bowl], Form]:
    def form(b: Bowl) -> Form:
        given = {name: np.full(b.dim, value) for name, value in options.items()}
        return Form(b, np.broadcast_to(make(b), (b.dim, 2)), lambda x: b(x) / FAR, given)

    return form


def rates(low: float, high: float) -> Callable[[Bowl], Form]:
    return lambda b: Form(
        lambda x: b(np.log10(x)), np.tile([low, high], (b.dim, 1)), lambda x: b(np.log10(x)) / FAR
    )


def points(dress: Callable[[Array], Array]) -> Callable[[Bowl], Form]:
    """For a program that rounds its input."""
    return lambda b: Form(lambda x: b(dress(x)), b.box, lambda x: b(x) / FAR)


def shaped(shape: Callable[[Array], Any], far: float = FAR) -> Callable[[Bowl], Form]:
    return lambda b: Form(lambda x: shape(b.z(x)), b.box, lambda x: b(x) / far)


def failing(fails: Callable[[Bowl, Array], Any], value: float = np.nan) -> Callable[[Bowl], Form]:
    return lambda b: Form(lambda x: value if fails(b, x) else b(x), b.box, lambda x: b(x) / FAR)


def cut(make: Callable[[Bowl], tuple[Any, Any]]) -> Callable[[Bowl], Form]:
    """From the objective and the constraints that keep a point behind the plane."""

    def form(b: Bowl) -> Form:
        function, constraints = make(b)
        return Form(
            function,
            b.box,
            lambda x: abs(b(x) - b.least_on_plane) / FAR,
            {"constraints": constraints},
        )

    return form


def cliff(beyond: Callable[[float], float]) -> Callable[[Bowl], Form]:
    return cut(lambda b: (lambda x: b(x) if b.beyond(x) <= 0 else beyond(b(x)), None))


def limited(dress: Callable[[float], float], low: float = -np.inf) -> Callable[[Bowl], Form]:
    return cut(lambda b: (b, NonlinearConstraint(lambda x: dress(b.beyond(x)), low, dress(0))))


def plane(b: Bowl, equal: bool) -> LinearConstraint:
    level = b.normal @ b.centre - 1
    return LinearConstraint(b.normal, level if equal else -np.inf, level)


def whole(count: Callable[[int], int], spread: int = 1) -> Callable[[Bowl], Form]:
    def form(b: Bowl) -> Form:
        flags = np.arange(b.dim) < count(b.dim)
        units = np.where(flags, spread, 1)
        b.centre = np.where(flags, np.rint(b.centre * units) / units, b.centre)
        return Form(
            lambda x: b(x / units),
            b.box * units[:, None],
            lambda x: b(x / units) / FAR,
            {"integrality": flags},
        )

    return form


def idle(b: Bowl) -> Form:
    """Two more variables have no effect."""
    return Form(lambda x: b(x[2:]), np.tile([-5.0, 5], (b.dim + 2, 1)), lambda x: b(x[2:]) / FAR)


def _flaky(b: Bowl, x: Array) -> bool:
    return bool(np.sin(1e7 * x.sum()) > 0.95)


FORMS: dict[str, dict[str, Callable[[Bowl], Form]]] = {
    "offsets and units of the value": {
        "plain": values(lambda f: f),
        "plus 1e6": values(lambda f: f + 1e6),
        "plus 1e10": values(lambda f: f + 1e10),
        "less 1e12": values(lambda f: f - 1e12),
        "cancelled 1e9": values(lambda f: (f + 1e9) - 1e9),
        "times 1e-30": values(lambda f: f * 1e-30),
        "times 1e30": values(lambda f: f * 1e30),
        "logarithm": values(lambda f: np.log(f + 1e-3)),
        "exponential": values(lambda f: np.exp(min(f / 10, 700))),
    },
    "units and boxes": {
        "tiny": variables(lambda b: 1e-12),
        "huge": variables(lambda b: 1e9),
        "mixed": variables(lambda b: 10.0 ** b.rng.integers(-9, 10, b.dim)),
        "one large": variables(lambda b: np.r_[1e6, np.ones(b.dim - 1)]),
        "about 1e6": variables(lambda b: 1, 1e6),
        "about 1e9": variables(lambda b: 1, 1e9),
        "±1e3": boxed(lambda b: [-1e3, 1e3]),
        "±1e6": boxed(lambda b: [-1e6, 1e6]),
        "±1e12": boxed(lambda b: [-1e12, 1e12]),
        "±1e9 with x0": boxed(lambda b: [-1e9, 1e9], x0=1.0),
        "lopsided": boxed(lambda b: [-4, 1e5]),
        "x0 in a corner": boxed(lambda b: [-5, 5], x0=5.0),
        "minimum in a corner": boxed(lambda b: b.centre[:, None] + [0, 10]),
        "rates": rates(1e-5, 1e5),
        "idle variables": idle,
    },
    "rounding": {
        "single precision": values(lambda f: np.float32(f + 10)),
        "six digits": values(lambda f: digits(f + 10, 6)),
        "four digits": values(lambda f: digits(f + 1, 4)),
        "three digits, no offset": values(lambda f: digits(f, 3)),
        "three decimals": values(lambda f: round(f, 3)),
        "six digits, scaled": values(lambda f: digits(f + 100, 6) / 3.7),
        "sum of rounded": shaped(lambda z: sum(digits(v * v + np.pi, 6) for v in z)),
        "single-precision input": points(lambda x: x.astype(np.float32).astype(float)),
        "input to four decimals": points(lambda x: x.round(4)),
    },
    "noise": {
        "1e-9": noisy(1e-9),
        "1e-4": noisy(1e-4),
        "0.01": noisy(0.01),
        "0.01, declared": noisy(0.01, noisy=True),
        "1, declared": noisy(1, noisy=True),
        "1% of the value": noisy(0, 0.01),
        "ripples": shaped(lambda z: z @ z + 1e-3 * np.sin(1e5 * z).sum()),
    },
    "kinks and plateaus": {
        "cone": values(np.sqrt),
        "cusp": values(lambda f: f**0.25),
        "absolute values": shaped(lambda z: abs(z).sum()),
        "largest": shaped(lambda z: abs(z).max()),
        "one ridge": shaped(lambda z: z @ z + 20 * abs(z[-1])),
        "quartic": shaped(lambda z: (z**4).sum()),
        "saturating": values(lambda f: np.tanh(f / 300)),
        "flat top": values(lambda f: min(f, 1500)),
        "stairs": values(np.floor, far=1),
    },
    "failures": {
        "half the box": failing(lambda b, x: b.beyond(x) > 1.5),
        "the middle": failing(lambda b, x: abs(x).max() < 0.5 * abs(b.centre).max()),
        "outside a ball": failing(
            lambda b, x: np.linalg.norm(x - b.centre) > 2 * b.dim**0.5, np.inf
        ),
        "at random": failing(_flaky),
        "edge, NaN": cliff(lambda f: np.nan),
        "edge, 1e10": cliff(lambda f: 1e10),
        "edge, plus 1e6": cliff(lambda f: f + 1e6),
    },
    "constraints": {
        "linear": cut(lambda b: (b, plane(b, False))),
        "linear equality": cut(lambda b: (b, plane(b, True))),
        "nonlinear": limited(np.expm1),
        "equality": limited(np.expm1, 0),
        "tiny": limited(lambda c: 1e-12 * c),
        "six digits": limited(lambda c: digits(c + 100, 6)),
        "clipped": limited(lambda c: max(c, 0)),
        "with a rounded value": cut(lambda b: (lambda x: digits(b(x), 6), plane(b, False))),
    },
    "integers": {
        "one": whole(lambda dim: 1),
        "half": whole(lambda dim: dim // 2),
        "all": whole(lambda dim: dim),
        "half, of 1,001 values": whole(lambda dim: dim // 2, 100),
    },
}


def awkward_run(task: tuple[str, str, int, int, int, int]) -> list[Any]:
    """The gap, and `converged`."""
    kind, name, dim, run, batch, numerics = task
    function, bounds, gap, options = FORMS[kind][name](Bowl(dim, run))
    options = dict(options) | {"seed": run, "max_evals": PER_VARIABLE * dim, "numerics": numerics}
    with warnings.catch_warnings(action="ignore"):
        result = gpa.Auto(batch=batch).minimize(function, bounds, **options)
    return [float(gap(result.x)) if result.success else np.inf, bool(result.converged)]


def outcomes(kind: str, batch: int, numerics: int = gpa.NUMERICS) -> Array:
    """Indexed by form, run, and then the gap (0) or `converged` (1)."""
    tasks = [(kind, *rest, batch, numerics) for rest in product(FORMS[kind], DIMS, range(RUNS))]
    found = each(awkward_run, tasks, ours=numerics == gpa.NUMERICS)
    return np.array(found, float).reshape(len(FORMS[kind]), -1, 2)


def _row(label: str, kinds: list[str]) -> list[str]:
    def gathered(batch: int, numerics: int = gpa.NUMERICS) -> Array:
        return np.concatenate([outcomes(kind, batch, numerics) for kind in kinds])

    new, old = (np.array([gathered(batch, v) for batch in BATCHES]) for v in (gpa.NUMERICS, 2))
    far, converged = ~(new[..., 0] <= 1), new[..., 1] > 0
    shares = (
        (~(old[..., 0] <= 1)).mean(axis=(1, 2)),
        far.mean(axis=(1, 2)),
        (far & converged).mean(axis=(1, 2)),
        (~far & converged).sum(axis=(1, 2)) / (~far).sum(axis=(1, 2)),
    )
    return [
        label,
        str(new.shape[1]),
        *(" / ".join(f"{100 * s:.1f}" for s in pair) for pair in shares),
    ]


if __name__ == "__main__":
    rows = [*(_row(kind, [kind]) for kind in FORMS), _row("**all**", list(FORMS))]
    header = [
        "% of runs, with `batch` 1 / 8",
        "forms",
        "far under numerics 2",
        "far",
        "far, but `converged`",
    ]
    publish("results.md", "awkward", table([*header, "`converged`, of the others"], rows))
