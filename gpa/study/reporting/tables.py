"""A table of results, and its forms as text. Labels stay text in every one of them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

from gpa._util.text import as_cell, one_line
from gpa.study.reporting import latex

Cell = str | int | float | None


class Plain(float):
    """A number that reads best without an exponent, such as a rank."""


class Value(float):
    """An objective's value, whose differences may lie in its later digits."""


class Sign(str):
    """A test's outcome: +, − or ≈."""


def shown(cell: Cell) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "–"
    if isinstance(cell, Value):
        return f"{cell:.8g}"
    if isinstance(cell, float):
        return f"{cell:.2f}" if isinstance(cell, Plain) else f"{cell:.2e}"
    return one_line(str(cell))


@dataclass
class Table:
    name: str  # safe in a file name
    title: str
    note: str
    header: list[str]
    rows: list[list[Cell]]
    best: set[tuple[int, int]] = field(default_factory=set)  # row and column of cells to stress
    parts: tuple[str, ...] = ()  # if each method has several columns: how their headings end

    def to_csv(self) -> str:
        """Numbers keep all their digits. Text that a spreadsheet would run gets an apostrophe."""

        def safe(cell: Cell) -> Cell:
            if isinstance(cell, str):
                return cell if isinstance(cell, Sign) else as_cell(one_line(cell))
            return None if cell != cell else float(cell) if isinstance(cell, float) else cell

        out = io.StringIO()
        csv.writer(out).writerows([map(safe, self.header), *(map(safe, row) for row in self.rows)])
        return out.getvalue()

    def to_markdown(self) -> str:
        def escaped(text: str) -> str:
            return re.sub(r"([\\`*_\[\]<>|$&~#!])", r"\\\1", text)

        header, *rows = (f"| {' | '.join(row)} |" for row in self._texts(escaped, "**{}**"))
        rule = "|---|" + "--:|" * (len(self.header) - 1)
        return "\n".join(
            [f"**{escaped(self.title)}**", "", header, rule, *rows, "", escaped(self.note), ""]
        )

    def groups(self) -> list[latex.Group]:
        """The columns, with those of one method under its label."""
        first, *others = self.header
        width = len(self.parts) or 1
        titles = [text.removesuffix(f" {self.parts[0]}") if self.parts else text for text in others]
        return [latex.Group(first, (), [0])] + [
            latex.Group(titles[c], self.parts, range(1 + c, 1 + c + width))
            for c in range(0, len(others), width)
        ]

    def to_latex(self) -> str:
        rows = [list(map(shown, row)) for row in self.rows]
        return latex.floats(self.name, self.title, self.note, self.groups(), rows, self.best)

    def __str__(self) -> str:
        rows = self._texts(str, "{}")
        widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join(
                text + " " * (width - _width(text))
                if i == 0
                else " " * (width - _width(text)) + text
                for i, (text, width) in enumerate(zip(row, widths, strict=True))
            )
            for row in rows
        ]
        return "\n".join([self.title, "", *lines, "", self.note]).rstrip()

    def _texts(self, escaped: Callable[[str], str], stress: str) -> list[list[str]]:
        return [[escaped(text) for text in self.header]] + [
            [
                (stress if (r, c) in self.best else "{}").format(escaped(shown(cell)))
                for c, cell in enumerate(row)
            ]
            for r, row in enumerate(self.rows)
        ]


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)
