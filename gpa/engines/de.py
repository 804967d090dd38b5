"""Differential Evolution; the generations are in csrc/engines/de.c."""

from collections.abc import Mapping, Sequence
from typing import Any

from gpa._util import checks
from gpa._util.types import Stored
from gpa.engines.parameters import Categorical, Continuous, Parameter
from gpa.engines.protocol import MAX_CELLS, Engine, NativeEngine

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


class DEEngine(NativeEngine, Engine):
    """Differential Evolution as an algorithm for `GPAM`, `GPALS` or `Fixed`.

    They can tune its parameters F, CR, mutation and crossover.

    Parameters
    ----------
    pop_size : int
        The number of members in the population. Where None is allowed, it means 18 for each
        variable.
    F : float
        The factor on the differences between members. If it is tuned, this is its first value.
    CR : float
        The crossover rate, which sets how many coordinates a trial changes. If it is tuned, this
        is its first value.
    mutation : str
        How a trial is built: "best/1", "rand/1", "current-to-best/1", "best/2", "rand/2"
        (Eqs. 2.3 to 2.7) or "current-to-pbest/1".
    crossover : {"exp", "bin"}
        Whether a trial changes a run of neighbouring coordinates, or each one independently.
    archive_rate : float
        For "current-to-pbest/1": the size of its archive of beaten members, as a multiple of the
        population's size.
    p_best : float or None
        For "current-to-pbest/1": the share of the members that count as the best. None draws it
        for each trial, from between two members and a fifth of them.
    rule : {"fixed", "shade", "lshade"}
        Whether F and CR are as given, or are drawn from a history of successes.
    memory_size : int
        The number of entries in the history of successful F and CR.
    final_size : int or None
        The size to which the population shrinks, evenly over the budget. None keeps its size.

    Examples
    --------
    >>> import gpa
    >>> method = gpa.GPAM(gpa.DEEngine(pop_size=30), adapt=["F", "crossover"])
    >>> method.minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=1).fun < 1e-8
    True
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
        F = checks.real("F", F, 0, 2)
        self.parameters = (
            Continuous("F", 0, 1 if F <= 1 else 2, start=F, step=0.1),
            Continuous("CR", 0, 1, start=CR, step=0.1),
            Categorical("mutation", MUTATIONS, start=mutation),
            Categorical("crossover", CROSSOVERS, start=crossover),
        )
        self.archive_rate = checks.real("archive_rate", archive_rate, 0, 10)
        self.p_best = None if p_best is None else checks.real("p_best", p_best, 1e-9, 1)
        self.rule = checks.choice("rule", rule, RULES)
        self.memory_size = checks.integer("memory_size", memory_size, 1, 100_000)
        self.pop_size, self.final_size = (
            None if size is None else checks.integer(name, size, 1, MAX_CELLS)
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

    def tunable(self, start: Mapping[str, Any]) -> Sequence[Parameter]:
        size, (F, CR, _, crossover) = self.final_size or self.first_size(1), self.parameters
        fitting = [
            name for name, least in MUTATIONS.items() if least <= size or name == start["mutation"]
        ]
        return F, CR, Categorical("mutation", fitting, start=start["mutation"]), crossover

    def settings(self, dim: int, budget: int) -> Sequence[float]:
        rule = RULES.index(self.rule)
        final_size = self.final_size or 0
        return self.archive_rate, self.p_best or 0, rule, self.memory_size, final_size, budget

    def describe(self) -> Stored:
        names = ("pop_size", "archive_rate", "p_best", "rule", "memory_size", "final_size")
        return {"engine": self.name, **self.defaults(), **{n: getattr(self, n) for n in names}}
