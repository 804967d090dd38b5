"""Running one of the thesis's experiments, and setting our figures beside its own."""

import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gpa._util import checks
from gpa._util.text import counted
from gpa.parallel.mpi import connected_rank
from gpa.problems.references import parse_numbers
from gpa.study.definition.shards import estimate
from gpa.study.definition.study import Study
from gpa.study.execution.manifest import MANIFEST
from gpa.study.execution.sweep import sweep
from gpa.study.reporting.blocks import function_label
from gpa.study.reporting.canvas import Figure, our_look
from gpa.study.reporting.tables import Table
from gpa.study.thesis.algorithms import departures, reproduced
from gpa.study.thesis.evidence import Evidence
from gpa.study.thesis.experiments import EXPERIMENTS, Experiment
from gpa.suites import SUITES

QUICK_SECONDS = 30  # of one core, by the rough estimate
QUICK_RUNS = 5  # at most
TESTED_RUNS = 4  # the fewest in which a rank-sum test can show a difference
# Multiples of the golden ratio order the functions so that any first few are spread over the suite.
SPREAD = (5**0.5 - 1) / 2


def reproduce(
    table: str,
    out: str | os.PathLike[str] = "results/thesis",
    *,
    quick: bool = False,
    as_printed: bool = False,
    runs: int | None = None,
    dims: Any = None,
    data_dir: str | os.PathLike[str] | None = None,
    numerics: int | None = None,
    **sweeping: Any,
) -> list[Table]:
    """Repeats an experiment of Tatsis (2019), and sets its results beside the published ones.

    Parameters
    ----------
    table : str
        The number of a table: "3.1" to "3.11", "4.1" to "4.10", "A.1" to "A.11" or "B.1" to "B.15".
        Or that of a figure: "fig1.2", "fig3.5", "fig3.6", "fig3.8" to "fig3.11", or "fig4.2" to
        "fig4.6".
    out : path
        The folder for the runs. Only those that it lacks are done. A figure is drawn into its
        subfolder "figures", if matplotlib is installed.
    quick : bool
        Takes the lowest dimension, a few runs and, if need be, only some functions. Those runs
        count towards the full table later.
    as_printed : bool
        Undoes every departure from the thesis. The runs that this changes get labels of their own.
    runs : int, optional
        How often each problem is run. The default is as in the thesis.
    dims : int, str or sequence of int, optional
        The numbers of variables. The default is as in the table.
    data_dir : path, optional
        A folder with the original shift vectors of SOCO.
    numerics : int, optional
        The version of seeded results.
    **sweeping
        Options of `sweep`, such as `workers`.

    Returns
    -------
    list
        Tables, which can be printed. Those of a figure hold its numbers.

    Examples
    --------
    >>> from gpa import study
    >>> tables = study.reproduce("B.1", runs=1, dims=8, workers=1)
    >>> "f19" in str(tables[0])
    True
    """
    name = _name(table)
    plan, as_printed = EXPERIMENTS[name], checks.flag("as_printed", as_printed)
    methods = {each: reproduced(each, plan.suite, as_printed) for each in plan.to_run}
    chosen = parse_numbers("dims", dims or plan.dims[: 1 if quick else None])
    functions = every = list(plan.functions or SUITES[plan.suite].functions)

    def study(functions: list[int], runs: int | None) -> Study:
        return Study(
            methods=dict(methods.values()),
            suite=plan.suite,
            dims=chosen,
            functions=functions,
            runs=runs,
            numerics=numerics,
            data_dir=data_dir,
        )

    if quick:
        functions, runs = _affordable(plan, study(every, 1), runs)
    results = sweep(study(functions, runs or plan.runs), out=out, **sweeping)
    if not (results.folder / MANIFEST).exists():
        return []  # on a rank that cannot see the folder
    labels = {algorithm: label for algorithm, (label, _) in methods.items()}
    evidence = [Evidence(results, plan.suite, dim, labels, functions, plan.floor) for dim in chosen]
    tables = [shown for shown in plan.kind(evidence, plan.counts) if shown.rows]
    title = f"Fig. {name[3:]}" if name.startswith("fig") else f"Table {name}"
    title += f", {plan.subject}" * bool(plan.subject) + ", as printed" * as_printed
    samples = [sample for found in evidence for sample in found.block.outcomes.values()]
    extent = counted(min(map(len, samples), default=0), "run")
    extent += f" on {len(functions)} of {len(every)} functions" * (functions != every)
    remarks = _remarks(plan, evidence[0], every, as_printed)
    if plan.draw and tables and not connected_rank():
        file = Path(out, "figures", name + "-as-printed" * as_printed)
        whole = "; published on all" * (functions != every and any(plan.counts.values()))
        draw = partial(plan.draw, f"{title} ({extent}{whole})", tables, evidence)
        remarks.append(_drawn(draw, file))
    for shown in tables:
        shown.title = f"{title}. {shown.title}, {extent}"
        shown.note += "".join(f"\n{remark}" for remark in remarks if shown is tables[-1])
    return tables


def _name(given: object) -> str:
    """From any usual spelling, such as "Table b1" or "Figure 4.2"."""
    name = re.sub(r"^TABLE|[\s_-]|(?<=FIG)(URE|\.)", "", str(given).strip().upper())
    name = "FIG1.2" if name == "1.2" else re.sub(r"^([AB])(?=\d)", r"\1.", name)
    name = name.replace("FIG", "fig")
    if name not in EXPERIMENTS:
        raise ValueError(
            f"unknown table or figure {checks.brief(given)}; choose "
            "from 3.1 to 3.11, 4.1 to 4.10, A.1 to A.11, B.1 to B.15, "
            + ", ".join(known for known in EXPERIMENTS if known.startswith("fig"))
        )
    return name


def _affordable(plan: Experiment, once: Study, runs: int | None) -> tuple[list[int], int]:
    """The functions and the runs for a quick look."""
    seconds: dict[int, float] = dict.fromkeys((int(case.key[1]) for case in once.cases), 0.0)
    for entry, case in once.pairs():
        seconds[int(case.key[1])] += estimate(entry, case)
    fewest = TESTED_RUNS if plan.is_tested else 1
    most = min(plan.runs or QUICK_RUNS, QUICK_RUNS)
    usual = min(max(int(QUICK_SECONDS / sum(seconds.values())), fewest), most)
    chosen, left = [], QUICK_SECONDS / usual
    for function in sorted(seconds, key=lambda number: number * SPREAD % 1):
        if seconds[function] <= left:
            chosen.append(function)
            left -= seconds[function]
    return sorted(chosen) or [min(seconds, key=seconds.__getitem__)], runs or usual


def _remarks(plan: Experiment, found: Evidence, every: Sequence[int], undone: bool) -> list[str]:
    """What a reader must know about all of an experiment's tables."""
    remarks = []
    if len(found.keys) < len(every):
        names = ", ".join(map(function_label, found.keys))
        theirs = f", whereas the published counts are of all {len(every)}"
        remarks.append(f"This quick look ran only {names}{theirs * any(plan.counts.values())}.")
    labels = set(found.labels.values())
    if failed := sum(run["method"] in labels for run in found.block.results.failures):
        remarks.append(f"{counted(failed, 'run')} failed, and count for nothing. Repeat to retry.")
    if words := "; ".join(each.words for each in departures(found.labels, plan.suite)):
        lead = "These departures are undone" if undone else "Departures (--as-printed undoes them)"
        remarks.append(f"{lead}: {words}.")
    return remarks


def _drawn(draw: Callable[[], Any], stem: Path) -> str:
    """Writes the figure's files, and says where."""
    if find_spec("matplotlib") is None:
        return "To have the figure drawn, run in gpa's source folder: pip install '.[report]'"
    with our_look():
        Figure(stem.name, "", "", draw()).write(stem)
    return f"The figure is in {stem}.png, and beside it as PDF and SVG."
