"""The commands that choose among the runs in a sweep's folder."""

from typing import Any

import click

from gpa._util.text import counted
from gpa.cli.common import say

_methods = click.option("--methods", multiple=True, metavar="LABEL,...", help="Only these methods.")
_problems = click.option(
    "--problems",
    "--functions",
    multiple=True,
    metavar="NAME,...",
    help="Only these problems: names of your own, suites, or functions as in soco:1-5,7.",
)
_dims = click.option("--dims", metavar="10,30", help="Only problems with so many variables.")


@click.command(short_help="Write a sweep's report, tables and figures.")
@click.argument("folder")
@click.option(
    "--out", metavar="FILE", help="The page to write [default: report.html in the folder]."
)
@_methods
@_problems
@_dims
@click.option(
    "--baseline",
    metavar="LABEL",
    help="The method to test the others against [default: the first].",
)
@click.option("--compare", metavar="CSV", help="Other people's results to compare with.")
@click.option("--tables", metavar="FOLDER", help="Write each table as CSV, Markdown and LaTeX.")
@click.option("--figures", metavar="FOLDER", help="Write each figure as PDF, SVG and PNG.")
def report(folder: str, out: str | None, **options: Any) -> None:
    """Write one self-contained HTML page about the sweep in FOLDER."""
    from gpa import study

    say(f"wrote {study.report(folder, out, **options)}")


@click.command(short_help="Write a sweep's runs as CSV, or for IOHanalyzer.")
@click.argument("folder")
@click.option(
    "--format",
    default="csv",
    show_default=True,
    metavar="csv|ioh",
    help="A row for each run, or each run's history for IOHanalyzer.",
)
@click.option(
    "--out", metavar="PATH", help="Where to write [default: runs.csv or ioh, in the folder]."
)
@_methods
@_problems
@_dims
def export(folder: str, out: str | None, **options: Any) -> None:
    """Write the runs in FOLDER as one CSV file, or as a folder that IOHanalyzer reads."""
    from gpa import study

    say(f"wrote {study.export(folder, out, **options)}")


@click.command(short_help="Remove methods or problems from a sweep's folder.")
@click.argument("folder")
@click.argument("labels", nargs=-1)
@click.option("--problems", multiple=True, metavar="NAME,...", help="Remove these problems' runs.")
def drop(folder: str, labels: tuple[str, ...], problems: tuple[str, ...]) -> None:
    """Remove from FOLDER all runs of the methods with these LABELS. This cannot be undone.

    To leave a method out of one report only, use gpa report --methods.
    """
    from gpa import study

    say(f"removed {counted(study.drop(folder, labels, problems), 'run')} from {folder}")
