"""An exception on its way from one process to another."""

import pickle
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NoReturn, TypeVar

from gpa._blame import RemoteTraceback, is_ours, origin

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
        try:
            error = pickle.loads(self._data)
        except Exception:
            error = RuntimeError(self.summary)
        raise error from RemoteTraceback(self.text, self._where, self._ours)


def unpacked(outcome: T | Failure) -> T:
    if isinstance(outcome, Failure):
        outcome.throw()
    return outcome
