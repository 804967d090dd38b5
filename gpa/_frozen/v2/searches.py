"""The searches that `auto` chooses from: where each is suitable, and the weight it starts with."""

from collections.abc import Callable
from typing import NamedTuple

from gpa._frozen.v2 import local, probe, untried, wide
from gpa._frozen.v2.turn import Situation, Turn
from gpa.adaptation.controller import Steps

Length = Callable[[Situation, int], int]


class Search(NamedTuple):
    name: str
    run: Callable[[Turn], Steps[None]]
    length: Length  # the usual evaluations of the turn with this number
    weight: float
    warped: bool = False

    @property
    def part(self) -> str:
        """Its name in `without`. A long search shares that, and its record, with the short one."""
        return self.name.removeprefix("long ")

    @property
    def label(self) -> str:
        return f"warped {self.name}" if self.warped else self.name


def _local(first: int, later: int) -> Length:
    """So many evaluations for each variable. A first length of 0 lets the search go early."""
    return lambda s, number: (later if number else first) * s.dim * s.lanes


def _for_constraints(s: Situation) -> list[Search]:
    return [
        Search("newton", local.restart, _local(0, 10), 1.5 * s.can_descend),
        Search("hop", local.hop, _local(20, 20), 0.5 * s.can_descend),
        Search("cma", wide.cma, wide.cma_length, 5 * wide.cma_fitness(s)),
        Search("refine", wide.refine, _local(100, 100), 0.5 * wide.cma_fitness(s)),
        Search("relaxed", wide.relaxed, wide.relaxed_length, 0.5 if s.is_dear else 2),
    ]


def _for_a_box(s: Situation) -> list[Search]:
    n, dear, cma = s.dim, s.is_dear, wide.cma_fitness(s)
    models = s.batch == 1 and dear and n <= 50
    probes = s.partners is None and n > 1 and s.left > 300 * n
    roomy = s.left > max(min(s.budget / 3, 10_000 * n), 300 * n)
    coupled = s.partners is not None and not s.loose
    enough = roomy and not dear and s.left > min(5000 * n, wide.first_srtde(s))
    # Restarts can cover the basins of a few variables, so a long run counts for more with many.
    srtde = 2 * (n + 8) * (enough and not s.loose)
    shade = 30 * (not (dear or s.loose or enough) and s.left > wide.shade_length(s, 0))
    if dear and s.two_views:  # a run in each view would take most of the budget
        cma /= 5
    restart, hop, sweep = _local(0, 10), _local(20, 20), _local(0, 100)
    if models and s.rounded and not s.residuals and s.budget <= 500 * n:
        restart, hop = _late(restart), _late(hop)  # a model learns more than coarse differences
        if s.budget <= 100 * n and n <= wide.SURROGATE_MAX_DIM:
            sweep = _late(sweep)  # it would leave CMA-ES too little to fit its model
    return [
        Search("model", local.model, _local(10 * (s.budget > 50 * n), 100), 0.2 * models),
        Search("newton", local.restart, restart, 1.5),
        Search("sweep", local.sweep, sweep, 0.1),
        Search("cma", wide.cma, wide.cma_length, (6 if dear else 8) * cma),
        Search("compass", local.polish, _local(20, 20), 0.2),
        Search("refine", wide.refine, _local(100, 100), 0.5 * cma),
        Search("hop", local.hop, hop, 1.5 if s.two_views else 0.3),
        Search("probe", probe.probe, probe.length, 3 * probes),
        Search("sparse", wide.sparse, wide.sparse_length, 0.5 if coupled else 2),
        Search("long sparse", wide.long_sparse, wide.long_length, 50 * (roomy and s.loose)),
        Search("srtde", wide.srtde, wide.srtde_length, srtde),
        Search("shade", wide.shade, wide.shade_length, shade),
    ]


def _for_a_fit(s: Situation) -> list[Search]:
    """A descent on the residuals is so short that most of the budget is best spent on restarts."""
    others = _for_constraints(s) if s.constrained else _for_a_box(s)
    descents = {"newton": 12, "hop": 12}
    return [
        search._replace(weight=descents[search.name])
        if search.name in descents
        else search._replace(length=_late(search.length))
        for search in others
        if search.name not in ("model", "compass")
    ]


def _late(length: Length) -> Length:
    return lambda s, number: max(length(s, number), 300 * s.dim)


def scatter(s: Situation) -> Search:
    weight = 0 if not s.points else 2 if s.points <= s.budget else 0.05
    return Search("untried", untried.untried, untried.length, weight)


def suitable(s: Situation) -> list[Search]:
    """Of two that are level, the earlier goes first."""
    searches = (_for_a_fit if s.residuals else _for_constraints if s.constrained else _for_a_box)(s)
    return [search for search in (*searches, scatter(s)) if search.weight]
