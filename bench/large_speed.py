"""The time and memory of `auto` with thousands of variables, on vectorised objectives."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np

import gpa
from bench.common import Array, medians, python, seconds, table

DIM, EACH, PEER_EVALS = 1000, 300, 12_000  # a peer's time for an evaluation is the same all along
GROWTH_EACH = 100


def objectives(dim: int) -> dict[str, Callable[[Array], Array]]:
    """Each makes a few passes over the array. They draw different searches."""
    best, weights = np.random.default_rng(1).uniform(-4, 4, dim), np.logspace(0, 6, dim)

    def rosenbrock(x: Array) -> Array:
        return np.sum(100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2, axis=1)

    return {
        "ellipsoid": lambda x: ((x - best) ** 2 * weights).sum(axis=1),
        "absolute values": lambda x: abs(x - best).sum(axis=1),
        "running sums": lambda x: ((x - best).cumsum(axis=1) ** 2).sum(axis=1),
        "running sums in tens": lambda x: (
            (x - best).reshape(len(x), -1, 10).cumsum(axis=2) ** 2
        ).sum(axis=(1, 2)),
        "Rosenbrock": rosenbrock,
    }


def _auto(f: Callable[[Array], Array], dim: int, evals: int) -> int:
    bounds = np.tile([-5.0, 5.0], (dim, 1))
    return gpa.minimize(f, bounds, seed=1, max_evals=evals, vectorized=True).nfev


def beside_peers() -> str:
    from bench import peers

    def cost(run: Callable[[int], int], evals: int) -> float:
        return seconds(partial(run, evals)) / evals * 1e6

    rows = []
    for name, f in objectives(DIM).items():
        _auto(f, DIM, DIM)
        measures = {
            "auto": partial(cost, partial(_auto, f, DIM), EACH * DIM),
            "fcmaes": partial(cost, partial(peers.fcmaes_batch, f, DIM), PEER_EVALS),
            "pycma": partial(cost, partial(peers.pycma_diagonal, f, DIM), PEER_EVALS // 10),
        }
        ours, *theirs = medians(measures, 5).values()
        rows.append([name, f"{ours:.3g}", *(f"{t:.3g} (**{t / ours:.1f}×**)" for t in theirs)])
    return table([f"µs per evaluation, n = {DIM}", "`auto`", "fcmaes's DE", "diagonal pycma"], rows)


def _megabytes(field: str) -> float:
    return int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0]) / 1024


def own_costs(name: str, dim: int) -> tuple[float, float]:
    """The µs for an evaluation outside the objective, and the MB that the run adds at its peak."""
    f, inside = objectives(dim)[name], 0.0

    def clocked(x: Array) -> Array:
        nonlocal inside
        began = perf_counter()
        values = f(x)
        inside += perf_counter() - began
        return values

    _auto(f, dim, 2)  # which imports all that a run needs
    before = _megabytes("VmRSS")
    whole = seconds(partial(_auto, clocked, dim, GROWTH_EACH * dim))
    return (whole - inside) / (GROWTH_EACH * dim) * 1e6, _megabytes("VmHWM") - before


def growth() -> str:
    def cells(small: float, large: float) -> str:
        return f"{small:.3g}, {large:.3g} (**{large / small:.1f}×**)"

    program = "from bench.large_speed import own_costs; print(list(own_costs({!r}, {})))".format
    rows = [
        [name, *map(cells, *(json.loads(python(program(name, n))) for n in (DIM, 10 * DIM)))]
        for name in objectives(DIM)
    ]
    return table([f"n = {DIM:,} and {10 * DIM:,}", "own µs per evaluation", "MB"], rows)
