"""Running a batch file on Windows. Only cmd.exe can, and it would take words for commands."""

import re
from collections.abc import Sequence

# What no quotes keep from cmd.exe: a line break, and a variable such as %PATH% or %PATH:a=b%.
_UNQUOTABLE = re.compile(r"[\r\n]|%[\w()=]+(:.*)?%")


def is_batch_file(program: str) -> bool:
    return program.lower().endswith((".bat", ".cmd"))


def _as_text(word: str) -> str:
    """In quotes only if need be, since a batch file sees them in its %1."""
    if re.fullmatch(r"[\w#$*+./:?@\\-]+", word, re.ASCII):
        return word
    doubled = re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""')
    return f'"{doubled}"'


def batch_line(shell: str, argv: Sequence[str]) -> str:
    """With no start-up commands from the registry, and no meaning for an exclamation mark."""
    words = " ".join(map(_as_text, argv))
    if found := _UNQUOTABLE.search(words):
        raise ValueError(
            f"a batch file cannot be given {found[0]!r} as text, since cmd.exe would act on it; "
            "pass it in a template"
        )
    return f'"{shell}" /d /v:off /s /c "{words}"'
