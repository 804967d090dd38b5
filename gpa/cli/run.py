"""`gpa run`: one minimisation."""

import json
import math
import re
import time
from pathlib import Path
from typing import Any

import click

from gpa.cli.common import Count, numerics_option, progress_option, say, wants_bar


@click.command(short_help="Minimise one function.")
@click.argument("problem")
@click.option("--dim", type=int, help="The number of variables.")
@click.option("--bounds", metavar="LOW:HIGH,...", help="One pair for all variables, or one each.")
@click.option("--method", default="auto", show_default=True, help="See `gpa list`.")
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="A method's setting.")
@click.option("--seed", type=int, help="[default: drawn, and shown]")
@numerics_option
@click.option("--max-evals", type=Count(), help="[default: the problem's, or 10000 per variable]")
@click.option("--max-time", type=float, help="Stop after this many seconds.")
@click.option("--target", type=float, help="Stop at this value.")
@click.option("--patience", type=Count(), help="Stop after this many evaluations without gain.")
@click.option("--tol", type=float, help="Stop once independent searches agree within this.")
@click.option("--noisy", is_flag=True, help="The function's values are random.")
@click.option(
    "--log-scale/--no-log-scale", default=None, help="Search by ratio [default: auto decides]."
)
@click.option("--vectorized", is_flag=True, help="The function takes rows of points.")
@click.option("--on-error", metavar="raise|worst", help="What an exception in the function does.")
@click.option("--workers", type=int, help="Threads or processes; -1 for all cores.")
@click.option(
    "--mpi/--no-mpi",
    default=None,
    help="Under mpiexec or srun: share one run among the ranks, or let each make its own.",
)
@click.option("--checkpoint", metavar="FILE", help="Save here, and resume from here.")
@click.option("--checkpoint-every", type=float, metavar="SECONDS", help="[default: 60]")
@click.option("--data-dir", metavar="FOLDER", help="SOCO's original shift vectors.")
@click.option("--json", "as_json", is_flag=True, help="Print the whole result as JSON.")
@progress_option
def run(
    problem: str,
    dim: int | None,
    bounds: str | None,
    method: str,
    settings: tuple[str, ...],
    mpi: bool | None,
    data_dir: str | None,
    as_json: bool,
    progress: bool | None,
    **options: Any,
) -> None:
    """Minimise PROBLEM: soco:4, cec2013:12, or your own model.py:objective."""
    from gpa.methods import get_method
    from gpa.parallel.mpi import among_ranks, world

    def prepare() -> tuple[Any, Any, Any]:
        made = get_method(method, **dict(map(_setting, settings)))
        found = _problem(problem, dim, bounds, data_dir)
        from scipy import optimize  # noqa: F401  (so that its import is not timed)

        return made, *found

    if mpi is None:
        _check_copies(options["checkpoint"])
    if among_ranks(comm := world() if mpi else None):
        from gpa.parallel.team import team_of

        with team_of(comm) as team:
            chosen, function, box = team.each(prepare)
    else:
        chosen, function, box = prepare()

    began = time.perf_counter()
    result = chosen.minimize(function, box, comm=comm, progress=wants_bar(progress), **options)
    facts = {"problem": problem, "dim": len(result.x), "seconds": time.perf_counter() - began}
    if hasattr(function, "kernel"):
        facts |= {"problem": function.name, "title": function.title, "data": function.data}
    say(json.dumps(_strict(facts | result)) if as_json else _summary(facts, result))
    if not result.success:
        raise SystemExit(1)


def _check_copies(checkpoint: str | None) -> None:
    """Without --mpi, each copy that a launcher starts makes a run of its own."""
    from gpa.parallel.launcher import LaunchError, launched

    copies, rank, _ = launched()
    if copies == 1:
        return
    started = f"the launcher started {copies} copies of this command"
    remedy = "Add --mpi to share one run among them"
    if checkpoint is not None:
        path = Path(checkpoint)
        numbers = {*map(int, re.findall(r"\d+", path.name if path.is_absolute() else checkpoint))}
        if rank not in numbers:  # otherwise each copy plainly has a file of its own
            raise (ValueError if 0 in numbers else LaunchError)(
                f"{started}, which would overwrite each other's checkpoint {checkpoint}. "
                f"{remedy}, or --no-mpi if each has a checkpoint of its own"
            )
    elif rank == 0:
        say(f"note: {started}, and each makes a whole run. {remedy}.", error=True)


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"--set takes NAME=VALUE, such as F=0.8; got {text!r}")
    words = {"true": True, "false": False, "none": None}
    for read in (int, float, json.loads, lambda word: words[word.lower()]):
        try:
            return name.strip().replace("-", "_"), read(value)
        except (ValueError, KeyError):
            continue
    return name.strip().replace("-", "_"), value


def _problem(
    text: str, dim: int | None, bounds: str | None, data_dir: str | None
) -> tuple[Any, Any]:
    from gpa.problems.references import load_reference, parse_bounds
    from gpa.suites import get_suite, soco

    box = None if bounds is None else parse_bounds(bounds, dim)
    # "name:f4" is a module's function unless the name is a suite's.
    if match := re.fullmatch(r"(?i)((?:soco|cec)[\w-]*|[\w-]+(?=:-?\d)):f?(-?\d+)", text.strip()):
        suite, number = get_suite(match[1]), int(match[2])
        if dim is None:
            raise ValueError(f"--dim is missing; {suite.name} takes {suite.dims_in_words}")
        return soco(number, dim, data_dir) if suite.make is soco else suite.make(number, dim), box
    if ":" not in text:
        raise ValueError(
            f"unknown problem {text!r}; write soco:4, cec2013:12 or model.py:objective"
        )
    function = load_reference(text)
    if box is None and not (hasattr(function, "bounds") or hasattr(function, "lower_bounds")):
        raise ValueError("--bounds is missing; write, for example, --bounds=-5:5 --dim 20")
    return function, box


def _strict(value: Any) -> Any:
    """As standard JSON has it, with null for NaN and infinities."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list) or getattr(value, "ndim", None):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _summary(facts: dict[str, Any], result: Any) -> str:
    about = f" ({facts['title']}, {facts['data']} data)" if "title" in facts else ""
    x = [f"{value:.6g}" for value in result.x[:8]] + ["..."] * (len(result.x) > 8)
    last = result.trajectory[-1]["parameters"].items()
    rows = {
        "problem": f"{facts['problem']}{about}, {facts['dim']} variables",
        "method": f"{result.method}, seed {result.seed}, numerics {result.numerics}",
        "best value": f"{result.fun:.15g}"
        + (f" ± {result.fun_se:.2g}" if "fun_se" in result else ""),
        "error": f"{result.error:.3g}" if "error" in result else None,
        "best point": ", ".join(x),
        "evaluations": f"{result.nfev:,} in {facts['seconds']:.2f} s",
        "parameters": None
        if result.method == "auto"
        else ", ".join(f"{k} = {v:.3g}" if isinstance(v, float) else f"{k} = {v}" for k, v in last),
        "outcome": result.message,
    }
    return "\n".join(f"{name:<12} {text}" for name, text in rows.items() if text is not None)
