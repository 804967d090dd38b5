"""The searches that go downhill from one point."""

import math
from collections.abc import Callable

import numpy as np

from gpa._core import FAILED, NativePopulation, apply, sample
from gpa._util.types import Array
from gpa.adaptation.auto.attempt import Attempt, Quits
from gpa.adaptation.auto.facts import STEP_ROUNDS, RunFacts, Trait
from gpa.adaptation.auto.view import View
from gpa.engines.bundle import Bundle, BundleEngine
from gpa.engines.descent import Descent, DescentEngine, Findings
from gpa.engines.protocol import BasePopulation, NativeEngine
from gpa.engines.single import CompassEngine, NewtonEngine, SweepEngine

DESCENT = DescentEngine()
ENGINES = DESCENT, NewtonEngine(), SweepEngine(), CompassEngine()
BUNDLE = BundleEngine(ENGINES)

STEPS = 15  # of a descent in one turn
LISTENING = 13  # evaluations in which it has usually measured the noise
TURNS = 12  # of an attempt, unless they come to less than SMALL_SHARE of the budget
SMALL_SHARE = 0.03
COMPASS_TURNS = 2  # after which it goes on only while it clearly gains
PAIRED_TURNS = 3  # of one that takes turns with L-BFGS
# First steps, in units: from a random point, from the best, and for each unit of a hop's distance.
FAR_STEP, NEAR_STEP, HOP_STEP = 0.5, 0.01, 0.2
SHORTEST_HOP = 0.05  # as a share of the longest, which is half a unit
FEWEST_MOVED = 0.7  # variables in a hop, before rounding up
# A range that starts at 0 may hide a tiny parameter. So one in so many of a fit's descents from
# near the best point measures its steps by the sizes of the parameters.
BY_SIZE = 3
DENSE = 200, 60  # the most variables for a full Hessian, on short budgets and on long ones
BUNDLE_CELLS = 8_000_000  # the numbers that the searches of a bundle may hold
BUNDLE_ROUNDS = 24  # a bundle has searches enough to fill so many batches with their gradients
SETTLING, SETTLING_EACH, SETTLING_ROUNDS = 8, 3, 6  # evaluations, for each variable, and batches
SWEEP_STINTS = 4  # of a descent, in one turn of a sweep
SWEEP_POINTS, SWEEP_CELLS, SWEEP_GROUP = 200, 3_000_000, 12


def stint(facts: RunFacts) -> int:
    return STEPS * (facts.dim + 3) * (1 if facts.overlap else facts.lanes)


def shortest_polish(facts: RunFacts) -> int:
    """The evaluations in which a descent can settle, if it starts at the bottom."""
    return SETTLING_EACH * facts.dim + SETTLING + SETTLING_ROUNDS * facts.batch


def _alongside(
    view: View, make: Callable[[Array], NativePopulation], start: Array
) -> BasePopulation:
    """The search that `make` starts. To fill a batch, others run beside it."""
    first, batch = make(start), view.facts.batch
    if batch == 1 or view.facts.overlap:
        needs_more = view.cycle.widths or view.cycle.prior.noisy  # than the start's known score
        if not needs_more and np.array_equal(view.plain(first.points)[0], view.best.x):
            first.ask({"rival": math.inf}, 0)
            first.tell(np.array([view.best.score]))
        return first
    count = min(
        2 * batch, BUNDLE_ROUNDS * batch // (view.dim + 2) + 2, BUNDLE_CELLS // len(first.own)
    )
    near = [] if view.independent else [_nearby(view)[0] for _ in range(count)]
    return BUNDLE.tie([first, *map(make, near or view.random_points(count))], batch, view.key())


def _attempt(view: View, population: BasePopulation, stint: int, turns: int = TURNS) -> Attempt:
    abreast = 1 if view.facts.overlap else min(view.facts.batch, STEP_ROUNDS)
    limit = max(turns * stint // abreast, int(SMALL_SHARE * view.facts.budget))
    # A search that approaches the constraints from outside has no better point to show for a while.
    return Attempt(population, stint, limit, Quits.LAGGING, 2 * view.facts.has(Trait.BOUND))


def _line(view: View, engine: NativeEngine, start: Array) -> BasePopulation:
    """A search that measures its steps by its box."""

    def make(x: Array) -> NativePopulation:
        box = view.holding(x, is_bounded=True)
        return engine.populate(x[None] if box is view.box else box.snap(x[None]), box, 1)

    return _alongside(view, make, start)


def limited_memory(view: View, start: Array, whence: str) -> Attempt:
    """L-BFGS. It leaves alone the variables that sit in a kink."""
    view.note("newton", f"Descending by finite differences from {whence}")
    newton = _line(view, NewtonEngine.suiting(view.dim, view.facts.left, view.facts.batch), start)
    return _attempt(view, newton, stint(view.facts))


def descend(
    view: View,
    start: Array,
    step: float,
    whence: str,
    holds: bool = False,
    polishes: bool = False,
    checks: bool = False,
) -> Attempt:
    """Quasi-Newton descent: SQP, or L-BFGS where a full Hessian is too large. It `holds` the
    integers where they are."""
    variables, facts, n = view.variables, view.facts, view.dim
    needs_dense = checks or facts.residuals or facts.has(Trait.BOUND)
    if not (facts.has(Trait.DESCENDS) and (needs_dense or n <= facts.blend(*DENSE))):
        return limited_memory(view, start, whence)
    curved = variables.is_curved | (view.warp.curved if view.warp else False)
    surveys = not (holds or facts.residuals)  # a fit has its Hessian anyway
    held = int(variables.is_unordered.sum())
    survey = (
        DESCENT.survey_cost(n - held, view.box.integers.size - held, facts.left) if surveys else 0
    )
    limits, manner = view.limits, (facts.residuals, survey, view.listens, polishes)

    def make(x: Array) -> NativePopulation:
        lengths = np.where(
            variables.is_integer & holds | variables.is_unordered,
            0,
            view.units if step == FAR_STEP and not view.number else view.lengths_at(x),
        )
        if facts.residuals and step != FAR_STEP and view.number % BY_SIZE == 1:
            lengths = np.where(abs(x) > 0, np.minimum(lengths, abs(x)), lengths)
        descent = Descent(variables, limits, lengths, step, curved, *manner)
        return DESCENT.descend(view.landed(x), view.box, facts.left, descent)

    how = "Levenberg and Marquardt's method" if facts.residuals else "finite differences"
    view.note("sqp", f"Descending by {how} from {whence}")
    # A full Hessian takes several steps for each variable to learn.
    turns = max(TURNS, int(facts.blend(n / 2, 0)))
    attempt = _attempt(view, _alongside(view, make, start), stint(facts) + survey, turns)
    return attempt._replace(widths=view.reading(facts.residuals) or None)


def findings(population: BasePopulation) -> Findings | None:
    """Those of a descent. Of a bundle they are the best one's, or those of one that has settled as
    low as that, to within its slack."""
    searches = population.searches if isinstance(population, Bundle) else [population]
    found = [
        (score, DESCENT.findings(search))
        for search, score in zip(searches, population.scores.tolist(), strict=False)
        if isinstance(search, NativePopulation) and search.engine.name == DESCENT.name
    ]
    if not found:
        return None
    lowest, leading = min(found)
    return next(
        (own for score, own in found if own.settled and score - lowest <= own.slack), leading
    )


def restart(view: View) -> Attempt:
    if view.number or view.best.score >= FAILED:
        return descend(view, view.random_points(1)[0], FAR_STEP, "a random point")
    start = view.from_best()
    attempt = descend(view, start, FAR_STEP, "the best point")
    view.independent = view.cycle.index == 1  # no other search has had a hand in it
    return attempt


def _nearby(view: View) -> tuple[Array, float]:
    """The best point with a random share of its coordinates moved, and how far they were."""
    x = view.from_best()
    draws, order = sample("uniform", view.key(), 2), view.uniform(1)[0].argsort(kind="stable")
    distance, share = apply("pow", [SHORTEST_HOP, FEWEST_MOVED / view.dim], draws).tolist()
    move = distance * 0.5 * view.lengths_at(x) * sample("normal", view.key(), view.dim)
    move[view.box.integers] += np.sign(move[view.box.integers]) / 2
    is_moved = order < max(share * view.dim, 1)
    near = view.moved(x, np.where(is_moved, move, 0))
    if view.facts.alternatives:
        near = np.where(is_moved & view.variables.is_unordered, view.random_points(1)[0], near)
    return near, distance


def _exchanged(view: View) -> Array | None:
    """The best point with the values of two variables exchanged, if their bounds allow it. A model
    with several like terms has a local minimum for each way of ordering them."""
    box, x = view.cycle.box, view.best.x.copy()
    first, *others = view.uniform(1)[0].argsort(kind="stable")
    fit_here = (box.lower[first] <= x) & (x <= box.upper[first]) & (x != x[first])
    fit_there = (box.lower <= x[first]) & (x[first] <= box.upper)
    for second in np.array(others, int)[(fit_here & fit_there)[others]][:1]:
        x[[first, second]] = x[[second, first]]
        return view.seen(x)[0]
    return None


def hop(view: View) -> Attempt:
    """Basin hopping. Every other attempt holds the integers where the jump has put them."""
    start, distance = _nearby(view)
    has_terms = view.facts.two_views or view.facts.residuals
    if has_terms and view.number % 2 and (exchanged := _exchanged(view)) is not None:
        start = exchanged
    return descend(view, start, HOP_STEP * distance, "near the best point", view.number % 2 == 0)


def polish(view: View) -> Attempt:
    return descend(view, view.from_best(), NEAR_STEP, "the best point", polishes=True)


def check(view: View) -> Attempt:
    """L-BFGS cannot tell whether it has settled, so a short descent with a full Hessian follows."""
    attempt = descend(
        view, view.from_best(), NEAR_STEP, "where that ended", polishes=True, checks=True
    )
    return attempt._replace(limit=2 * shortest_polish(view.facts), keeps_turn=True)


def compass(view: View) -> Attempt:
    view.note("compass", "Polishing, one variable at a time")
    line = _line(view, CompassEngine(NEAR_STEP), view.from_best())
    turn = 2 * stint(view.facts)
    return Attempt(line, turn, COMPASS_TURNS * turn, Quits.LAGGING)


def paired_compass(view: View) -> Attempt:
    """However much it gains, L-BFGS gets its turn, and may gain faster."""
    attempt = compass(view)
    return attempt._replace(limit=PAIRED_TURNS * attempt.stint, keeps_turn=True)


def sweep(view: View) -> Attempt:
    view.note("sweep", "Searching the whole range of each variable in turn")
    points = min(SWEEP_POINTS, SWEEP_CELLS // view.dim)
    engine = SweepEngine(points, max(SWEEP_GROUP, view.facts.batch))
    lines = _line(view, engine, view.from_best())
    return Attempt(lines, SWEEP_STINTS * stint(view.facts), 2 * view.facts.budget)
