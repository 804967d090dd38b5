"""Objectives that are machine code: SciPy's LowLevelCallable, numba's cfunc, ctypes and cffi."""

import re
import sys
from typing import Any

from gpa._core import CompiledFunction

_COUNT = (
    r"(?:(?P<narrow>u?int|unsigned int|u?int32_t)"
    r"|(?:unsigned |u)?long(?: ?long)?|s?size_t|(?:npy_)?intp|u?intptr_t|u?int64_t|Py_ssize_t)"
)
_POINT = r"(?:const double|double const|double) ?\*"
_DATA = r"(?P<data>, ?void ?\*)?"
_FORMS = {
    True: rf"double ?\({_COUNT}, ?{_POINT}{_DATA}\)",
    False: rf"double ?\({_POINT}, ?{_COUNT}{_DATA}\)",
}


def as_compiled(function: Any) -> CompiledFunction | None:
    """The function ready to be called from C, or None if it is an ordinary Python callable."""
    kind = type(function)
    if kind.__name__ == "CFunc" and str(kind.__module__).startswith("numba"):
        function = function.ctypes
    elif not (
        any(base.__name__ in ("LowLevelCallable", "CFuncPtr") for base in kind.__mro__)
        or ("_cffi_backend" in sys.modules and kind.__module__ == "_cffi_backend")
    ):
        return None
    from scipy import LowLevelCallable

    if getattr(function, "argtypes", ()) is None:
        raise TypeError(
            "func is a ctypes function without argtypes; set "
            "func.argtypes = (c_int, POINTER(c_double)) and func.restype = c_double"
        )
    wrapped = function if isinstance(function, LowLevelCallable) else LowLevelCallable(function)
    for count_first, form in _FORMS.items():
        if match := re.fullmatch(form, wrapped.signature):
            capsule = tuple.__getitem__(wrapped, 0)  # how SciPy's own routines reach it
            return CompiledFunction(capsule, count_first, not match["narrow"], bool(match["data"]))
    raise TypeError(
        f"func has the C signature {wrapped.signature!r}; it must be 'double (int, double *)' or "
        "'double (double *, int)', with any integer type and optionally a last 'void *'"
    )
