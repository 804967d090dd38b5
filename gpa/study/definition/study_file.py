"""Reading a study from a TOML file."""

import os
import re
import sys
from pathlib import Path
from typing import Any

from gpa._util.text import read_text
from gpa.study.definition.study import Study

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MEGABYTES, DEEPEST = 8, 20
_LONG_KEY = re.compile(r"""(?:\.[ \t]*(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*){50}""")
_OURS = {"name", "label", "solver", "grid"}  # a method's other keys may be an outside solver's


def read_study(path: str | os.PathLike[str], **overrides: Any) -> Study:
    """Reads a study from a TOML file.

    Parameters
    ----------
    path : path
        The file. Its keys may have any letter case, and paths in it are relative to it.
    **overrides
        Arguments of `Study`, which replace those in the file.

    Returns
    -------
    Study

    Examples
    --------
    >>> from pathlib import Path
    >>> from gpa import study
    >>> _ = Path("study.toml").write_text('methods = ["de", "pso"]')
    >>> len(study.read_study("study.toml", suite="soco", dims=10, runs=1))
    38
    """
    file = Path(path).expanduser()
    table = _lowered(_parsed(file), file)
    if isinstance(table.get("methods"), str):
        table["methods"] = [name for name in table["methods"].split(",") if name.strip()]
    for key in ("methods", "problems"):
        if isinstance(table.get(key), list):
            table[key] = [_item(item, key == "methods", file) for item in table[key]]
        elif key in table:
            table[key] = _item(table[key], key == "methods", file)
    if isinstance(table.get("data_dir"), str):
        table["data_dir"] = _beside(file, table["data_dir"])
    given = {key: value for key, value in overrides.items() if value is not None}
    _give_way(table, given)
    if all(isinstance(part.get("grid"), dict) for part in (table, given)):
        given["grid"] = table["grid"] | given["grid"]
    try:
        return Study(**table | given)
    except (ValueError, TypeError) as error:
        error.args = (f"{file}: {error}",)
        raise


def _parsed(file: Path) -> dict[str, Any]:
    text = read_text(file, MEGABYTES)
    too_deep = ValueError(f"{file} is nested too deeply; the limit is {DEEPEST} levels")
    if _LONG_KEY.search(text):  # which would take the parser minutes
        raise too_deep
    try:
        level: list[Any] = [table := tomllib.loads(text)]
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        curly = any(mark in text for mark in "“”‘’")
        hint = "; replace the curly quotes with straight ones" if curly else ""
        raise ValueError(f"{file} is not valid TOML: {error}{hint}") from None
    for _ in range(DEEPEST):
        inner = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return table


def _problems(table: dict[str, Any]) -> list[dict[str, Any]]:
    listed = table.get("problems", [])
    return [p for p in (listed if isinstance(listed, list) else [listed]) if isinstance(p, dict)]


def _give_way(table: dict[str, Any], given: dict[str, Any]) -> None:
    """A budget that is given replaces the file's, of either kind and wherever it stands. So does a
    number of runs."""
    budgets = {"max_evals", "evals_per_dim"}
    replaced = (budgets if budgets & given.keys() else set()) | ({"runs"} & given.keys())
    for part in (table, *_problems(table)):
        for key in replaced:
            part.pop(key, None)


def _lowered(table: dict[str, Any], file: Path, only: set[str] | None = None) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        plain = key.strip().lower().replace("-", "_")
        plain = plain if only is None or plain in only else key
        if plain in lowered:
            raise ValueError(f"{file} has the key {plain!r} twice, in different spellings")
        lowered[plain] = value
    return lowered


def _item(item: Any, is_method: bool, file: Path) -> Any:
    if isinstance(item, str):
        return _reference(file, item)
    if not isinstance(item, dict):
        return item
    table = _lowered(item, file, _OURS if is_method else None)
    for key in ("name", "solver") if is_method else ("objective", "fun"):
        if isinstance(table.get(key), str):
            table[key] = _reference(file, table[key])
    if not is_method and "command" in table:
        table["folder"] = _beside(file, str(table.get("folder", ".")))
    if not is_method and "constraints" in table:
        listed = (
            table["constraints"]
            if isinstance(table["constraints"], list)
            else [table["constraints"]]
        )
        table["constraints"] = [_item(constraint, False, file) for constraint in listed]
    if isinstance(table.get("data_dir"), str):
        table["data_dir"] = _beside(file, table["data_dir"])
    return table


def _beside(file: Path, path: str) -> str:
    return str(file.resolve().parent / Path(path).expanduser())


def _reference(file: Path, text: str) -> str:
    return _beside(file, text.strip()) if ".py:" in text else text
