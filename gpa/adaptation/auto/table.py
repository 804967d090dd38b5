"""The searches that `auto` chooses from: what each needs, and the weight that it starts with.

A weight says how often a search tends to be useful. `bench.ablation` shows what each adds.
Where a number is a pair, it runs smoothly from the shortest budgets to the longest.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from gpa._util.types import Stored
from gpa.adaptation.auto import choosing, grouping, local, modelled, scan, untried, wide
from gpa.adaptation.auto.attempt import Attempt
from gpa.adaptation.auto.facts import RunFacts, Trait
from gpa.adaptation.auto.ledger import WARPED
from gpa.adaptation.auto.view import View
from gpa.engines.cmaes import MOST_COVARIED
from gpa.engines.protocol import BasePopulation

Weight = Callable[[RunFacts, int], float]  # also from the number of the search's attempts
Length = Callable[[RunFacts, int], float]  # the evaluations that the attempt with that number risks


class Search(NamedTuple):
    name: str
    begin: Callable[[View], Attempt]
    needs: int  # traits
    weight: Weight
    length: Length
    part: str = ""  # its name in `without`, if that is another
    is_long: bool = False  # whether an attempt takes so much of the budget that its end is polished
    overlaps_itself: bool = False  # whether an asynchronous run may have several attempts at once
    is_urgent: bool = False  # whether such a run begins and serves it before the other turns
    # What its population tells of the problem, as fields of `Memory`.
    learn: Callable[[View, BasePopulation], Stored] | None = None
    # Tells an attempt that goes on what the other searches have found meanwhile.
    inform: Callable[[View, Attempt], Attempt] | None = None

    @property
    def is_general(self) -> bool:
        """Whether it needs nothing that a run could lose on its way."""
        return not self.needs & ~Trait.RANGES


# The model leads on budgets of up to about twice SHORT × (n + SHORT_FROM), on which descents cannot
# finish. It wastes least in batches, and is the best search along the edge of a region that fails.
MODEL_SHORT, MODEL_LONG, MODEL_WALLED, MODEL_AGAIN, SHORT = 20, 0.4, 10, 0.25, 16
SHORT_FROM = 3
# With unordered choices: the weights of their model, as above, and of their other searches.
MIXED_SHORT, MIXED_LONG, EACH_VALUE, BESIDE_MIXED, SWAPS, SWITCH = 20, 2, 0.5, 0.15, 2, 3
# A descent on residuals is so short that most of a fit's budget is best spent on restarts.
# In two views, the pair is for lone points and for batches, which a descent fills poorly.
RESTART, HOP, IN_TWO_VIEWS, IN_A_FIT = 1.5, 0.3, (5, 1.5), 12
POLISHING, COMPASS, FIRST_SWEEP, SWEEP, SCAN, SCAN_IN_A_FIT = 0.8, 0.4, 0.3, 0.1, 0.1, 8
CMA, CMA_BESIDE_OTHERS, REFINE = (6, 8), 0.2, 0.5  # beside another view, or a fit's descents
CMA_IF_BLURRED = 2.7  # its surrogate learns a narrow valley sooner than the model does
CMA_FULL_DIM, CMA_IF_LOOSE = 50, 0.3  # it learns n^2 covariances, which loose variables lack
# The weight of `lmcma` with very many variables, and the number from which it has any.
LIMITED, LIMITED_FROM = 8, 100
# The groups' weight is GROUPS_EACH times the square of the number of other blocks, up to GROUPS.
# That is for dense blocks. A chain may be DE's to solve, unordered choices need the other searches,
# and a second search has less to find.
GROUPS, GROUPS_EACH, GROUPS_IF_SPARSE, GROUPS_AGAIN = 1000, 6, 5, 1
SPARSE, SPARSE_IF_TANGLED, SPARSE_IF_BOUND, LONG_SPARSE = 2, 0.25, 0.1, 50
# Restarts can cover the basins of a few variables, so a long run counts for more with many.
SRTDE_EACH_PAIR, SRTDE, SRTDE_SHORTEST = 0.25, (28, 130), 2000
RELAXED, UNTRIED_ALL, UNTRIED_SOME = (0.5, 2), 2, 0.05
# A long attempt needs a third of the budget, or AMPLE for each variable.
# It needs LEAST for each.
ROOMY, AMPLE, LEAST = 3, 10_000, 300
# The probe needs the same, or with many variables this much.
PROBE_ROOM, PROBE_ROOM_EACH = 3000, 40
# With few variables it lets some restarts go first. From PROBE_SOON on it waits only for the
# evaluations in which a descent solves an easy problem.
PROBING, PROBE_LENGTH, PROBE_SOON, PROBE_AFTER_EACH = 3, 384, 24, 12
# The evaluations for each variable that an attempt risks. Coordinate search is like a hop.
FIRST_RESTART_EACH, DESCENT_EACH, SWITCH_EACH, HOP_EACH, REFINE_EACH = 3, 10, 5, 20, 100
FIRST_SWEEP_EACH, SWEEP_EACH = 0.8, 100
SCANS = 10  # that it takes to find anything, so that one risks as much as so many


def _each(first: float, later: float) -> Length:
    """So many evaluations for each variable. A small first length lets the search go early."""
    return lambda f, number: (later if number else first) * f.dim * f.lanes


def _always(weight: float) -> Weight:
    return lambda f, _: weight


def _model(f: RunFacts, attempts: int) -> float:
    ratio = f.budget / (SHORT * (f.dim + SHORT_FROM) * f.lanes)
    short = MODEL_SHORT * (MODEL_AGAIN if attempts else 1) / (1 + ratio * ratio * ratio * ratio)
    short *= BESIDE_MIXED if f.has(Trait.CHOICES) else 1
    return (
        short
        + MODEL_LONG * (f.lanes * f.lanes if not attempts else 1)
        + MODEL_WALLED * f.has(Trait.WALLED)
    )


def _mixed(f: RunFacts, attempts: int) -> float:
    """A choice counts as a variable, and as more for each of its values."""
    ratio = f.budget / (SHORT * (f.dim + SHORT_FROM + EACH_VALUE * f.alternatives) * f.lanes)
    return MIXED_LONG + MIXED_SHORT / (1 + ratio * ratio * ratio * ratio)


def _descending(plain: float) -> Weight:
    return lambda f, _: (
        IN_A_FIT if f.residuals else IN_TWO_VIEWS[f.batch > 1] if f.two_views else plain
    )


def _sweep(f: RunFacts, attempts: int) -> float:
    """Where descents fail for noise, one that cannot finish would leave the others too little."""
    is_rash = f.has(Trait.BLURRED) and f.left < SWEEP_EACH * f.dim
    return 0 if is_rash else SWEEP if attempts else FIRST_SWEEP


def _adapting(f: RunFacts) -> float:
    fitness = min(1, CMA_FULL_DIM * CMA_FULL_DIM / f.dim / f.dim) * (f.dim <= MOST_COVARIED)
    return fitness * (CMA_IF_LOOSE if f.has(Trait.LOOSE) else 1)


def _cma(f: RunFacts, _: int) -> float:
    dear = CMA[0] * (CMA_BESIDE_OTHERS if f.two_views or f.residuals else 1)
    dear *= CMA_IF_BLURRED if f.has(Trait.BLURRED) else 1
    return f.blend(dear, CMA[1]) * _adapting(f)


def _limited(f: RunFacts, _: int) -> float:
    """It takes over as `cma` gives way."""
    return LIMITED * max(1 - LIMITED_FROM * LIMITED_FROM / f.dim / f.dim, 0)


def _probe(f: RunFacts, attempts: int) -> float:
    """With many variables it goes as soon as it may, since the others then do little without it."""
    if f.dim == 1 or f.left <= min(LEAST * f.dim, PROBE_ROOM + PROBE_ROOM_EACH * f.dim):
        return 0
    if f.dim < PROBE_SOON and not attempts:
        return PROBING
    return math.inf if f.budget - f.left > PROBE_AFTER_EACH * f.dim else 0


def _groups(f: RunFacts, _: int) -> float:
    others = f.coupling.division - 1
    weight = f.coupling.dense * min(GROUPS_EACH * others * others, GROUPS) * (not f.alternatives)
    weight = max(weight, min(others, GROUPS_IF_SPARSE))
    return min(weight, GROUPS_AGAIN) if f.coupling.is_searched else weight


def _sparse(f: RunFacts, _: int) -> float:
    weight = SPARSE * (1 if f.traits & (Trait.UNPROBED | Trait.LOOSE) else SPARSE_IF_TANGLED)
    return weight * (SPARSE_IF_BOUND if f.has(Trait.BOUND) else 1)


def _has_room(f: RunFacts) -> bool:
    return f.left > max(min(f.budget / ROOMY, AMPLE * f.dim), LEAST * f.dim)


def _srtde(f: RunFacts, _: int) -> float:
    has_room = _has_room(f) and f.left > min(
        SRTDE_SHORTEST * max(f.dim, wide.FEW), wide.first_srtde(f)
    )
    return has_room * f.blend(0, min(max(SRTDE_EACH_PAIR * f.dim * f.dim, SRTDE[0]), SRTDE[1]))


RESTARTS = Search(
    "newton",
    local.restart,
    Trait.RANGES,
    _descending(RESTART),
    _each(FIRST_RESTART_EACH, DESCENT_EACH),
    overlaps_itself=True,
)
POLISH = Search(
    "polish",
    local.polish,
    Trait.RANGES | Trait.UNSETTLED,
    _always(POLISHING),
    _each(DESCENT_EACH, DESCENT_EACH),
    "newton",
)
PROBE = Search(
    "probe",
    grouping.probe,
    Trait.UNPROBED | Trait.FREE,
    _probe,
    lambda f, _: PROBE_LENGTH,
    is_urgent=True,
    learn=grouping.note_structure,
)
UNTRIED = Search(
    "untried",
    untried.untried,
    Trait.LATTICE,
    lambda f, _: UNTRIED_ALL if f.points <= f.budget else UNTRIED_SOME,
    untried.length,
    overlaps_itself=True,
)
# Of two that are level, the earlier goes first.
SEARCHES = (
    Search(
        "mixed",
        modelled.mixed,
        Trait.MODELLED | Trait.CHOICES,
        _mixed,
        lambda f, _: min(modelled.stint(f), f.left // 2),
        "model",
    ),
    Search(
        "model",
        modelled.model,
        Trait.RANGES | Trait.MODELLED,
        _model,
        lambda f, _: min(modelled.stint(f), f.left // 2),
    ),
    RESTARTS,
    POLISH,
    Search(
        "swaps",
        choosing.swaps,
        Trait.CHOICES,
        _always(SWAPS),
        choosing.round_length,
        overlaps_itself=True,
        learn=choosing.note_unswappable,
    ),
    Search(
        "switch",
        choosing.switch,
        Trait.CHOICES | Trait.RANGES,
        _always(SWITCH),
        _each(SWITCH_EACH, SWITCH_EACH),
        "swaps",
        overlaps_itself=True,
    ),
    Search(
        "sweep", local.sweep, Trait.RANGES | Trait.FREE, _sweep, _each(FIRST_SWEEP_EACH, SWEEP_EACH)
    ),
    Search("cma", wide.cma, Trait.RANGES, _cma, wide.cma_length, overlaps_itself=True),
    Search(
        "lmcma",
        wide.limited_cma,
        Trait.RANGES | Trait.TANGLED | Trait.FREE,
        _limited,
        wide.limited_length,
    ),
    Search(
        "compass",
        local.compass,
        Trait.RANGES | Trait.SERIAL | Trait.FREE,
        _always(COMPASS),
        _each(HOP_EACH, HOP_EACH),
    ),
    Search(
        "refine",
        wide.refine,
        Trait.RANGES,
        lambda f, _: REFINE * _adapting(f),
        _each(REFINE_EACH, REFINE_EACH),
        overlaps_itself=True,
    ),
    Search(
        "hop",
        local.hop,
        Trait.RANGES,
        _descending(HOP),
        _each(HOP_EACH, HOP_EACH),
        overlaps_itself=True,
    ),
    Search(
        "scan",
        scan.scan,
        Trait.FREE,
        lambda f, _: f.roughness * (SCAN_IN_A_FIT if f.residuals else SCAN),
        lambda f, _: SCANS * scan.length(f),
        overlaps_itself=True,
        learn=scan.count_ripples,
    ),
    PROBE,
    Search(
        "groups",
        grouping.groups,
        Trait.GROUPED | Trait.RANGES | Trait.FREE,
        _groups,
        _each(0, DESCENT_EACH),
        "probe",
        is_urgent=True,
        learn=grouping.note_end,
        inform=grouping.informed,
    ),
    Search("sparse", wide.sparse, 0, _sparse, wide.sparse_length, overlaps_itself=True),
    Search(
        "long sparse",
        wide.long_sparse,
        Trait.LOOSE | Trait.FREE,
        lambda f, _: LONG_SPARSE * _has_room(f),
        wide.long_length,
        "sparse",
        is_long=True,
    ),
    Search(
        "srtde", wide.srtde, Trait.TANGLED | Trait.FREE, _srtde, wide.srtde_length, is_long=True
    ),
    Search(
        "relaxed", wide.relaxed, Trait.BOUND, lambda f, _: f.blend(*RELAXED), wide.relaxed_length
    ),
    UNTRIED,
)
# It has the end of a noisy run, and no other turn.
AVERAGING = Search("averaging", wide.through_noise, 0, _always(0), _always(0))
_BY_NAME = {search.name: search for search in (*SEARCHES, AVERAGING)}
# What `without` may name. Only numerics 2 has "shade".
PARTS = (
    *dict.fromkeys(s.part or s.name for s in SEARCHES if s is not UNTRIED),
    "feedback",
    "shade",
)


def search_of(label: str) -> Search:
    return _BY_NAME[label.removeprefix(WARPED)]
