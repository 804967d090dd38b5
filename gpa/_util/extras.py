"""Libraries that are optional or slow to import, loaded on first use."""

import importlib
from collections.abc import Callable, Collection
from typing import Any


def require(module: str, extra: str) -> Any:
    """Imports a module that comes with one of the package's extras."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which could not be imported ({error}); "
            f"in gpa's source folder, run: pip install '.[{extra}]'"
        ) from error


def progress_bar(**options: Any) -> Any:
    from tqdm.auto import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # no thread that outlives the run

    return Bar(miniters=0, **options)


def forwarding(module: str, names: Collection[str], home: str) -> Callable[[str], Any]:
    """A `__getattr__` for a module that offers names from a higher layer, their `home`. lazy_loader
    reaches only a package's own modules."""

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(importlib.import_module(home), name)

    return find
