"""The calls of the Windows API that Python does not offer."""

import sys

assert sys.platform == "win32"

import ctypes
from collections.abc import Callable
from ctypes import c_int64, c_size_t, c_uint64, c_void_p
from ctypes.wintypes import BOOL, DWORD, HANDLE
from typing import Any

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)


def _checked(name: str, result: type, *arguments: type) -> Callable[..., Any]:
    """It raises OSError where the call gives 0."""
    function = _kernel[name]
    function.restype, function.argtypes = result, arguments

    def call(*given: Any) -> Any:
        if not (answer := function(*given)):
            raise ctypes.WinError(ctypes.get_last_error())
        return answer

    return call


class JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION"""

    KIND = 9
    _fields_ = (
        ("times", c_int64 * 2),
        ("flags", DWORD),
        ("working_set", c_size_t * 2),
        ("most_processes", DWORD),
        ("affinity", c_size_t),
        ("classes", DWORD * 2),
        ("transfers", c_uint64 * 6),
        ("memory", c_size_t * 4),
    )


class JobAccount(ctypes.Structure):
    """JOBOBJECT_BASIC_ACCOUNTING_INFORMATION"""

    KIND = 1
    _fields_ = (
        ("times", c_int64 * 4),
        ("page_faults", DWORD),
        ("started", DWORD),
        ("active", DWORD),
        ("terminated", DWORD),
    )


class FilePlace(ctypes.Structure):
    """OVERLAPPED"""

    _fields_ = (("internal", c_size_t * 2), ("offset", c_uint64), ("event", HANDLE))


create_job = _checked("CreateJobObjectW", HANDLE, c_void_p, c_void_p)
limit_job = _checked("SetInformationJobObject", BOOL, HANDLE, DWORD, c_void_p, DWORD)
query_job = _checked("QueryInformationJobObject", BOOL, HANDLE, DWORD, c_void_p, DWORD, c_void_p)
join_job = _checked("AssignProcessToJobObject", BOOL, HANDLE, HANDLE)
end_job = _checked("TerminateJobObject", BOOL, HANDLE, DWORD)
lock_range = _checked("LockFileEx", BOOL, HANDLE, DWORD, DWORD, DWORD, DWORD, c_void_p)
unlock_range = _checked("UnlockFileEx", BOOL, HANDLE, DWORD, DWORD, DWORD, c_void_p)


def has_console() -> bool:
    return bool(_kernel.GetConsoleCP())
