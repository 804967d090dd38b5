"""What this machine is, and how much of it this process may use."""

import os
import sys
import time
from functools import partial
from pathlib import Path

# On macOS, the system's libraries may crash in a forked process.
CAN_FORK = sys.platform not in ("win32", "darwin")

# To any other thread that is waiting for this core.
give_way = getattr(os, "sched_yield", partial(time.sleep, 0))


def host_name() -> str:
    if sys.platform == "win32":
        import socket  # slow to import

        return socket.gethostname()
    return os.uname().nodename


def is_pythons_own(file: Path) -> bool:
    """On Windows, the compiled modules of the standard library lie beside its folder."""
    import sysconfig

    folders = Path(sysconfig.get_path("stdlib")), Path(sys.base_exec_prefix, "DLLs")
    return any(map(file.is_relative_to, folders))


def pid_space() -> str:
    """Names the boot and the namespace within which a pid means one process, if that is known."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return ""


def usable_memory() -> int:
    """In bytes."""
    import psutil  # slow to import

    fitted: int = psutil.virtual_memory().total
    limit = psutil.Process().rlimit(psutil.RLIMIT_AS)[0] if hasattr(psutil, "RLIMIT_AS") else -1
    return fitted if limit < 0 else min(limit, fitted)


def usable_cores() -> frozenset[int]:
    """The cores on which the system lets this process run."""
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))
