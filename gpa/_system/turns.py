"""Letting one of this machine's processes do what several of them are about to."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_FLAGS = os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0)


@contextmanager
def being_first(deed: bytes, doer: int) -> Iterator[bool]:
    """False if another doer has finished the same deed since this process began. The others wait
    for the end of the block. In any doubt it is True, so the deed may be done twice, but is done.

    A user has one small file for this, which holds the latest deed.
    """
    import filelock  # slow to import
    import psutil

    user = os.getuid() if hasattr(os, "getuid") else 0  # on Windows each has a folder of their own
    path, descriptor, is_first = f"{tempfile.gettempdir()}/gpa-{user}.turn", None, True
    with ExitStack() as stack:
        with suppress(OSError, psutil.Error):
            opened = os.open(path, _FLAGS, 0o600)
            stack.callback(os.close, opened)
            if os.fstat(opened).st_uid == user:
                filelock.lock_descriptor(opened)
                descriptor, (other, _, done) = opened, os.read(opened, 4096).partition(b" ")
                is_recent = os.fstat(opened).st_mtime >= psutil.Process().create_time()
                is_first = not (is_recent and done == deed and other != b"%d" % doer)
        yield is_first
        if is_first and descriptor is not None:
            with suppress(OSError):
                os.ftruncate(descriptor, 0)
                os.lseek(descriptor, 0, os.SEEK_SET)
                os.write(descriptor, b"%d %s" % (doer, deed))
