"""Differential Evolution; the generations are in csrc/engines/de.c."""

from collections.abc import Mapping, Sequence
from typing import Any

from gpa import _checks
from gpa._types import Stored
from gpa.engines.parameters import Categorical, Continuous
from gpa.engines.protocol import MAX_CELLS, NativeEngine

# In the order of the C table, with the smallest population that each can work on.
MUTATIONS = {
    "best/1": 3,
    "rand/1": 4,
    "current-to-best/1": 3,
    "best/2": 5,
    "rand/2": 6,
    "current-to-pbest/1": 3,
}
THESIS_MUTATIONS = tuple(MUTATIONS)[:5]  # Eqs. 2.3 to 2.7
CROSSOVERS = ("bin", "exp")
RULES = ("fixed", "shade", "lshade")


def _codes(names: Sequence[str] | Mapping[str, int]) -> dict[str, int]:
    return {name: code for code, name in enumerate(names)}


class DEEngine(NativeEngine):
    """Differential Evolution with the parameters F, CR, mutation and crossover.

    Parameters
    ----------
    pop_size : int or None
        N. None means 18 for each variable, as in L-SHADE.
    F, CR, mutation, crossover
        The parameters' first values.
    archive_rate : float
        The size of current-to-pbest/1's archive of beaten parents, as a multiple of N.
    p_best : float or None
        The share of members that count as best in current-to-pbest/1. None draws it for each
        trial from [2 / N, 0.2].
    rule, memory_size
        "shade" and "lshade" draw F and CR from a success history of `memory_size` entries.
    final_size : int or None
        Shrinks the population linearly to this size over the budget.
    """

    name = "de"
    kind = 0
    encoding = (
        ("F", None),
        ("CR", None),
        ("mutation", _codes(MUTATIONS)),
        ("crossover", _codes(CROSSOVERS)),
    )

    def __init__(
        self,
        *,
        pop_size: int | None = 60,
        F: float = 0.5,
        CR: float = 0.5,
        mutation: str = "rand/1",
        crossover: str = "exp",
        archive_rate: float = 0,
        p_best: float | None = None,
        rule: str = "fixed",
        memory_size: int = 1,
        final_size: int | None = None,
    ) -> None:
        F = _checks.real("F", F, 0, 2)
        self.parameters = (
            Continuous("F", 0, 1 if F <= 1 else 2, start=F, step=0.1),
            Continuous("CR", 0, 1, start=CR, step=0.1),
            Categorical("mutation", MUTATIONS, start=mutation),
            Categorical("crossover", CROSSOVERS, start=crossover),
        )
        self.archive_rate = _checks.real("archive_rate", archive_rate, 0, 10)
        self.p_best = None if p_best is None else _checks.real("p_best", p_best, 1e-9, 1)
        self.rule = _checks.choice("rule", rule, RULES)
        self.memory_size = _checks.integer("memory_size", memory_size, 1, 100_000)
        self.pop_size, self.final_size = (
            None if size is None else _checks.integer(name, size, 1, MAX_CELLS)
            for name, size in (("pop_size", pop_size), ("final_size", final_size))
        )
        if self.pop_size is not None:
            self.check_size("pop_size", self.pop_size, {})

    def first_size(self, dim: int) -> int:
        return self.pop_size or 18 * dim

    def check_size(self, name: str, size: int, options: Mapping[str, Sequence[Any]]) -> None:
        if self.final_size is not None:
            if self.final_size > size:
                raise ValueError(f"final_size={self.final_size} exceeds {name} ({size}); lower it")
            name, size = "final_size", self.final_size
        mutations = options.get("mutation", [self.parameters[2].start])
        greediest = max(mutations, key=lambda mutation: MUTATIONS[str(mutation)])
        if size < MUTATIONS[str(greediest)]:
            raise ValueError(
                f"{name} is {size}, too small for the mutation {greediest}; "
                f"use at least {MUTATIONS[str(greediest)]}"
            )

    def settings(self, dim: int, budget: int) -> Sequence[float]:
        rule = RULES.index(self.rule)
        final_size = self.final_size or 0
        return self.archive_rate, self.p_best or 0, rule, self.memory_size, final_size, budget

    def describe(self) -> Stored:
        names = ("pop_size", "archive_rate", "p_best", "rule", "memory_size", "final_size")
        return {"engine": self.name, **self.defaults(), **{n: getattr(self, n) for n in names}}
