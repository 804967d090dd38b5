"""Letting one of this machine's processes do what several of them are about to."""

import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress


@contextmanager
def being_first(deed: bytes, doer: int) -> Iterator[bool]:
    """False if another doer has finished the same deed since this process began. The others wait
    for the end of the block. In any doubt it is True, so the deed may be done twice, but is done.

    A user has one small file for this, which holds the latest deed.
    """
    import psutil  # slow to import

    path, descriptor, is_first = f"{tempfile.gettempdir()}/gpa-{os.getuid()}.turn", None, True
    with ExitStack() as stack:
        with suppress(OSError, psutil.Error):
            opened = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
            stack.callback(os.close, opened)
            if os.fstat(opened).st_uid == os.getuid():
                fcntl.flock(opened, fcntl.LOCK_EX)
                descriptor, (other, _, done) = opened, os.read(opened, 4096).partition(b" ")
                is_recent = os.fstat(opened).st_mtime >= psutil.Process().create_time()
                is_first = not (is_recent and done == deed and other != b"%d" % doer)
        yield is_first
        if is_first and descriptor is not None:
            with suppress(OSError):
                os.ftruncate(descriptor, 0)
                os.pwrite(descriptor, b"%d %s" % (doer, deed), 0)
