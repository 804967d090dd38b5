"""Running a batch file on Windows. Only cmd.exe can, and it would take words for commands."""

import re
from collections.abc import Sequence

# A variable that must hold a percent sign. Nothing else keeps cmd.exe from expanding %PATH%.
PERCENT = "GPA_PERCENT"


def is_batch_file(program: str) -> bool:
    return program.lower().endswith((".bat", ".cmd"))


def _as_text(word: str) -> str:
    """In quotes only if need be, since a batch file sees them in its %1."""
    if re.search(r"[\r\n]", word):
        raise ValueError(f"a batch file cannot be given {word!r}, which has a line break")
    if re.fullmatch(r"[\w#$*+./:?@\\-]+", word, re.ASCII):
        return word
    doubled = re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""')
    return f'"{doubled}"'.replace("%", f"%{PERCENT}%")


def batch_line(shell: str, argv: Sequence[str]) -> str:
    """With no start-up commands from the registry, and no meaning for an exclamation mark."""
    return f'"{shell}" /d /v:off /s /c "{" ".join(map(_as_text, argv))}"'
