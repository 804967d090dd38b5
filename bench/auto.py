"""The quality of `auto`, `cmaes` and `lsrtde`, beside other libraries' solvers.

    python -m bench.auto [TABLE ...]

All tables take about an hour on two cores, and the work resumes.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gpa
from bench.common import Array, headline, publish, show, table
from bench.suites import SUITES, TRAJECTORIES
from bench.trials import FLOOR, errors, record, share_of_targets
from gpa import study
from gpa.study.reporting import statistics

AUTO, VERSIONS = gpa.Auto(), (gpa.NUMERICS, 2)
# The best of lq-CMA-ES, SLSQP followed by lq-CMA-ES, and HCMA in COCO's archive of results.
ARCHIVED = {5: (0.50, 0.74, 0.92), 10: (0.40, 0.71, 0.87), 20: (0.36, 0.69, 0.80)}
PER_VARIABLE = (100, 1000, 10_000)


def _share(found: Array, when: int = 1) -> str:
    return f"{share_of_targets(found[..., when]):.3f}"


def _named(suite: str, chosen: Any) -> str:
    return ", ".join(f"f{f}" for f in np.array(SUITES[suite][1])[chosen]) or "none"


def _losses(suite: str, ours: Array, theirs: Array) -> str:
    pairs = zip(ours, theirs, strict=True)
    return _named(suite, [record(a[None], b[None]).losses > 0 for a, b in pairs])


def bbob() -> str:
    rows = []
    for dim, archived in ARCHIVED.items():
        found = [errors(AUTO, "bbob", dim, per * dim, 15) for per in PER_VARIABLE]
        old = [errors(AUTO, "bbob", dim, per * dim, 15, 2) for per in PER_VARIABLE]
        cells = [
            f"{_share(new)} ({_share(before)}, {best:.2f})"
            for new, before, best in zip(found, old, archived, strict=True)
        ]
        unsolved = _named("bbob", np.median(found[-1][..., 1], axis=1) > FLOOR)
        rows.append([f"n = {dim}", *cells, _share(found[-1], when=0), unsolved])
    budgets = [f"{per}·n" for per in PER_VARIABLE]
    return table(["", *budgets, "10000·n, stopped at 1000·n", "unsolved at 10000·n"], rows)


def budgets() -> str:
    sizes = 100, 150, 200, 300, 500, 700, 1000, 1500, 2000, 3000, 4500, 6000
    rows = [
        [title, *(_share(errors(AUTO, suite, 10, 10 * per, 10)) for per in sizes)]
        for title, suite in {"in the box": "bbob", "with an idle constraint": "idle bbob"}.items()
    ]
    return table(["n = 10", *(f"{per}·n" for per in sizes)], rows)


def large() -> str:
    ours = errors(AUTO, "bbob", 160, 160_000, 1)
    rows = [["`auto`", _share(ours), ""]]
    for rival in ("L-BFGS-B", "diagonal pycma"):
        theirs = errors(rival, "bbob", 160, 160_000, 1)
        rows.append([rival, _share(theirs), _named("bbob", 10 * theirs[:, 0, 1] < ours[:, 0, 1])])
    return table(["n = 160, 1000·n", "share of targets", "ten times nearer than `auto` on"], rows)


def cec2017() -> str:
    ours, rows = errors(AUTO, "cec2017", 30, 300_000, 5), list[list[Any]]()
    for rival, runs in (("L-SRTDE", 7), ("jSO", 5), ("ARRDE", 5)):
        theirs = errors(rival, "cec2017", 30, 300_000, runs)
        rows.append([rival, runs, record(ours, theirs), _losses("cec2017", ours, theirs)])
    wins, losses, ties = rows[0][2]
    headline("cec2017", f"better on {wins} functions, worse on {losses}, and level on {ties}")
    return table(["against", "its runs", "wins / losses / ties", "`auto` loses on"], rows)


def cec2011() -> str:
    rows = []
    for budget, runs in ((50_000, 7), (150_000, 5)):
        new, old = (errors(AUTO, "cec2011", 0, budget, runs, version) for version in VERSIONS)
        rows.append([f"{budget:,}", runs, record(new, old), _losses("cec2011", new, old)])
    return table(["evaluations", "runs", "against numerics 2", "loses on"], rows)


def trajectories() -> str:
    def quartiles(solver: Any, version: int, function: int, dim: int) -> str:
        found = errors(solver, "trajectories", dim, 100_000, 25, version, [function])[0, :, 1]
        low, middle, high = np.quantile(found, [0.25, 0.5, 0.75])
        return f"{middle:.2f} ({low:.2f} to {high:.2f})"

    solvers = {
        "`auto`": (AUTO, gpa.NUMERICS),
        "numerics 2": (AUTO, 2),
        "ARRDE": ("ARRDE", gpa.NUMERICS),
    }
    rows = [
        [name, dim, *(quartiles(*solver, function, dim) for solver in solvers.values())]
        for function, (name, dim) in enumerate(TRAJECTORIES.items())
    ]
    return table(["mission", "variables", *solvers], rows)


def _published(suite: str, dim: int) -> dict[str, list[float]]:
    keys = [(suite, function, dim) for function in SUITES[suite][1]]
    known = study.thesis_means().items()
    whole = {name: means for name, means in known if means.keys() >= set(keys)}
    return {name: [means[key] for key in keys] for name, means in whole.items()}


def soco() -> str:
    rows = []
    for dim, runs in ((50, 15), (100, 9), (200, 5), (500, 2)):
        new, old = (errors(AUTO, "soco", dim, 5000 * dim, runs, version) for version in VERSIONS)
        means = new[..., 1].mean(axis=1), old[..., 1].mean(axis=1), _published("soco", dim)["MOS"]
        solved = [int((np.array(mean) <= 1.001 * FLOOR).sum()) for mean in means]
        rows.append([f"n = {dim}", runs, *solved, record(new, old), _losses("soco", new, old)])
    solved_by = ["solved of 19", "by numerics 2", "by MOS"]
    return table(["SOCO", "runs", *solved_by, "against numerics 2", "loses on"], rows)


def cec2013() -> str:
    rows = []
    for dim, runs in ((30, 5), (50, 4)):
        new, old = (
            errors(AUTO, "cec2013", dim, 10_000 * dim, runs, version) for version in VERSIONS
        )
        rivals = _published("cec2013", dim)
        means = np.array([new[..., 1].mean(axis=1), *rivals.values()]).T
        ranks = statistics.friedman(
            [list(map(statistics.as_published, row)) for row in means]
        ).ranks
        best = int(ranks[1:].argmin())
        places = f"{ranks[0]:.2f} of {len(ranks)}", f"{ranks[1 + best]:.2f} ({list(rivals)[best]})"
        rows.append([f"n = {dim}", runs, *places, record(new, old), _losses("cec2013", new, old)])
    ranked = ["mean rank", "best published rank"]
    return table(["CEC-2013", "runs", *ranked, "against numerics 2", "loses on"], rows)


def named() -> str:
    duels = [
        (gpa.CMAES(), "pycma", "BBOB, n = 10, 3000·n", ("bbob", 10, 30_000), 5, 5),
        (gpa.LSRTDE(), "L-SRTDE", "CEC-2017, n = 30, 10000·n", ("cec2017", 30, 300_000), 4, 7),
    ]
    rows = []
    for method, rival, title, task, own_runs, runs in duels:
        ours, theirs = errors(method, *task, own_runs), errors(rival, *task, runs)
        shares = f"{_share(ours)} and {_share(theirs)}"
        rows.append(
            [
                f"`{method.name}` and {rival}",
                title,
                f"{own_runs} and {runs}",
                record(ours, theirs),
                shares,
            ]
        )
    return table(["", "suite", "runs", "wins / losses / ties", "shares of targets"], rows)


TABLES: dict[str, Callable[[], str]] = {
    make.__name__: make
    for make in (bbob, budgets, large, cec2011, cec2017, trajectories, soco, cec2013, named)
}
ONLY_SHOWN = "budgets", "large", "cec2011"

if __name__ == "__main__":
    for name in sys.argv[1:] or TABLES:
        (show if name in ONLY_SHOWN else partial(publish, "results.md", name))(TABLES[name]())
