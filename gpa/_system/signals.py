"""Holding back Ctrl-C and SIGTERM until the run is in a state that can be saved."""

import signal
import sys
import threading
import time
from collections.abc import Callable
from types import CodeType, FrameType, TracebackType
from typing import Any, TypeVar

from gpa._system.processes import GRACE

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# No other process can send SIGTERM on Windows. Ctrl-Break takes its place.
if sys.platform == "win32":
    _ENDING = signal.SIGTERM, signal.SIGBREAK
else:
    _ENDING = (signal.SIGTERM,)


class Terminated(BaseException):
    """SIGTERM arrived. The guard passes its argument, the signal, on once the run has wound up."""


overheard: list[int] = []  # the signals that this process, as a worker, has left to its parent


def _overhear(number: int, frame: FrameType | None) -> None:
    """A worker's handler. It holds up the evaluation, which the signal may have spoilt, until the
    parent has had its own."""
    overheard.append(number)
    time.sleep(GRACE)


def leave_signals_to_parent() -> None:
    """With a handler, not SIG_IGN, which programs that the objective starts would inherit."""
    for number in (signal.SIGINT, *_ENDING):
        signal.signal(number, _overhear)


_INTERRUPTIBLE: set[CodeType] = set()  # the guard looks for their frames


def interruptible(function: F) -> F:
    """Marks a function that may be abandoned at any point."""
    _INTERRUPTIBLE.add(function.__code__)
    return function


@interruptible
def interruptibly(function: Callable[..., T], *args: Any) -> T:
    """Makes one call that may be abandoned at any point."""
    return function(*args)


class SignalGuard:
    """While entered, a signal raises at once only in what is `interruptible`; elsewhere it
    waits for the next `check`. The previous handlers are put back on exit."""

    def __init__(self, active: bool) -> None:
        self._active = active and threading.current_thread() is threading.main_thread()
        self._previous: dict[int, Any] = {}
        self._pending: int | None = None

    def __enter__(self) -> "SignalGuard":
        for number in (signal.SIGINT, *_ENDING) if self._active else ():
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                self._previous[number] = signal.signal(number, self._handle)
        return self

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self._pending = number
        while frame is not None:
            if frame.f_code in _INTERRUPTIBLE:
                self.check()
                return
            frame = frame.f_back

    def check(self) -> None:
        number, self._pending = self._pending, None
        if number in _ENDING:
            raise Terminated(number)
        if number is not None:
            previous = self._previous[number]
            (previous if callable(previous) else signal.default_int_handler)(number, None)

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)
        if isinstance(error, Terminated):
            signal.raise_signal(error.args[0])
            raise SystemExit(128 + error.args[0])  # the user's own handler returned
        if self._pending is not None and error is None:
            signal.raise_signal(self._pending)
