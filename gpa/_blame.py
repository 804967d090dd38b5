"""Whose error it is: gpa's own need only their message, while the user's need a traceback."""

import sys
import traceback


class RemoteTraceback(Exception):
    """Shown as the cause of an exception that was raised in another process."""

    def __init__(self, text: str, where: str = "", ours: bool = False) -> None:
        super().__init__(text)
        self.where, self.ours = where, ours


def is_ours(error: BaseException) -> bool:
    """Whether gpa raised it, or the system did while no code of the user's was running."""
    if isinstance(error.__cause__, RemoteTraceback):
        return error.__cause__.ours
    packages = [
        frame.f_globals.get("__name__", "").partition(".")[0]
        for frame, _ in traceback.walk_tb(error.__traceback__)
    ]
    known = {"gpa", "click", *sys.stdlib_module_names}
    return packages[-1:] == ["gpa"] or (isinstance(error, OSError) and known.issuperset(packages))


def origin(error: BaseException) -> str:
    """The other process in which it was first raised, in words; empty if it was raised here."""
    return error.__cause__.where if isinstance(error.__cause__, RemoteTraceback) else ""


class Notice(UserWarning):
    """A warning of gpa's own. The command line prints it as one plain line."""


class ChangedCode(Notice):
    """Stored values came from other code. The command line makes this an error."""
