"""What the commands share: turning errors into messages, and printing on one rank only."""

import sys
import time
import warnings
from contextlib import nullcontext
from typing import Any

import click

from gpa._system.machine import host_name
from gpa._util.errors import Notice, is_ours, origin

# Seconds for the first copy under a launcher to report a fault that all have. The job then usually
# ends before another node repeats it.
HEAD_START = 3

_SELF_EXPLANATORY = (
    "CommandError",
    "BrokenProcessPool",
)  # failures that a traceback adds nothing to


def is_first_rank() -> bool:
    """False on the other ranks of an MPI job, whose output would only repeat this one's."""
    mpi = sys.modules.get("gpa.parallel.mpi")
    return mpi is None or not mpi.connected_rank()


def say(text: object = "", error: bool = False) -> None:
    if is_first_rank():
        click.echo(text, err=error)


def _report(error: Exception) -> None:
    """Once for the whole job, or at most once on each node where the copies are not connected."""
    from gpa.parallel.launcher import LaunchError, abort_job, first_to_say, launched
    from gpa.parallel.mpi import MissingMPI, connected_rank

    where, (copies, rank, _) = origin(error), launched()
    is_alone = copies > 1 and connected_rank() is None
    if is_alone and rank:
        time.sleep(HEAD_START)
        where = "" if isinstance(error, LaunchError) else f"rank {rank} ({host_name()})"
    with first_to_say(str(error)) if is_alone else nullcontext(True) as is_unsaid:
        if is_unsaid:
            say(f"error: on {where}: {error}" if where else f"error: {error}", error=True)
    if isinstance(error, MissingMPI) and launched().copies > 1:
        time.sleep(0.1)  # for the launcher to pass the message on
        abort_job(2)


def _as_notes(show: Any) -> Any:
    """gpa's warnings point at its caller, which on the command line is of no interest."""

    def show_plainly(message: Any, category: Any, *where: Any) -> None:
        if category is Notice:
            say(f"note: {message}", error=True)
        else:
            show(message, category, *where)

    return show_plainly


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in self.commands and not args[0].startswith("-"):
            from gpa._util.checks import suggestion

            say(f"error: unknown command {args[0]!r}; {suggestion(args[0], self.commands)}", True)
            ctx.exit(2)
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _as_notes(warnings.showwarning)
                return super().invoke(ctx)
        except KeyboardInterrupt:
            say("\ninterrupted", error=True)
            ctx.exit(130)
        except MemoryError:
            say(
                "error: the memory has run out; ask for more, or for less work at a time",
                error=True,
            )
            ctx.exit(1)
        except BrokenPipeError:
            raise
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception as error:
            if isinstance(error, ValueError | TypeError | ImportError | OSError) and is_ours(error):
                _report(error)
                ctx.exit(1 if isinstance(error, OSError) else 2)
            if type(error).__name__ in _SELF_EXPLANATORY and is_ours(error):
                _report(error)
                ctx.exit(1)
            if origin(error) and not is_first_rank():
                ctx.exit(1)  # rank 0 prints its traceback
            raise


class Count(click.ParamType):
    """A whole number, which may be written 1e6 or 100_000."""

    name = "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        try:
            if float(value).is_integer():
                return int(value) if str(value).isdigit() else int(float(value))
        except ValueError:
            pass
        raise click.BadParameter(f"{value!r} is not a whole number", ctx, param)


def wants_bar(choice: bool | None) -> bool:
    return sys.stderr.isatty() if choice is None else choice


progress_option = click.option(
    "--progress/--no-progress", default=None, help="Show a progress bar [default: on a terminal]."
)
numerics_option = click.option(
    "--numerics",
    type=int,
    help="The version of seeded results; 1 repeats those of gpa 0.1.0 [default: that of the file "
    "being resumed, or the latest].",
)

accept_option = click.option(
    "--accept-changes",
    is_flag=True,
    help="Use the stored values although your code has changed. Give this only if the change "
    "leaves the values as they were.",
)
retry_option = click.option(
    "--retry-failed", is_flag=True, help="Evaluate again what is stored as failed."
)
data_dir_option = click.option(
    "--data-dir",
    metavar="FOLDER",
    help="A folder with the original shift vectors of the SOCO suite.",
)
