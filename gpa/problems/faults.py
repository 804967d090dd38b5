"""Why an evaluation failed."""

import os
import signal
from typing import Any, NamedTuple, NoReturn

from gpa._failure import Failure

# These come from a mistake in the code, not from a bad point, if they come at every point.
MISTAKES = NameError, ImportError, AttributeError
STREAK = 100  # evaluations at the start of a run after which such a mistake is raised
# Seconds to wait after a process was killed from outside. If the whole job is being ended, the run
# then ends before it can record that as the point's failure.
GRACE = 0.25
_LONGEST = 600  # characters


class Fault(NamedTuple):
    text: str  # one line
    mistake: BaseException | Failure | None = None  # the exception, if it is one of MISTAKES

    @staticmethod
    def of(error: BaseException) -> "Fault":
        text = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
        if len(text) > _LONGEST:
            text = f"{text[: _LONGEST // 2]} ... {text[-_LONGEST // 2 :]}"
        printable = text.encode(errors="backslashreplace").decode()
        return Fault(printable, error if isinstance(error, MISTAKES) else None)

    def __reduce__(self) -> tuple[Any, ...]:
        mistake = self.mistake
        if isinstance(mistake, BaseException):
            mistake = Failure(mistake, f"process {os.getpid()}", by_value=True)
        return Fault, (self.text, mistake)

    def throw(self) -> NoReturn:
        assert self.mistake is not None
        if isinstance(self.mistake, Failure):
            self.mistake.throw()
        raise self.mistake


def exit_in_words(status: int) -> str:
    """How a process ended, from its status as `subprocess` gives it."""
    if status >= 0:
        return f"exit status {status}"
    return f"signal {next((s.name for s in signal.Signals if s == -status), -status)}"
