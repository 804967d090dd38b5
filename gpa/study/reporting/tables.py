"""A table of results, and its forms as text. Labels stay text in every one of them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

Cell = str | int | float | None

_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},  # which a row's \\ would take as its argument
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "×": r"$\times$",
    "λ": r"$\lambda$",
}


class Plain(float):
    """A number that reads best without an exponent, such as a rank."""


def shown(cell: Cell) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "–"
    if isinstance(cell, float):
        return f"{cell:.2f}" if isinstance(cell, Plain) else f"{cell:.2e}"
    return str(cell)


@dataclass
class Table:
    name: str  # safe in a file name
    title: str
    note: str
    header: list[str]
    rows: list[list[Cell]]
    best: set[tuple[int, int]] = field(default_factory=set)  # row and column of cells to stress

    def to_csv(self) -> str:
        """Numbers keep all their digits. Text that a spreadsheet would run gets an apostrophe."""

        def safe(cell: Cell) -> Cell:
            if isinstance(cell, str):
                return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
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

    def to_latex(self) -> str:
        def escaped(text: str) -> str:
            return "".join(_LATEX.get(character, character) for character in text)

        header, *rows = (
            f"{' & '.join(row)} \\\\" for row in self._texts(escaped, "\\textbf{{{}}}")
        )
        lines = [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{escaped(self.title)}. {escaped(self.note)}}}",
            rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}",
            *(r"\hline", header, r"\hline", *rows, r"\hline"),
            r"\end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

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
