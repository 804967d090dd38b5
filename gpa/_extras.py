"""Optional dependencies, loaded on first use."""

import importlib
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
