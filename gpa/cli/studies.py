"""The commands that make and read a sweep's folder, and `gpa verify`."""

from typing import Any

import click

from gpa._util.text import counted
from gpa._util.version import NUMERICS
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
from gpa.cli.settings import settings_grid

_workers = click.option(
    "--workers",
    type=int,
    help="How many runs to do at once [default: one for each core; under MPI, for each rank].",
)


@click.command(short_help="Run several methods on several problems, to compare them.")
@click.argument("file", required=False)
@click.option(
    "--out",
    required=True,
    metavar="FOLDER",
    help="The folder for the results. Runs that it already holds are not repeated.",
)
@click.option(
    "--suite",
    help="A suite of benchmark problems: soco, cec2011, cec2013, cec2013lsgo, cec2017 or bbob.",
)
@click.option(
    "--dims", metavar="50,100", help="The numbers of variables [default: the suite's usual ones]."
)
@click.option("--functions", metavar="1-5,7", help="The suite's functions [default: all].")
@click.option(
    "--methods",
    metavar="NAME,...",
    help="Names from `gpa list`, or your own methods and solvers as mine.py:name.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE,...",
    help="Change a setting in each method that has it. F=0.3,0.5 makes a method of each value.",
)
@click.option(
    "--runs",
    type=Count(),
    help="Runs of each method on each problem [default: as the suite's authors say].",
)
@click.option(
    "--max-evals",
    type=Count(),
    help="Evaluations in each run [default: as the suite's authors say].",
)
@click.option(
    "--evals-per-dim", type=Count(), help="Evaluations for each variable, in place of --max-evals."
)
@click.option("--seed", type=int, help="The seed from which every run's own follows [default: 1].")
@numerics_option
@click.option("--shard", metavar="2/8", help="Do only the second of eight equal shares.")
@retry_option
@accept_option
@data_dir_option
@_workers
@progress_option
def sweep(
    file: str | None, out: str, settings: tuple[str, ...], progress: bool | None, **given: Any
) -> None:
    """Run each of some methods several times on each of some problems, and store the results.

    Describe this study with flags, or in the TOML FILE. Flags override the file. Repeat the
    command to resume it, or to add methods, problems or runs. It uses all cores, or all ranks if
    mpiexec or srun started it.
    """
    from gpa import study
    from gpa._system.commands import quoted

    results = study.sweep(
        file, out=out, grid=settings_grid(settings) or None, progress=wants_bar(progress), **given
    )
    if not is_first_rank():
        return
    following = f"gpa report {quoted(out)}"
    if "shard" in results.manifest:
        following = "join the folders of all shards with gpa merge"
    numerics, swept = results.manifest["numerics"], results.swept
    older = f" of the older numerics {numerics}" if numerics < NUMERICS else ""
    say(f"{out} holds {counted(len(results), 'run')}{older}. Next: {following}")
    for caution in results.overflows():
        say(f"note: {caution}", error=True)
    if spoilt := sum("nfail" in record for record in results.records):
        text = f"evaluations failed in {counted(spoilt, 'run')}; --retry-failed does those again"
        say(f"note: {text}", error=True)
    assert swept is not None
    labels, runs = {entry.label for entry in swept.entries}, {c.key: c.runs for c in swept.cases}
    failures = [
        r
        for r in results.failures
        if r["method"] in labels and r["run"] < runs.get((r["suite"], r["function"], r["dim"]), 0)
    ]
    if failures:
        first = failures[0]
        say(
            f"{counted(len(failures), 'run')} failed; repeat the command to retry. The first, "
            f"{first['method']} on {first['suite']}:{first['function']}:\n{first['failure']}",
            error=True,
        )
        raise SystemExit(1)


@click.command(short_help="Join the folders of one study.")
@click.argument("folders", nargs=-1, required=True)
@click.option(
    "--out",
    required=True,
    metavar="FOLDER",
    help="The folder to copy into. It may hold runs already.",
)
@accept_option
def merge(folders: tuple[str, ...], **options: Any) -> None:
    """Copy the runs in FOLDERS, such as those of shards, into one folder.

    A run that is in several counts once. Folders that disagree are refused.
    """
    from gpa import study
    from gpa._system.commands import quoted, with_wildcards

    found, out = study.status(study.merge(with_wildcards(folders), **options)), options["out"]
    say(f"{out}: {found}")
    if not found.missing and not found.failed:
        say(f"Next: gpa report {quoted(out)}")


@click.command(short_help="Repeat an experiment of the thesis.")
@click.argument("table")
@click.option("--quick", is_flag=True, help="Do only a few runs, for a first look within a minute.")
@click.option("--as-printed", is_flag=True, help="Undo every departure from the thesis.")
@click.option(
    "--out",
    default="results/thesis",
    show_default=True,
    metavar="FOLDER",
    help="The folder for the runs.",
)
@click.option("--runs", type=Count(), help="Runs on each problem [default: as in the thesis].")
@click.option(
    "--dims", metavar="50,100", help="The numbers of variables [default: as in the table]."
)
@numerics_option
@data_dir_option
@_workers
@progress_option
def reproduce(table: str, progress: bool | None, **options: Any) -> None:
    """Repeat an experiment of Tatsis's thesis (2019), and print both sets of results.

    TABLE is the number of a table: 3.1 to 3.11, 4.1 to 4.10, A.1 to A.11 or B.1 to B.15. Or it is
    that of a figure: fig1.2, fig3.5, fig3.6, fig3.8 to fig3.11, or fig4.2 to fig4.6.
    """
    from gpa import study

    say("\n\n".join(map(str, study.reproduce(table, progress=wants_bar(progress), **options))))


@click.command(short_help="Check that this machine repeats seeded results exactly.")
@click.argument("folder", required=False)
@click.option(
    "--sample",
    type=Count(),
    default=10,
    show_default=True,
    help="How many of the folder's runs to repeat.",
)
@click.option(
    "--study",
    "file",
    metavar="FILE",
    help="The study's file, to repeat runs of your own problems or solvers.",
)
def verify(folder: str | None, sample: int, file: str | None) -> None:
    """Check that this machine gives exactly the same seeded results as every other.

    It repeats short runs of every method, and compares their checksums (digests) with those that
    gpa ships. Under mpiexec or srun, every rank is checked. With FOLDER, it repeats some of that
    sweep's runs instead.
    """
    from gpa import _core, study
    from gpa.parallel import mpi

    comm = mpi.world_if_launched()
    if folder is None:
        verdict = study.verify_machine(comm)
    else:
        verdict = study.verify_results(folder, sample, file, comm)
    for line in verdict.mismatches:
        say(f"MISMATCH: {line}")
    place = f"{comm.size} ranks" if comm else f"instruction set {_core.PATH}"
    kind = "digests" if folder is None else "repeated runs"
    say(f"{verdict.checked - len(verdict.mismatches)} of {verdict.checked} {kind} match ({place}).")
    if verdict.skipped:
        say(
            f"Not sampled: {counted(verdict.skipped, 'run')} of your own code. To repeat those "
            "too, give the study's file with --study."
        )
    if verdict.mismatches:
        raise SystemExit(1)
