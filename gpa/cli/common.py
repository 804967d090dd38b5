"""What the commands share: turning errors into messages, and printing on one rank only."""

import sys
import traceback
from typing import Any

import click


def is_first_rank() -> bool:
    """False on the other ranks of an MPI job, whose output would only repeat this one's."""
    mpi = sys.modules.get("gpa.parallel.mpi")
    return mpi is None or bool(mpi.is_first_rank())


def say(text: object = "", error: bool = False) -> None:
    if is_first_rank():
        click.echo(text, err=error)


def _is_ours(error: BaseException) -> bool:
    """Whether gpa raised it. An error from the user's own code keeps its traceback."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    module = frame.f_globals.get("__name__", "")
    if module == "gpa.parallel.failure":  # from another process
        return not is_first_rank()
    return bool(module.startswith("gpa."))


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in self.commands and not args[0].startswith("-"):
            from gpa._checks import suggestion

            say(f"error: unknown command {args[0]!r}; {suggestion(args[0], self.commands)}", True)
            ctx.exit(2)
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            say("\ninterrupted", error=True)
            ctx.exit(130)
        except BrokenPipeError:
            raise
        except (ValueError, TypeError, ImportError, OSError) as error:
            if not (_is_ours(error) or (isinstance(error, OSError) and not _met_user_code(error))):
                raise
            say(f"error: {error}", error=True)
            ctx.exit(1 if isinstance(error, OSError) else 2)


def _met_user_code(error: BaseException) -> bool:
    known = {"gpa", "click", *sys.stdlib_module_names}
    return any(
        frame.f_globals.get("__name__", "").partition(".")[0] not in known
        for frame, _ in traceback.walk_tb(error.__traceback__)
    )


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
