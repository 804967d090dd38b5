"""The cells of a record that hold the values of choices."""

import re
from collections import defaultdict

from gpa._util.text import read_number
from gpa.problems.variables.choices import Levels


def _gist(text: str) -> str | float:
    """What is left of a cell after any spreadsheet or editor has saved it."""
    number = None if text.strip()[:1] == "'" else read_number(text, decimal_comma=True)
    return re.sub(r"[^a-z0-9]", "", text.lower()) if number is None else float(f"{number:.14g}")


class ChoiceCells:
    """A cell has its value's label. One that has been saved in another form, as TRUE for True, may
    stand for several levels, and the row's check tells which."""

    def __init__(self, levels: Levels) -> None:
        self.labels, self._where = levels.labels, levels.where
        self._by_gist: dict[str | float, list[int]] = defaultdict(list)
        for level, label in enumerate(self.labels):
            self._by_gist[_gist(label)].append(level)

    def levels(self, cell: str) -> list[int]:
        """The likeliest first."""
        if not (found := self._by_gist.get(_gist(cell))):
            raise ValueError(
                f"has {cell.strip()!r}, which is not among the values of {self._where}"
            )
        return sorted(found, key=lambda level: self.labels[level] != cell.strip())
