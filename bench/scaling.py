"""How time and memory grow with the dimension and with the length of a run.

python -m bench.scaling
"""

from functools import partial

import gpa
from bench import peers, races
from bench.common import peak_megabytes, publish, table
from gpa.problems import soco

RUN = """
import gpa, numpy as np
gpa.minimize(lambda x: np.einsum("ij,ij->i", x, x), [(-5, 5)] * {dim}, "{method}", seed=1,
             vectorized=True, max_evals={evals})
"""
DIMS = (100, 1000, 10_000)


def by_dimension() -> str:
    rows = []
    for name, method in gpa.METHODS.items():
        # L-SHADE's default population grows with n too, so it is given the others' size.
        settings = {"pop_size": 60} if "lshade" in name else {}
        settings |= {"primary_iterations": 50} if hasattr(method, "primary_iterations") else {}
        runners = {
            str(n): races.ours(method(**settings), races.sphere, n, vectorized=True) for n in DIMS
        }
        times = races.per_evaluation(runners, 12_000, repeats=3 if name == "auto" else 1)
        program = RUN.replace('"{method}"', "gpa.get_method({method!r}, **{settings})")
        peaks = [
            peak_megabytes(program.format(dim=n, method=name, settings=settings, evals=12_000))
            for n in (10, *DIMS[1:])
        ]
        rows.append(
            [
                f"`{name}`",
                *(f"{times[str(n)] / n * 1e3:.1f}" for n in DIMS),
                *(
                    f"{(peak - peaks[0]) / n * 1024:.1f}"
                    for peak, n in zip(peaks[1:], DIMS[1:], strict=True)
                ),
            ]
        )
    header = [*(f"ns, n = {n:,}" for n in DIMS), *(f"kB, n = {n:,}" for n in DIMS[1:])]
    return table(["per variable", *header], rows)


def by_length() -> str:
    growth = {
        name: [
            peak_megabytes(RUN.format(dim=10, method=name, evals=evals)) for evals in (10**5, 10**6)
        ]
        for name in gpa.METHODS
    }
    name, (usual, long) = max(growth.items(), key=lambda item: item[1][1] - item[1][0])
    return (
        f"Over a run ten times the usual length (n = 10), peak memory grows most for `{name}`: "
        f"from {usual:.1f} to {long:.1f} MB."
    )


def auto_overhead() -> str:
    """On a vectorised function that costs next to nothing, so that the time is the optimiser's."""
    rows = []
    for dim in (50, 200, 1000):
        runners = {}
        for name, problem in (("loose", soco(4, dim)), ("coupled", soco(6, dim))):
            runners[name] = races.ours(
                gpa.Auto(), lambda x, p=problem: p.kernel.evaluate(6 * x), dim, vectorized=True
            )
        if dim == 50:
            runners["peer"] = partial(
                peers.minion_batch, races.sphere, dim, algorithm="LSHADE", memory_size=6
            )
        times = races.per_evaluation(
            runners, (5000 if dim < 1000 else 3200) * dim, 3 if dim == 50 else 1
        )
        rows.append(
            [
                f"n = {dim}",
                *(f"{times[k]:.2f}" if k in times else "" for k in ("loose", "coupled", "peer")),
            ]
        )
    return table(
        ["µs per evaluation", "`auto`, Rastrigin", "`auto`, Ackley", "minionpy's L-SHADE, sphere"],
        rows,
    )


if __name__ == "__main__":
    publish("auto.md", "overhead", auto_overhead())
    publish("speed.md", "scaling", by_dimension(), by_length())
