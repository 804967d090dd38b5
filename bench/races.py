"""gpa against its peers, in microseconds per evaluation."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pygmo

import gpa
from bench import peers
from bench.common import timed
from gpa.problems import cec2013, soco

Runner = Callable[[int], int]  # makes about so many evaluations, and returns how many


class Race(NamedTuple):
    path: str
    ours: float
    peer: str
    theirs: float

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


def per_evaluation(runners: Mapping[str, Runner], evals: int, repeats: int = 5) -> dict[str, float]:
    def checked(name: str) -> None:
        made = runners[name](evals)
        if abs(made - evals) > 0.03 * evals:
            raise RuntimeError(f"{name} made {made} evaluations, not {evals}")

    times = timed({name: partial(checked, name) for name in runners}, repeats)
    return {name: time / evals * 1e6 for name, time in times.items()}


def ours(method: gpa.Method, f: Any, dim: int | None = None, **options: Any) -> Runner:
    bounds = None if dim is None else np.tile([-5.0, 5.0], (dim, 1))
    return lambda evals: method.minimize(f, bounds, seed=1, max_evals=evals, **options).nfev


def race(
    path: str, runner: Runner, rivals: Mapping[str, Runner], evals: int, repeats: int = 9
) -> Race:
    """Against the fastest rival, which a short heat picks out."""
    runner(60)
    if len(rivals) > 1:
        heat = per_evaluation(rivals, evals // 10, repeats=2)
        print(f"{path}, heat:", {name: round(time, 2) for name, time in heat.items()}, flush=True)
        rivals = {name: rivals[name] for name in heat if heat[name] < 2 * min(heat.values())}
    times = per_evaluation({"gpa": runner, **rivals}, evals, repeats)
    fastest = min(rivals, key=times.__getitem__)
    return Race(path, times["gpa"], fastest, times[fastest])


def built_in_rows() -> Iterator[tuple[str, Runner, dict[str, Runner], int]]:
    """The arguments of each race."""
    for dim in (50, 500):
        peer: dict[str, Runner] = {"pygmo `de`": partial(peers.pygmo_de, pygmo.rastrigin(dim))}
        yield f"Rastrigin, rand/1/exp, n = {dim}", ours(gpa.DE(CR=0.5), soco(4, dim)), peer, 60_000
    problem, theirs = soco(3, 500), pygmo.rosenbrock(500)
    peer = {"pygmo `de`": partial(peers.pygmo_de, theirs, variant=peers.RAND_1_BIN)}
    binomial = ours(gpa.DE(CR=0.5, crossover="bin"), problem)
    yield "Rosenbrock, rand/1/bin, n = 500", binomial, peer, 18_000
    peer = {"pygmo `pso_gen`": partial(peers.pygmo_pso, theirs)}
    yield "Rosenbrock, PSO, n = 500", ours(gpa.PSO(pop_size=60), problem), peer, 18_000


def built_in() -> Iterator[Race]:
    return (race(*row) for row in built_in_rows())


def cec(dim: int) -> list[Race]:
    races = []
    for function in range(1, 29):
        peer = {"pygmo `de`": partial(peers.pygmo_de, pygmo.cec2013(function, dim))}
        # As many generations as the peer does in a tenth of a second, and at least 20.
        [cost] = per_evaluation(peer, 120, repeats=1).values()
        evals = 60 * max(20, int(1e5 / cost / 60))
        races.append(
            race(f"f{function}", ours(gpa.DE(CR=0.5), cec2013(function, dim)), peer, evals, 3)
        )
    return races


def dot(x: Any) -> Any:
    return x.dot(x)


def sphere(x: Any) -> Any:
    return np.einsum("ij,ij->i", x, x)


def black_box() -> Iterator[Race]:
    rivals: dict[str, Runner] = {name: partial(run, dot, 50) for name, run in peers.EACH.items()}
    yield race("Python `x.dot(x)`, GPALS-DE, n = 50", ours(gpa.GPALS_DE(), dot, 50), rivals, 60_000)
    for dim in (50, 500):
        rivals = {name: partial(run, sphere, dim) for name, run in peers.BATCH.items()}
        runner = ours(gpa.GPALS_DE(), sphere, dim, vectorized=True)
        yield race(f"NumPy sphere, GPALS-DE, n = {dim}", runner, rivals, 60_000)
    # minionpy has no SHADE of its own; it is its L-SHADE without the shrinking.
    for name, method, last in (("SHADE", gpa.SHADE, 60), ("L-SHADE", gpa.LSHADE, 4)):
        rivals = {
            "minionpy": partial(
                peers.minion_batch, sphere, 50, algorithm="LSHADE", minimum_population_size=last
            )
        }
        runner = ours(method(pop_size=60), sphere, 50, vectorized=True)
        yield race(f"NumPy sphere, {name}, n = 50", runner, rivals, 30_000)


def objective_alone(vectorized: bool) -> tuple[float, float]:
    """GPALS-DE's time per evaluation at n = 50, and that of a bare loop over the objective."""

    def bare(evals: int) -> int:
        for x in calls * (evals // 60):
            f(x)
        return evals

    rows = np.random.default_rng(1).random((60, 50))
    f, calls = (sphere, [rows]) if vectorized else (dot, list(rows))
    runners = {"gpa": ours(gpa.GPALS_DE(), f, 50, vectorized=vectorized), "bare": bare}
    times = per_evaluation(runners, 60_000, 15)
    return times["gpa"], times["bare"]
