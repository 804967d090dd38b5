"""How time and memory grow with the dimension and with the length of a run.

python -m bench.scaling
"""

import gpa
from bench import races
from bench.common import peak_megabytes, show, table

RUN = """
import gpa, numpy as np
gpa.minimize(lambda x: np.einsum("ij,ij->i", x, x), [(-5, 5)] * {dim}, "{method}", seed=1,
             vectorized=True, max_evals={evals})
"""
DIMS = (100, 1000, 10_000)


def by_dimension() -> str:
    rows = []
    for name, method in gpa.METHODS.items():
        if name == "cmaes":  # it learns n^2 covariances
            continue
        # These default populations grow with n too, so they are given the others' size.
        settings = {"pop_size": 60} if name in ("lshade", "mlshade", "lsrtde") else {}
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


if __name__ == "__main__":
    show(by_dimension(), by_length())
