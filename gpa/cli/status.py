"""`gpa status`: how far a sweep or a run has come."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from gpa.cli.common import say


@click.command(short_help="Show how far a sweep or a run has come.")
@click.argument("paths", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each path.")
def status(paths: tuple[str, ...], as_json: bool) -> None:
    """Show how far the work in PATHS has come. This is safe while it goes on.

    For a sweep's folder, that is the runs that are done, failed and missing, and the time left. For
    a run's record or checkpoint, it is the evaluations, the failures and the best point so far.
    """
    for path in paths:
        if not (place := Path(path).expanduser()).exists():
            raise ValueError(
                f"{path} does not exist; give a sweep's folder, a record or a checkpoint"
            )
        kind, found = _looked_at(place)
        say(json.dumps({kind: path} | asdict(found)) if as_json else f"{path}: {found}")


def _looked_at(place: Path) -> tuple[str, Any]:
    if place.is_dir():
        from gpa import study

        return "folder", study.status(place)
    from gpa.storage.progress import progress_of

    return "file", progress_of(place)
