"""Reading a study from a TOML file."""

import os
import sys
from pathlib import Path
from typing import Any

from gpa._text import read_text
from gpa.study.definition.study import Study

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_OURS = {"name", "label", "solver", "grid"}  # a method's other keys may be an outside solver's


def read_study(path: str | os.PathLike[str], **overrides: Any) -> Study:
    """The study in a TOML file. Keys take any letter case; paths are relative to the file."""
    file = Path(path).expanduser()
    text = read_text(file)
    try:
        table = _lowered(tomllib.loads(text), file)
    except tomllib.TOMLDecodeError as error:
        curly = any(mark in text for mark in "“”‘’")
        hint = "; replace the curly quotes with straight ones" if curly else ""
        raise ValueError(f"{file} is not valid TOML: {error}{hint}") from None
    for key in ("methods", "problems"):
        if isinstance(table.get(key), list):
            table[key] = [_item(item, key == "methods", file) for item in table[key]]
        elif key in table:
            table[key] = _item(table[key], key == "methods", file)
    if isinstance(table.get("data_dir"), str):
        table["data_dir"] = _beside(file, table["data_dir"])
    try:
        return Study(
            **table | {key: value for key, value in overrides.items() if value is not None}
        )
    except (ValueError, TypeError) as error:
        error.args = (f"{file}: {error}",)
        raise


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
    for key in ("objective", "solver"):
        if isinstance(table.get(key), str):
            table[key] = _reference(file, table[key])
    if isinstance(table.get("data_dir"), str):
        table["data_dir"] = _beside(file, table["data_dir"])
    return table


def _beside(file: Path, path: str) -> str:
    return str(file.resolve().parent / Path(path).expanduser())


def _reference(file: Path, text: str) -> str:
    return _beside(file, text.strip()) if ".py:" in text else text
