"""The turns that go downhill from one point."""

import math
from collections.abc import Callable

import numpy as np

from gpa._core import apply, sample
from gpa._frozen.v2.single import TrustEngine
from gpa._frozen.v2.sqp import Descent, SQPEngine
from gpa._frozen.v2.turn import Turn
from gpa._util.types import Array
from gpa.adaptation.controller import Steps
from gpa.engines.bundle import BundleEngine
from gpa.engines.protocol import BasePopulation
from gpa.engines.single import CompassEngine, NewtonEngine, SweepEngine

ENGINES = SQPEngine(), NewtonEngine(), TrustEngine(), SweepEngine(), CompassEngine()
BUNDLE = BundleEngine(ENGINES)
STRETCHES = 12  # in a turn at most, unless they come to little of the budget or gain much


def _follow(
    turn: Turn,
    make: Callable[[Array], BasePopulation],
    start: Array,
    stretch: int,
    most: int = STRETCHES,
    reads: int = 0,
) -> Steps[None]:
    """Runs the search that `make` starts, in stretches, for as long as a stretch closes a good
    part of its distance from the best value. To fill a batch, others run beside it."""
    population, batch = make(start), turn.situation.batch
    if batch > 1:
        count = min(2 * batch, 24 * batch // (turn.dim + 2) + 2)
        near = [] if turn.independent else [_nearby(turn)[0] for _ in range(count)]
        others = map(make, near or turn.random_points(count))
        population = BUNDLE.tie([population, *others], batch, turn.key())
        stretch, most = stretch * turn.situation.lanes, most // 3
    # A search that approaches the constraints from outside has no better point to show for a while.
    memory, scores = 3 if turn.constrained else 1, [math.inf]
    most, is_leading_fast = max(most, int(0.03 * turn.situation.budget / stretch)), False
    while turn.left > 0 and (len(scores) <= most or is_leading_fast):
        began = turn.cycle.nfev
        population = yield from turn.evolve(population, stretch, reads=reads)
        scores.append(score := float(population.scores.min()))
        gain = scores[-1 - memory] - score if len(scores) > memory else math.inf
        if turn.cycle.nfev - began < stretch or not gain > max(0.2 * (score - turn.rival), 0):
            return
        is_leading_fast = score <= turn.rival and gain > 0.03 * abs(score)


def descend(
    turn: Turn, start: Array, step: float, whence: str, hold_integers: bool = False
) -> Steps[None]:
    """Quasi-Newton descent: SQP, or L-BFGS where a dense model is too large."""
    variables, situation, n = turn.cycle.prior.variables, turn.situation, turn.dim
    curved = variables.by_ratio | (turn.warp.curved if turn.warp else False)
    limits, reads = turn.limits, turn.constraints + bool(situation.residuals)
    dense = situation.can_descend and (reads or n <= (200 if situation.is_dear else 60))
    surveys = dense and not (hold_integers or situation.residuals)  # a fit has its Hessian anyway
    survey = SQPEngine.survey_cost(n, turn.box.integers.size, turn.left) if surveys else 0

    def sqp(x: Array) -> BasePopulation:
        lengths = np.where(variables.is_integer & hold_integers, 0, turn.lengths_at(x))
        descent = Descent(variables, limits, lengths, step, curved, situation.residuals, survey)
        return SQPEngine().descend(turn.landed(x), turn.box, turn.left, descent)

    def newton(x: Array) -> BasePopulation:
        return NewtonEngine().populate(x[None], turn.box, turn.left)

    if turn.left > 0 and (dense or not turn.constrained):
        how = "Levenberg and Marquardt's method" if situation.residuals else "finite differences"
        turn.note("sqp" if dense else "newton", f"Descending by {how} from {whence}")
        # A stretch is about 15 steps, and a dense model takes several for each variable to learn.
        most = max(STRETCHES, n // 2 if dense and situation.is_dear else 0)
        stretch = 15 * (n + 3) + survey
        yield from _follow(turn, sqp if dense else newton, start, stretch, most, reads)


def restart(turn: Turn) -> Steps[None]:
    if turn.number == 0:
        yield from descend(turn, turn.seen(turn.best.x)[0], 0.5, "the best point")
    else:
        yield from descend(turn, turn.random_points(1)[0], 0.5, "a random point")


def _nearby(turn: Turn) -> tuple[Array, float]:
    """The best point with a random share of its coordinates moved, and how far they were."""
    x = turn.from_best()
    draws, order = sample("uniform", turn.key(), 2), turn.uniform(1)[0].argsort(kind="stable")
    distance, share = apply("pow", [0.05, 0.7 / turn.dim], draws).tolist()
    move = distance * 0.5 * turn.lengths_at(x) * sample("normal", turn.key(), turn.dim)
    move[turn.box.integers] += np.sign(move[turn.box.integers]) / 2
    return turn.moved(x, np.where(order < max(share * turn.dim, 1), move, 0)), distance


def _exchanged(turn: Turn) -> Array | None:
    """The best point with the values of two variables exchanged, if their bounds allow it. A model
    with several like terms has a local minimum for each way of ordering them."""
    box, x = turn.cycle.box, turn.best.x.copy()
    first, *others = turn.uniform(1)[0].argsort(kind="stable")
    fit_here = (box.lower[first] <= x) & (x <= box.upper[first]) & (x != x[first])
    fit_there = (box.lower <= x[first]) & (x[first] <= box.upper)
    for second in np.array(others, int)[(fit_here & fit_there)[others]][:1]:
        x[[first, second]] = x[[second, first]]
        return turn.seen(x)[0]
    return None


def hop(turn: Turn) -> Steps[None]:
    """Basin hopping. Every other turn holds the integers where the jump has put them."""
    start, distance = _nearby(turn)
    is_model = turn.situation.two_views or turn.situation.residuals
    if is_model and turn.number % 2 and (exchanged := _exchanged(turn)) is not None:
        start = exchanged
    yield from descend(turn, start, 0.2 * distance, "near the best point", turn.number % 2 == 0)


def polish_from(turn: Turn, start: Array, score: float, most: int) -> Steps[None]:
    """L-BFGS and coordinate search take turns on the turn's best point, for as long as they gain.
    The faster one keeps what it has learnt, and its stretches grow."""
    situation, unevenly_scaled = turn.situation, turn.scales and not turn.warp
    if situation.batch > 1 or situation.residuals or unevenly_scaled or turn.box.integers.size:
        # Those two fill no batch, read no residuals, and measure their steps by the box.
        yield from descend(turn, start, 0.01, "the best point")
        return
    turn.note("newton and compass", "Polishing, for as long as that gains")
    engines, end = (CompassEngine(0.01), NewtonEngine()), turn.cycle.nfev + min(most, turn.left)
    leader: BasePopulation | None = None
    stretch = usual = 40 * turn.dim
    while turn.cycle.nfev < end:
        first, rates = score, []
        for engine in engines:
            if (began := turn.cycle.nfev) >= end:
                return
            if leader and leader.engine.name == engine.name:  # a stored one has another object
                line, before, length = leader, float(leader.scores[0]), stretch
            else:
                line, before, length = engine.populate(start[None], turn.box, 1), score, usual
            line = yield from turn.evolve(line, min(length, end - began))
            rates.append(((before - float(line.scores[0])) / max(turn.cycle.nfev - began, 1), line))
            start, score = turn.seen(turn.own.x)[0], turn.own.score
        rate, fastest = max(rates, key=lambda pair: pair[0])
        stretch = 2 * (stretch if leader and fastest.engine.name == leader.engine.name else usual)
        leader = fastest
        if not (rate > 0 and first - score > max(0.05 * (score - turn.rival), 1e-15 * abs(score))):
            return


def polish(turn: Turn) -> Steps[None]:
    most = max(200 * turn.dim, turn.situation.budget // 30)
    yield from polish_from(turn, turn.from_best(), turn.best.score, most)


def model(turn: Turn) -> Steps[None]:
    """A run's first turn only looks for a good start for the next search. Later ones go to the
    end, as does the first if rounding rules out a descent and the budget rules out CMA-ES."""
    n, afresh = turn.dim, turn.number % 2 == 1
    alone = turn.situation.rounded and turn.situation.budget <= 25 * n

    def trust(x: Array) -> BasePopulation:
        points = min(n * (n + 3) // 2, 6 * n, 2 * n + 60)
        return TrustEngine().descend(x, turn.box, turn.lengths_at(x), 0.2, points)

    whence = "a random point" if afresh else "the best point"
    turn.note("trust", f"Following a quadratic model from {whence}")
    start = turn.random_points(1)[0] if afresh else turn.from_best()
    if turn.cycle.index == 1 and not alone:
        yield from turn.evolve(trust(start), 6 * (n + 2))
    else:
        yield from _follow(turn, trust, start, 10 * (n + 3))


def sweep(turn: Turn) -> Steps[None]:
    turn.note("sweep", "Searching the whole range of each variable in turn")
    engine = SweepEngine(min(200, 3_000_000 // turn.dim), max(12, turn.situation.batch))
    start = turn.from_best()
    yield from _follow(turn, lambda x: engine.populate(x[None], turn.box, 1), start, turn.left)
