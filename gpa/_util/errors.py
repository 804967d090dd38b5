"""Whose error it is, and how it travels from one process to another.

gpa's own errors need only their message, while the user's need a traceback.
"""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NoReturn, TypeVar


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


T = TypeVar("T")


def _rebuild(kind: type[BaseException], args: tuple[Any, ...], state: dict[str, Any]) -> Any:
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(state)
    return error


class _Parts:
    """Pickles an exception without calling its __init__, whose arguments may be anything."""

    def __init__(self, *parts: Any) -> None:
        self.parts = parts

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return _rebuild, self.parts


def _pickles(error: BaseException, by_value: bool) -> Iterator[bytes]:
    """Ever looser ways to pickle an exception."""
    import pickle

    import cloudpickle

    kind = type(error)
    forms = error, _Parts(kind, error.args, vars(error)), _Parts(kind, (str(error),), {})
    for form in forms:
        for dumps in (cloudpickle.dumps,) if by_value else (pickle.dumps, cloudpickle.dumps):
            with suppress(Exception):
                data = dumps(form)
                if str(pickle.loads(data)) == str(error):
                    yield data


class Failure:
    """Keeps an exception's type, message and traceback, even where plain pickling would not.

    `by_value` is for workers that got the user's classes by value rather than by import.
    """

    def __init__(self, error: BaseException, where: str, by_value: bool = False) -> None:
        self.summary = f"{type(error).__name__}: {error}"
        self.text = f"on {where}:\n{''.join(traceback.format_exception(error)).rstrip()}"
        self._where, self._ours = origin(error) or where, is_ours(error)
        self._data = next(_pickles(error, by_value), b"")

    def throw(self) -> NoReturn:
        import pickle  # not at the top, which `gpa --help` would wait for

        try:
            error = pickle.loads(self._data)
        except Exception:
            error = RuntimeError(self.summary)
        raise error from RemoteTraceback(self.text, self._where, self._ours)


def unpacked(outcome: T | Failure) -> T:
    if isinstance(outcome, Failure):
        outcome.throw()
    return outcome
