"""A progress bar, for a terminal or a notebook."""

from typing import Any


def progress_bar(**options: Any) -> Any:
    from tqdm.auto import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # no thread that outlives the run

    return Bar(miniters=0, **options)
