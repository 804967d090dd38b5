"""Which variables a run has found to interact."""

from typing import NamedTuple

from gpa.engines.groups.structure import Structure


class Interactions(NamedTuple):
    """Variables go by their places in `x`. One that is in neither list showed no partner."""

    groups: list[list[int]]  # each interacts within itself, directly or through its other members
    unknown: list[int]  # no effect of theirs could be seen, or the budget did not reach them

    @staticmethod
    def of(structure: Structure) -> "Interactions":
        return Interactions(list(map(list, structure.groups)), list(structure.hidden))

    def __repr__(self) -> str:
        grouped = sum(map(len, self.groups))
        return (
            f"<{len(self.groups):,} groups of {grouped:,} variables, {len(self.unknown):,} unknown>"
        )
