"""Problems and functions named in text, as on a command line or in a study file."""

import hashlib
import importlib
import importlib.util
import re
import sys
from functools import cache, reduce
from pathlib import Path
from typing import Any

from gpa._util import checks


def load_reference(reference: str) -> Any:
    """The object that "model.py:objective" or "package.module:objective" names."""
    source, _, name = reference.strip().rpartition(":")
    if not source or not name or re.search(r"[/\\]", name):  # the colon may be a drive's
        raise ValueError(f"{reference!r} names no function; write it as model.py:objective")
    if source.endswith(".py"):
        path = Path(source).expanduser().resolve()
        if not path.is_file():
            raise ValueError(f"there is no file {path}; check the path")
        module = _load_file(path, path.read_bytes())
    else:
        try:
            module = importlib.import_module(source)
        except ModuleNotFoundError as error:
            if not (error.name and source.startswith(error.name)):
                raise
            raise ValueError(
                f"there is no module {source!r}; for a file, write {source}.py:{name}"
            ) from None
    first, *rest = name.split(".")
    if not hasattr(module, first):
        names = [key for key, value in vars(module).items() if callable(value)]
        raise ValueError(f"{source} has no {first!r}; {checks.suggestion(first, names)}")
    return reduce(getattr, rest, getattr(module, first))


@cache
def _load_file(path: Path, content: bytes) -> Any:
    """Again after each edit. Cached bytecode is not used, since it can miss a quick one."""
    import cloudpickle

    # Not the file's own name, which may be that of a module already in use.
    name = f"_gpa_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(path.parent))  # for its own imports, as when run as a script
    exec(compile(content, path, "exec", dont_inherit=True), vars(module))
    cloudpickle.register_pickle_by_value(module)
    return module


def parse_variables(option: str, text: str, bounds: Any) -> Any:
    """A choice of variables: "all", names such as "k,m", or places from 0 such as "0,2-4"."""
    items = [item.strip() for item in text.split(",")]
    if isinstance(bounds, dict) and (items != ["all"] or "all" in bounds):
        return items
    if items == ["all"]:
        return True
    places = set(parse_numbers(option, text))
    if max(places) >= len(bounds):
        raise ValueError(
            f"{option} has {max(places)}, but the variables are 0 to {len(bounds) - 1}"
        )
    return [place in places for place in range(len(bounds))]


def parse_numbers(name: str, given: Any) -> list[int]:
    """Whole numbers from a number, a list, or text such as "1-5,f7"; repeats are dropped."""
    items = re.split(r"[,;\s]+", given.strip(" ,;")) if isinstance(given, str) else given
    numbers: list[int] = []
    for item in items if hasattr(items, "__iter__") else [items]:
        if not isinstance(item, str):
            numbers.append(checks.integer(name, item, 0))
        elif match := re.fullmatch(r"f?(\d{1,6})(?:[-–]f?(\d{1,6}))?", item.strip().lower()):
            first, last = int(match[1]), int(match[2] or match[1])
            if last < first:
                raise ValueError(f"{name} has the reversed range {item!r}; write {last}-{first}")
            numbers += range(first, last + 1)
            if len(numbers) > 10**6:
                raise ValueError(f"{name} lists over a million numbers; shorten its ranges")
        else:
            raise ValueError(f"{name} has {item!r}; write numbers or ranges, such as 1-5,7")
    if not numbers:
        raise ValueError(f"{name} is empty; give at least one number")
    return list(dict.fromkeys(numbers))
