"""The calls whose results and files are stored in samples/, as a release made them.

Run as a program, this stores those of the gpa that it imports. It never replaces a sample. A call
here must never change; add new ones under new names.
"""

import itertools
import json
import math
import re
import sys
from pathlib import Path

import numpy as np
from helpers import BOX, TESTS, bits, bowl, brisk
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import gpa

SAMPLES = TESTS / "samples"


def norm(x):
    return sum(v * v for v in x)


def valley(x):
    """Rosenbrock's function, whose variables interact."""
    return sum(
        100 * (b - a * a) * (b - a * a) + (a - 1) * (a - 1) for a, b in itertools.pairwise(x)
    )


def holes(x):
    return math.nan if x[0] > 2 else 1 / 0 if x[1] > 3 else bowl(x)


BALL = NonlinearConstraint(norm, 0, 3)
# Each has an objective, bounds and options.
PROBLEMS = {
    "long": (valley, BOX, {"max_evals": 30_000}),
    "short": (bowl, BOX, {"max_evals": 90}),
    "tiny": (bowl, BOX, {"max_evals": 3}),
    "many variables": (gpa.problems.soco(3, 160, ""), None, {"max_evals": 40_000}),
    "integers": (bowl, BOX, {"integrality": [1, 0, 1, 0]}),
    "only integers": (bowl, [(0, 2)] * 3, {"integrality": True}),
    "nothing to search": (bowl, [(2, 2)] * 3, {"max_evals": 50}),
    "wide": (valley, [(-1e9, 1e9), (1e-9, 1e3), (3, 3)], {"x0": [0, 1, 3]}),
    "inequalities": (bowl, BOX, {"constraints": [BALL, LinearConstraint([1, 1, 0, 0], ub=1)]}),
    "bounds and a dict": (
        bowl,
        BOX,
        {
            "constraints": [
                Bounds(-4, 0.5),
                {"type": "ineq", "fun": lambda x, a: a - norm(x), "args": [2]},
            ]
        },
    ),
    "equality": (bowl, BOX, {"constraints": NonlinearConstraint(norm, 3, 3)}),
    "linear equality": (bowl, BOX, {"constraints": LinearConstraint([1, 1, 1, 1], 1, 1)}),
    "keep_feasible": (
        bowl,
        BOX,
        {"constraints": NonlinearConstraint(norm, 0, 9, keep_feasible=True)},
    ),
    "impossible": (bowl, BOX, {"constraints": LinearConstraint([1, 1, 0, 0], lb=11)}),
    "failures": (
        holes,
        BOX,
        {"on_error": "worst", "constraints": NonlinearConstraint(holes, 0, 9)},
    ),
    "target": (bowl, BOX, {"target": 3, "init": "lhs"}),
    "patience": (bowl, BOX, {"patience": 100, "init": np.linspace(-4, 4, 48).reshape(12, 4)}),
}
# Those of which `auto`'s half-finished run is stored.
INTERRUPTED = [
    "long",
    "short",
    "integers",
    "inequalities",
    "equality",
    "linear equality",
    "keep_feasible",
]
SWEEP = {
    "methods": "auto,de",
    "problems": [
        {"suite": "soco", "dims": 8, "functions": 3},
        {"objective": bowl, "bounds": BOX, "constraints": NonlinearConstraint(norm, 3, 3)},
    ],
    "max_evals": 600,
    "workers": 1,
}


def call(problem):
    function, bounds, options = PROBLEMS[problem]
    return function, bounds, {"seed": 1, "max_evals": 1200} | options


def solve(method, problem, **more):
    function, bounds, options = call(problem)
    return brisk(method).minimize(function, bounds, **options, **more)


def summary(result):
    return [bits(result), result.stop, bool(result.success), result.get("constr_violation")]


def results_of(method, **more):
    long = ("long", "many variables")
    names = [name for name in PROBLEMS if method == "auto" or name not in long]
    return {name: summary(solve(method, name, **more)) for name in names}


def checkpoint_path(folder, problem):
    return folder / f"auto-{problem.replace(' ', '-')}.gpa"


def sweep_summary(results):
    return [
        [r["method"], r["function"], r["run"], r["fun"], r["feasible"], results.details(r)["x"]]
        for r in results.records
    ]


def examples_of(page):
    blocks = re.findall(
        r"^```(?:python|toml|console)\n.*?^```\n", page.read_text("utf-8"), re.M | re.S
    )
    return "\n".join(blocks)


def write_results(folder, results):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in results.items())
    (folder / "results.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def store(folder, scratch):
    folder.mkdir()
    results = {method: results_of(method) for method in gpa.METHODS}
    for problem in INTERRUPTED:
        half = call(problem)[2]["max_evals"] // 2
        path = checkpoint_path(folder, problem)
        solve("auto", problem, checkpoint=path, callback=lambda r, half=half: r.nfev >= half)
    _, bounds, options = call("inequalities")
    run = gpa.Auto().start(bounds, **options)
    while len(points := run.ask()) and run.result.nfev < 500:
        run.tell(map(bowl, points))
    run.save(folder / "auto-asked.gpa")
    gpa.study.sweep(out=folder / "sweep", runs=2, **SWEEP)
    (folder / "sweep" / "lock").unlink()
    results["sweep"] = sweep_summary(gpa.study.sweep(out=scratch, runs=3, **SWEEP))
    write_results(folder, results)

    source = Path(gpa.__file__).parent.parent
    (folder / "manual").mkdir()
    for page in [source / "README.md", *source.glob("docs/*.md")]:
        if text := examples_of(page):
            (folder / "manual" / page.name).write_text(text)
    offered = {
        name: module.__all__
        for name, module in sys.modules.items()
        if name.split(".")[0] == "gpa" and "._" not in name and hasattr(module, "__all__")
    }
    (folder / "names.json").write_text(json.dumps(offered, indent=1) + "\n")


if __name__ == "__main__":
    import tempfile

    with tempfile.TemporaryDirectory() as scratch:
        store(SAMPLES / f"release-{gpa.__version__}", scratch)
