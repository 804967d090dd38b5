"""How often intervals cover the truth, what they cost, and how often a sound fit gets a warning.

    python -m bench.intervals [DATA_SETS]

It needs lmfit and iminuit.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import gpa
from bench.common import Array, machine, publish, table

DATA_SETS, TIMED, PER_VARIABLE, LEVEL = 500, 50, 200, 0.95


class Model(NamedTuple):
    curve: Callable[[Array, Array], Array]
    places: Array
    truth: list[float]
    bounds: list[tuple[float, float]]
    noise: float


def _dose(p: Array, t: Array) -> Array:
    return np.asarray(320 / p[2] * p[0] / (p[0] - p[1]) * (np.exp(-p[1] * t) - np.exp(-p[0] * t)))


MODELS = {
    "decay": Model(
        lambda p, t: p[0] * np.exp(-p[1] * t) + p[2],
        np.linspace(0, 5, 40),
        [3, 0.7, 0.5],
        [(0.01, 100), (0.01, 20), (-20, 20)],
        0.1,
    ),
    "saturation": Model(
        lambda p, s: p[0] * s / (p[1] + s),
        np.array([0.25, 0.5, 1, 2, 4, 8]),
        [10, 3],
        [(0.1, 1000), (0.01, 1000)],
        0.5,
    ),
    "dose": Model(
        _dose,
        np.array([0.25, 0.5, 1, 2, 3.5, 5, 7, 9, 12, 24]),
        [1.5, 0.08, 32],
        [(0.3, 10), (0.01, 0.25), (5, 200)],
        0.3,
    ),
    "peak": Model(
        lambda p, x: p[0] * np.exp(-((x - p[1]) ** 2) / (2 * p[2] ** 2)) + p[3],
        np.linspace(0, 10, 100),
        [2, 4, 0.8, 1],
        [(0, 20), (0, 10), (0.2, 5), (-10, 10)],
        0.3,
    ),
    "growth": Model(
        lambda p, t: p[0] / (1 + np.exp(-p[1] * (t - p[2]))),
        np.linspace(0, 10, 20),
        [10, 0.8, 7],
        [(1, 200), (0.05, 10), (0, 30)],
        0.4,
    ),
}
KINDS = {
    "not converged": "has not converged",
    "on a bound": "outside the bounds",
    "not determined": "The data ",
    "not measured": "No deviation",
    "another minimum": "as good",
    "correlated residuals": "are correlated",
    "failures": "near the answer failed",
}


def _normal(p: Array, y: Array) -> float:
    return float(len(y) * np.log(p[1]) + ((y - p[0]) ** 2).sum() / (2 * p[1] ** 2))


def _weibull(p: Array, y: Array) -> float:
    scaled = y / p[1]
    return float(-(np.log(p[0] / p[1]) + (p[0] - 1) * np.log(scaled) - scaled ** p[0]).sum())


_TIMES = np.linspace(0, 10, 40)


def _rates(p: Array) -> Array:
    return np.asarray(
        p[0] * np.exp(-((_TIMES - p[1]) ** 2) / (2 * p[2] ** 2)) + p[3] * np.exp(-p[4] * _TIMES)
    )


_SIGNAL = np.array([30, 5, 0.7, 50, 0.2])
# A negative log-likelihood, what draws its data, and its bounds.
LIKELIHOODS: dict[str, tuple[Any, Any, list[tuple[float, float]]]] = {
    "exponential": (
        lambda p, y: p[0] * y.sum() - len(y) * np.log(p[0]),
        lambda r: r.exponential(1, 5),
        [(0.01, 100)],
    ),
    "normal": (_normal, lambda r: r.normal(3, 2, 15), [(-50, 50), (0.01, 50)]),
    "Weibull": (_weibull, lambda r: 4 * r.weibull(1.5, 25), [(0.1, 20), (0.1, 100)]),
    "counts": (
        lambda p, y: float((_rates(p) - y * np.log(_rates(p))).sum()),
        lambda r: r.poisson(_rates(_SIGNAL)),
        [(1, 200), (2, 8), (0.2, 3), (1, 500), (0.01, 2)],
    ),
}


class Counted:
    def __init__(self, function: Callable[[Array], Any]) -> None:
        self._function, self.calls = function, 0

    def __call__(self, x: Array) -> Any:
        self.calls += 1
        return self._function(x)


def _by_lmfit(residuals: Counted, model: Model) -> tuple[Array, Array, int]:
    """Its intervals of both kinds, and the evaluations for the second. It starts at the truth."""
    import lmfit

    start, names = lmfit.Parameters(), [f"p{j}" for j in range(len(model.truth))]
    for name, value, (low, high) in zip(names, model.truth, model.bounds, strict=True):
        start.add(name, value, min=low, max=high)
    fitter = lmfit.Minimizer(
        lambda p: residuals(np.array([p[name].value for name in names])), start
    )
    fit = fitter.minimize()
    x, stderr = (
        np.array([getattr(fit.params[n], key) for n in names], float) for key in ("value", "stderr")
    )
    before = residuals.calls
    try:
        found = lmfit.conf_interval(fitter, fit, sigmas=[LEVEL])
        profiled = np.array([[found[name][0][1], found[name][2][1]] for name in names])
    except (lmfit.minimizer.MinimizerException, ValueError):
        profiled = np.full((len(x), 2), np.nan)
    return _around(x, stderr, fit.nfree), profiled, residuals.calls - before


def _by_minos(
    function: Callable[[Array], float], x: Array, bounds: Any, height: float
) -> tuple[Array, int]:
    """Its intervals, and the evaluations that they take once `migrad` has converged."""
    from iminuit import Minuit

    minuit = Minuit(counted := Counted(function), x)
    minuit.errordef, minuit.limits = height / stats.chi2.ppf(LEVEL, 1), bounds
    before = minuit.migrad() and counted.calls
    errors = minuit.minos(cl=LEVEL).merrors.values()
    return np.array([[e.min + e.lower, e.min + e.upper] for e in errors]), counted.calls - before


def _around(x: Array, stderr: Array, dof: Any) -> Array:
    return np.asarray(x[:, None] + stats.t.ppf((1 + LEVEL) / 2, dof) * stderr[:, None] * [-1, 1])


def _gap(ours: Array, theirs: Array) -> float:
    """The largest difference between finite limits, as a share of the interval's width."""
    gaps = abs(ours - theirs) / np.diff(ours)
    return float(gaps.max(initial=0, where=np.isfinite(gaps)))


def fitted(name: str, seed: int) -> dict[str, Any]:
    model = MODELS[name]
    truth, rng = np.array(model.truth), np.random.default_rng([seed, *name.encode()])
    data = model.curve(truth, model.places) + rng.normal(0, model.noise, len(model.places))
    residuals = Counted(lambda p: model.curve(p, model.places) - data)
    fit = gpa.least_squares(residuals, model.bounds, seed=seed, max_evals=PER_VARIABLE * len(truth))
    profile = gpa.profile(residuals, model.bounds, fit)
    *theirs, cost = _by_lmfit(residuals, model)
    intervals = np.array([_around(fit.x, fit.stderr, fit.dof), profile.intervals, *theirs])
    found: dict[str, Any] = {
        "covers": (intervals[..., 0] <= truth) & (truth <= intervals[..., 1]),
        "warned": [any(words in text for text in fit.warnings) for words in KINDS.values()],
        "costs": [profile.nfev, cost],
        "gaps": [_gap(profile.intervals, theirs[1])],
    }
    if seed < TIMED:
        height = profile.threshold - fit.fun
        limits, cost = _by_minos(lambda p: (residuals(p) ** 2).sum(), fit.x, model.bounds, height)
        found["costs"].append(cost)
        found["gaps"].append(_gap(profile.intervals, limits))
    return found


def likelihood(name: str, seed: int) -> list[float]:
    function, draw, bounds = LIKELIHOODS[name]
    data = draw(np.random.default_rng([seed, *name.encode()]))
    result = gpa.minimize(
        function, bounds, args=(data,), seed=seed, max_evals=PER_VARIABLE * len(bounds)
    )
    profile = gpa.profile(function, bounds, result, args=(data,))
    limits, cost = _by_minos(
        lambda p: function(p, data), result.x, bounds, profile.threshold - result.fun
    )
    return [profile.nfev, cost, _gap(profile.intervals, limits)]


def main(count: str = str(DATA_SETS)) -> None:
    warnings.simplefilter("ignore")
    covers, costs, warned = [], [], []
    for name, model in MODELS.items():
        runs = [fitted(name, seed) for seed in range(int(count))]
        shares = np.mean([run["covers"] for run in runs], axis=0)
        cells = [f"{row.mean():.1%} ({row.min():.1%} to {row.max():.1%})" for row in shares]
        covers.append([f"{name}, {len(model.places)} points", *cells])
        warned.append(
            [name, *(f"{share:.1%}" for share in np.mean([run["warned"] for run in runs], axis=0))]
        )
        spent = np.mean([run["costs"] for run in runs[:TIMED]], axis=0)
        gap = np.max([min(run["gaps"]) for run in runs[:TIMED]])
        costs.append(
            [f"{name} (fit)", len(model.truth), *(f"{n:.0f}" for n in spent), f"{gap:.2%}"]
        )
    for name, (*_, bounds) in LIKELIHOODS.items():
        ours, minos, gaps = np.array(
            [likelihood(name, seed) for seed in range(min(TIMED, int(count)))]
        ).T
        costs.append(
            [
                f"{name} (likelihood)",
                len(bounds),
                f"{ours.mean():.0f}",
                "",
                f"{minos.mean():.0f}",
                f"{gaps.max():.2%}",
            ]
        )
    heads = ["", "gpa's `stderr`", "`gpa.profile`", "lmfit's `stderr`", "lmfit's `conf_interval`"]
    publish("results.md", "coverage", table(heads, covers), f"Each model had {count} data sets.")
    heads = [
        "",
        "variables",
        "`gpa.profile`",
        "lmfit's `conf_interval`",
        "iminuit's `minos`",
        "largest difference",
    ]
    publish("results.md", "costs", table(heads, costs), machine("lmfit", "iminuit"))
    publish("results.md", "warnings", table(["", *KINDS], warned))


if __name__ == "__main__":
    main(*sys.argv[1:])
