"""`gpa run`: one minimisation."""

import re
import time
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from gpa._util.errors import ChangedCode
from gpa.cli import printing
from gpa.cli.common import (
    Count,
    accept_option,
    data_dir_option,
    is_first_rank,
    numerics_option,
    progress_option,
    retry_option,
    say,
    wants_bar,
)
from gpa.cli.problem import problem_from
from gpa.cli.settings import read_setting


@click.command(short_help="Minimise one function.")
@click.argument("problem", required=False)
@click.option(
    "--command",
    metavar="'PROGRAM ARG...'",
    help="Minimise a program in place of PROBLEM. Its value is the last number that it prints. In "
    "the arguments, {k} stands for the variable k, and {0} for the first one. No shell is used.",
)
@click.option(
    "--template",
    "templates",
    multiple=True,
    metavar="NAME=FILE",
    help="Write the variables into a copy of FILE, and give that to the program as the file NAME.",
)
@click.option("--file", "files", multiple=True, help="A file or folder that the program needs.")
@click.option("--output", metavar="NAME", help="The file in which the program leaves its result.")
@click.option("--count", type=int, help="How many numbers to read from the program [default: 1].")
@click.option(
    "--names",
    metavar="NAME,...",
    help="Read each number from after its name in the program's output, as in corner = 1.6e3.",
)
@click.option(
    "--least-squares", "fits", is_flag=True, help="Fit a model: the function returns its residuals."
)
@click.option(
    "--sigma",
    metavar="0.1|0.1,0.2,...|model.py:NAME",
    help="For a fit: the standard deviation of the measurements, or of each.",
)
@click.option(
    "--absolute-sigma",
    is_flag=True,
    default=None,
    help="For a fit: --sigma is the errors' true size.",
)
@click.option(
    "--loss",
    metavar="linear|soft_l1|huber|cauchy|arctan",
    help="For a fit: how much a large residual counts [default: linear].",
)
@click.option("--f-scale", type=float, help="The residual from which --loss sees an outlier.")
@click.option("--maximize", is_flag=True, default=None, help="Look for the greatest value.")
@click.option("--dim", type=int, help="The number of variables.")
@click.option(
    "--bounds",
    metavar="LOW:HIGH,...",
    help="The range of all variables, or of each. Write k=0:1,m=2:5 to name them, k=0: for an open "
    "range, w[2x3]=0:1 or v[:4]=0:1 for an array, and 'm=steel|glass' for a choice.",
)
@click.option("--integers", metavar="all|0,2|k,m", help="The variables that are whole numbers.")
@click.option("--x0", metavar="1,2|k=1,m=2", help="A point to start from.")
@click.option("--init", metavar="uniform|lhs|sobol", help="How the first population is spread.")
@click.option(
    "--constraints",
    metavar="model.py:NAME",
    help="A constraint, or a list of them, in a Python file.",
)
@click.option("--equality-tol", type=float, help="An equality is met within this [default: 1e-8].")
@click.option(
    "--method",
    default="auto",
    show_default=True,
    help="A name from `gpa list`, or a method object of your own as mine.py:name.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Change a setting of the method, such as pop_size=40.",
)
@click.option(
    "--seed",
    type=int,
    help="The same seed gives the same result [default: one is drawn, and shown].",
)
@numerics_option
@click.option(
    "--max-evals",
    type=Count(),
    help="The most evaluations to make [default: 10000 for each variable, or a benchmark "
    "problem's own budget].",
)
@click.option("--max-time", type=float, help="Stop after this many seconds.")
@click.option("--target", type=float, help="Stop once the value is this good.")
@click.option(
    "--patience", type=Count(), help="Stop after this many evaluations without an improvement."
)
@click.option(
    "--tol", type=float, help="Stop once independent searches agree on the best value within this."
)
@click.option("--noisy", is_flag=True, help="The function's values are random.")
@click.option(
    "--log-scale/--no-log-scale",
    default=None,
    help="Search the variables on a logarithmic scale [default: the method auto decides].",
)
@click.option(
    "--by-ratio", metavar="0,2|k,m", help="Search only these variables on a logarithmic scale."
)
@click.option(
    "--vectorized", is_flag=True, help="The function takes many points at once, one to a row."
)
@click.option(
    "--on-error",
    metavar="raise|worst",
    help="Whether a failed evaluation ends the run, or counts as the worst value [default: raise].",
)
@click.option("--retries", type=int, help="Try a failed evaluation again this often.")
@retry_option
@click.option("--timeout", type=float, metavar="SECONDS", help="End an evaluation after this long.")
@click.option("--workers", type=int, help="Evaluate so many points in parallel; -1 uses all cores.")
@click.option(
    "--asynchronous", is_flag=True, help="Give each worker a new point as soon as it is free."
)
@click.option(
    "--mpi/--no-mpi",
    default=None,
    help="Under mpiexec or srun: share one run among the ranks, or let each make its own.",
)
@click.option(
    "--checkpoint",
    metavar="FILE",
    help="Save the run to this file, and resume from it if it exists.",
)
@click.option(
    "--checkpoint-every",
    type=float,
    metavar="SECONDS",
    help="The time between saves [default: 60].",
)
@click.option(
    "--record",
    metavar="FILE",
    help="Write each evaluation to this CSV file. A repeated command reuses those values.",
)
@accept_option
@data_dir_option
@click.option("--json", "as_json", is_flag=True, help="Print the whole result as JSON.")
@progress_option
def run(as_json: bool, accept_changes: bool, **flags: Any) -> None:
    """Find the point at which PROBLEM has its lowest value.

    PROBLEM is a function in a Python file, written as model.py:objective, or a benchmark problem
    from `gpa list`, such as soco:4. Your own function needs --bounds.
    """
    warnings.simplefilter("ignore" if accept_changes else "error", ChangedCode)
    interrupted = None
    with printing.only_ours_on_stdout() if as_json else nullcontext() as stream:
        facts: dict[str, Any] = {}
        try:
            result = _solve(facts, **flags)
        except ChangedCode as change:
            raise ValueError(f"{change}. Give another file, or --accept-changes") from None
        except KeyboardInterrupt as interruption:
            interrupted, result = interruption, getattr(interruption, "result", None)
            if result is None or not result.nfev:
                raise
        facts["dim"] = len(result.x)
        if is_first_rank():
            click.echo((printing.as_json if as_json else printing.summary)(facts, result), stream)
    if interrupted is not None:
        raise interrupted
    for failure in result.get("unsaved", ()):
        say(f"error: {failure}", error=True)
    if not result.success or "unsaved" in result:
        raise SystemExit(1)


def _solve(
    facts: dict[str, Any],
    method: str,
    settings: tuple[str, ...],
    fits: bool,
    mpi: bool | None,
    progress: bool | None,
    **flags: Any,
) -> Any:
    """Adds to `facts` what is printed beside the result, also if the run is interrupted."""
    from gpa.methods import get_method, least_squares, minimize
    from gpa.parallel.mpi import among_ranks, world
    from gpa.problems.references import load_reference

    def prepare() -> tuple[Any, Any, Any]:
        given = load_reference(method) if ":" in method else method
        made, problem = get_method(given, **dict(map(read_setting, settings))), problem_from(flags)
        from scipy import optimize  # noqa: F401  (so that its import is not timed)

        return made, *problem

    facts["problem"] = flags["problem"] or flags["command"]
    if mpi is None:
        _check_copies({kind: flags[kind] for kind in ("record", "checkpoint") if flags[kind]})
    if among_ranks(comm := world() if mpi else None):
        from gpa.parallel.mpi.ranks import rank_pool

        with rank_pool(comm) as ranks:
            chosen, function, bounds = ranks.each(prepare)
    else:
        chosen, function, bounds = prepare()
    if hasattr(function, "suite") and hasattr(function, "title"):
        facts |= {"problem": function.name, "title": function.title, "data": function.data}
    solve, began = least_squares if fits else minimize, time.perf_counter()
    try:
        return solve(function, bounds, chosen, comm=comm, progress=wants_bar(progress), **flags)
    finally:
        facts["seconds"] = time.perf_counter() - began


def _check_copies(files: dict[str, str]) -> None:
    """Without --mpi, each copy that a launcher starts makes a run of its own."""
    from gpa.parallel.launcher import LaunchError, launched

    copies, rank, _ = launched()
    if copies == 1:
        return
    started = f"the launcher started {copies} copies of this command"
    remedy = "Add --mpi to share one run among them"
    for kind, file in files.items():
        path = Path(file)
        numbers = {*map(int, re.findall(r"\d+", path.name if path.is_absolute() else file))}
        if rank not in numbers:  # otherwise each copy plainly has a file of its own
            raise (ValueError if 0 in numbers else LaunchError)(
                f"{started}, which would overwrite each other's {kind} {file}. "
                f"{remedy}, or --no-mpi if each has a {kind} of its own"
            )
    if rank == 0 and not files:
        say(f"note: {started}, and each makes a whole run. {remedy}.", error=True)
