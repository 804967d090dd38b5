"""The `gpa` command. Commands import what they need when they run, so that --help is quick."""

import io
import sys

import click

from gpa._util.version import VERSION
from gpa.cli.about import info, list_
from gpa.cli.common import Commands
from gpa.cli.results import drop, export, report
from gpa.cli.run import run
from gpa.cli.status import status
from gpa.cli.studies import merge, reproduce, sweep, verify


@click.group(
    cls=Commands,
    commands=[run, sweep, status, merge, drop, report, export, reproduce, verify, list_, info],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, prog_name="gpa")
def cli() -> None:
    """Find the lowest value of a function or a program, or compare methods that do so.

    \b
    Minimise your own function, or a built-in benchmark problem:
      gpa run model.py:objective --bounds=-5:5 --dim 20
      gpa run soco:4 --dim 50 --seed 1

    \b
    Compare two methods on a suite of benchmark problems:
      gpa sweep --suite soco --dims 50 --methods gpals-de,shade --out results
      gpa report results
    """


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a code page lacks most characters
    cli(sys.argv[1:], prog_name="gpa")
