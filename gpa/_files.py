"""Care for stored files: a crash leaves the old one or the new one, and a refusal the old."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    # A fixed name, so that what a killed process left behind is overwritten, not piled up.
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


def left_alone(kind: str, path: Path, reason: str) -> ValueError:
    """The refusal of a run's stored file."""
    return ValueError(
        f"{kind} {path} {reason}. It was left as it is; to start afresh, give another path "
        "or delete it"
    )
