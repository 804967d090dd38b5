"""Reading text files as people's editors and spreadsheets save them."""

import codecs
import re
import unicodedata
from pathlib import Path

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\ufeff\0")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.ASCII)


def encoding_of(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if raw[:200].count(0) * 4 > len(raw[:200]):  # UTF-16 without its mark
        return "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    return "utf-8"


def read_text(path: Path, megabytes: int) -> str:
    """The file's text, with plain newlines and spaces, and no byte-order mark."""
    try:
        with path.open("rb") as file:
            raw = file.read(megabytes * 10**6 + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > megabytes * 10**6:
        raise ValueError(f"{path} is too large; the limit for such a file is {megabytes} MB")
    encoding = encoding_of(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise ValueError(
            f"{path}, line {line}: this is not {encoding.upper()} text, and the file does not say "
            "which code page it uses; save it as UTF-8"
        ) from None
    return _plain(text)


def decoded(raw: bytes) -> str:
    """Like `read_text`, for files in which only ASCII matters. Other bytes may be lost."""
    return _plain(raw.decode(encoding_of(raw), "replace"))


def _plain(text: str) -> str:
    """A large file that is plain already is not copied."""
    if not text.isascii() or "\0" in text:
        text = text.translate(_INVISIBLE)
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    return unicodedata.normalize("NFC", text.rstrip("\x1a"))


def read_number(text: str, decimal_comma: bool = False) -> float | None:
    """The number in a cell or line, or None if it is not plainly one."""
    text = text.strip().strip("\"'").strip().lower().replace("\N{MINUS SIGN}", "-")
    if decimal_comma:
        text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def as_cell(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def is_one_line(text: str) -> bool:
    return bool(text.strip()) and one_line(text) == text


def one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)
