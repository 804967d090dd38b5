"""Whether `Tuned` pays: its share of targets beside that of fixed settings chosen in hindsight.

    python -m bench.tuning [folder [DE] [PSO] [CE] [time]]

It takes under an hour on two cores, and resumes. The runs of `Tuned` are kept under a digest of its
source, so after a change only those are repeated, which takes a few minutes for one engine.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import gpa
from bench.common import ROOT, Array, machine, publish, show, table, timed
from bench.cross_entropy import CrossEntropy
from gpa import Continuous, Method, study
from gpa.problems import cec2013, soco
from gpa.study.reporting.blocks import SUITE_TITLES

TARGETS, RUNS = np.logspace(3, -8, 56), 3
SIZES = {"soco": (20, 50), "cec2013": (5, 10), "bbob": (5, 10)}
COLUMNS = [(suite, dim) for suite, dims in SIZES.items() for dim in dims]
SOURCES = "csrc/engines/tuner.c", "gpa/engines/tuned.py"
TIMED = "F", "CR", "w", "c1", "c2"
CE = "elite", "widening"
Setting = tuple[float, ...]


class Subject(NamedTuple):
    """An engine to tune. Its last start is a good one, and the others are poor."""

    make: Callable[..., Method]  # from a setting
    names: Sequence[str]  # of the numbers in a setting
    grid: Sequence[Setting]
    starts: Sequence[Setting]
    lopsided: Sequence[Continuous]  # ranges whose middle is a poor setting
    controls: Mapping[str, Method]


SUBJECTS = {
    "DE": Subject(
        lambda F, CR: gpa.DE(F=F, CR=CR),
        ("F", "CR"),
        [*product((0.2, 0.35, 0.5, 0.65, 0.8), (0.2, 0.8, 0.9, 0.97))],
        [(0.2, 0.2), (0.8, 0.8), (0.5, 0.9)],
        [Continuous("F", 0, 0.5), Continuous("CR", 0, 1)],
        {
            "GPALS-DE from (0.2, 0.2), in its drawn domain": gpa.GPALS_DE(F=0.2, CR=0.2),
            "fixed at that domain's corner, (0.375, 0.9)": gpa.DE(F=0.375, CR=0.9),
            "mSHADE, on the same operators": gpa.mSHADE(),
        },
    ),
    "PSO": Subject(
        lambda w, c1, c2: gpa.PSO(w=w, c1=c1, c2=c2),
        ("w", "c1", "c2"),
        [(w, c, c) for w, c in product((0.2, 0.5, 0.65, 0.8), (1, 1.5, 2))],
        [(0.2, 1, 1), (0.8, 2, 2), (0.5, 1.5, 1.5)],
        [Continuous("w", 0, 1), Continuous("c1", 0, 2), Continuous("c2", 0, 2)],
        {
            "GPALS-PSO from (0.2, 1, 1)": gpa.GPALS_PSO(w=0.2, c1=1, c2=1),
            "fixed at (0.5, 1.5, 1.5) with radius 4": gpa.PSO(radius=4),
        },
    ),
    "CE": Subject(
        lambda *setting: gpa.Fixed(CrossEntropy(), initial=dict(zip(CE, setting, strict=True))),
        CE,
        [*product((0.1, 0.3, 0.5), (1.0, 1.05, 1.15))],
        [(0.05, 0.7), (0.8, 1.4), (0.3, 1.05)],
        [],
        {},
    ),
}


class Unlearning(gpa.Tuned):
    """It dithers, and is pulled to the middle of the ranges, but takes no step of its own."""

    def _make_controller(self) -> Any:
        controller: Any = super()._make_controller()
        controller.engines[0].pace = 0.0
        return controller


def shares(folder: str, methods: Mapping[str, Method]) -> dict[str, list[Array]]:
    """For each method and column, the share of targets that it reaches on each function."""
    found: dict[str, list[Array]] = {label: [] for label in methods}
    for suite, dim in COLUMNS:
        out = f"{folder}/{suite}-{dim}"
        results = study.sweep(out=out, suite=suite, dims=dim, methods=methods, runs=RUNS)
        for label, column in found.items():
            groups = [runs for (own, _), runs in sorted(results.groups.items()) if own == label]
            errors = np.array([[run["error"] for run in runs] for runs in groups], float)
            column.append((errors[..., None] <= TARGETS).mean(axis=(1, 2)))
    return found


def tuned_methods(subject: Subject) -> Iterator[tuple[str, Method]]:
    tuned = partial(gpa.Tuned, adapt=subject.names)
    for start in subject.starts:
        yield f"**`Tuned` from {start}**", tuned(subject.make(*start))
    for start in subject.starts if subject.names != CE else ():  # it has no other parameters
        yield f"**`Tuned` from {start}, all parameters**", gpa.Tuned(subject.make(*start))
    poor = subject.make(*subject.starts[0])
    yield "`Tuned` without learning", Unlearning(poor, adapt=subject.names)
    if subject.lopsided:
        ranges = [*map(Continuous.starting_at, subject.lopsided, subject.starts[0])]
        yield "`Tuned` in lopsided ranges", gpa.Tuned(poor, adapt=ranges)
        yield "the same without learning", Unlearning(poor, adapt=ranges)


def rows(folder: str, subject: Subject) -> Iterator[tuple[str, Any]]:
    fixed = {str(setting): subject.make(*setting) for setting in (*subject.grid, *subject.starts)}
    known = shares(f"{folder}/fixed", fixed | dict(subject.controls))
    for start in subject.starts:
        yield f"fixed at {start}", known[str(start)]
    columns = [np.array(column) for column in zip(*map(known.get, fixed), strict=True)]
    yield "the best fixed setting", [column.mean(axis=1).max() for column in columns]
    yield "the best for each function", [column.max(axis=0) for column in columns]
    digest = hashlib.sha256(b"".join((ROOT / name).read_bytes() for name in SOURCES)).hexdigest()
    yield from shares(f"{folder}/{digest[:8]}", dict(tuned_methods(subject))).items()
    yield from ((label, known[label]) for label in subject.controls)


def own_time(engine: Method, problem: Any) -> str:
    """In ranges so narrow that the engine does the same work with and without the tuner."""
    start = engine.controller.describe()
    narrow = [
        Continuous(name, value, value + 1e-9) for name, value in start.items() if name in TIMED
    ]
    methods = {"fixed": engine, "tuned": gpa.Tuned(engine, adapt=narrow)}
    budget = min(problem.budget, 200_000)
    times = timed(
        {k: partial(m.minimize, problem, seed=1, max_evals=budget) for k, m in methods.items()}, 9
    )
    return f"{times['tuned'] / times['fixed'] - 1:.2f}"


def publish_times() -> None:
    problems = [*(soco(1, dim) for dim in (10, 50, 500)), soco(4, 50), cec2013(12, 30)]
    engines = {"DE": gpa.DE(), "DE, binomial": gpa.DE(crossover="bin"), "PSO": gpa.PSO()}
    lines = [[name, *(own_time(engine, p) for p in problems)] for name, engine in engines.items()]
    header = ["engine", *(f"{p.name}, n = {p.dim}" for p in problems)]
    show(table(header, lines), machine())


def main(folder: str = "results/tuning", *names: str) -> None:
    for name in names or [*SUBJECTS, "time"]:
        if name == "time":
            publish_times()
            continue
        header = [name, *(f"{SUITE_TITLES[suite]}, n = {dim}" for suite, dim in COLUMNS)]
        lines = [
            [label, *(f"{np.mean(column):.3f}" for column in columns)]
            for label, columns in rows(f"{folder}/{name}", SUBJECTS[name])
        ]
        publish("reproduction.md", name, table(header, lines))


if __name__ == "__main__":
    main(*sys.argv[1:])
