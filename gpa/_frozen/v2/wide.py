"""The turns that search with a population."""

import math

from gpa._core import apply, sample
from gpa._frozen.v2.local import descend, polish_from
from gpa._frozen.v2.turn import Situation, Turn
from gpa._util.types import Array, Stored
from gpa.adaptation.controller import Steps
from gpa.engines.cmaes import CMAESEngine, Pace, Strategy, Surrogate, usual_offspring
from gpa.engines.de import DEEngine
from gpa.engines.guided import LagrangianEngine, RelaxedEngine
from gpa.engines.protocol import CHOSEN_CELLS, BasePopulation
from gpa.engines.srtde import SRTDEEngine

CMA_MAX_DIM = 200  # CMA-ES costs n^2 an evaluation; beyond this that outweighs all else
SURROGATE_MAX_DIM = 22  # its fit costs n^6
SPARSE = {"F": 0.5, "CR": 0.5, "mutation": "rand/1", "crossover": "exp"}
GREEDY = SPARSE | {"mutation": "current-to-pbest/1", "crossover": "bin"}
LAGRANGIAN, RELAXED = LagrangianEngine(CMAESEngine()), RelaxedEngine(DEEngine())


def _before_descent(turn: Turn) -> int:
    """A guided population only nears the constraints, so it leaves room for a descent onto them."""
    return turn.left - min(turn.left // 4, 12 * (turn.dim + 3))


def _polish(turn: Turn) -> Steps[None]:
    if turn.left > 0:
        yield from polish_from(turn, turn.seen(turn.own.x)[0], turn.own.score, turn.left)


def cma_fitness(situation: Situation) -> float:
    """A factor for its weight. It learns n^2 covariances, which loose variables do not have."""
    n = situation.dim
    return min(1, 2500 / n / n) * (0.3 if situation.loose else 1) if n <= CMA_MAX_DIM else 0


def _generations(dim: int) -> int:
    """That a run of CMA-ES usually takes."""
    return 100 + 10 * dim


def _cma(turn: Turn, start: Array, units: Array, strategy: Strategy, whence: str) -> Steps[None]:
    turn.note("cmaes", f"Running CMA-ES from {whence}", pop_size=strategy.offspring)
    if turn.constrained:
        inner = CMAESEngine().spread(start, turn.box, units, strategy._replace(pace=Pace.STEADY))
        length = min(_before_descent(turn), 3 * strategy.offspring * _generations(turn.dim))
        guided = yield from turn.evolve(
            LAGRANGIAN.lead(inner, turn.limits), length, reads=turn.constraints
        )
        yield from descend(turn, guided.points[1], 0.01, "where that search ended")
        return
    usual = strategy.offspring * _generations(turn.dim)
    length = int((1.3 if turn.situation.is_dear else 1.6) * usual)
    population = CMAESEngine().spread(start, turn.box, units, strategy)
    evolved = yield from turn.evolve(population, length)
    if turn.left > 0 and (turn.number or turn.situation.is_dear) and turn.own.score < turn.rival:
        yield from turn.evolve(evolved, length)


def _offspring(situation: Situation, number: int) -> int:
    """They double with each turn, as in Auger and Hansen's IPOP-CMA-ES (CEC 2005)."""
    usual, generations = usual_offspring(situation.dim), _generations(situation.dim)
    first = min(
        (3 if situation.is_dear else 2) * usual, int(situation.budget / (1.3 * generations))
    )
    wanted = min(first << min(number, 12), situation.left // generations, 2000)
    return situation.in_batches(max(usual, wanted))


def cma_length(situation: Situation, number: int) -> int:
    """On a short budget the first turn must start early, whether or not it can finish."""
    if situation.is_dear and not (number or situation.constrained):
        return 20 * situation.dim
    return _offspring(situation, number) * _generations(situation.dim)


def cma(turn: Turn) -> Steps[None]:
    """From a random point; but on a short budget first from the best one, with a surrogate."""
    offspring, situation = _offspring(turn.situation, turn.number), turn.situation
    if turn.number or not situation.is_dear:
        start = turn.box.scaled(0.25 + 0.5 * turn.uniform(1))[0]
        sigma = 0.08 if turn.number % 2 else 0.2  # wide steps smooth ripples, but jump over funnels
        yield from _cma(turn, start, turn.widths, Strategy(offspring, sigma), "a random point")
        return
    start, strategy = turn.from_best(), Strategy(offspring, 0.15)
    small = turn.dim <= SURROGATE_MAX_DIM and offspring < 2 * usual_offspring(turn.dim)
    if small and situation.batch == 1 and not turn.constrained:
        strategy = strategy._replace(surrogate=Surrogate.FULL, fits=100 * turn.dim)
    yield from _cma(turn, start, turn.lengths_at(start), strategy, "the best point")


def refine(turn: Turn) -> Steps[None]:
    """CMA-ES about the best point, with a small step of random size."""
    start, offspring = turn.from_best(), turn.situation.in_batches(2 * usual_offspring(turn.dim))
    sigma = 0.1 * float(apply("pow", 0.03, sample("uniform", turn.key(), 1))[0])
    strategy = Strategy(offspring, sigma)
    yield from _cma(turn, start, turn.lengths_at(start), strategy, "the best point")


def through_noise(turn: Turn) -> Steps[None]:
    """One search for the whole budget, since noise leaves no way to compare turns."""
    if turn.dim > CMA_MAX_DIM:
        yield from _shrinking_sparse(turn, turn.left)
        return
    start, offspring = turn.from_best(), turn.situation.in_batches(2 * usual_offspring(turn.dim))
    strategy = Strategy(offspring, 0.2).under_noise(turn.dim, turn.left)
    doing = "Running CMA-ES, whose population grows when noise hides the slope"
    turn.note("cmaes", doing, pop_size=offspring)
    population = CMAESEngine().spread(start, turn.box, turn.lengths_at(start), strategy)
    if not turn.constrained:
        yield from turn.evolve(population, turn.left)
        return
    length = turn.left - min(turn.left // 4, 2 * turn.dim + 12 + 2 * strategy.offspring)
    guided = yield from turn.evolve(
        LAGRANGIAN.lead(population, turn.limits), length, reads=turn.constraints
    )
    turn.own = turn.own._replace(score=math.inf)
    yield from descend(turn, guided.points[1], 0, "its mean, only to meet the constraints")
    yield from turn.evaluate(turn.seen(turn.own.x).repeat(max(turn.left, 1), axis=0))


def _members(turn: Turn, size: int) -> Array:
    size = turn.situation.in_batches(max(10, min(size, CHOSEN_CELLS // turn.dim)))
    points = turn.random_points(size)
    if turn.number == 0:
        given = turn.seen(turn.given)[:size]
        points[: len(given)] = given
    return points


def _growing(situation: Situation, per_variable: int, number: int) -> int:
    """Fourfold. A turn takes most of what is left if that would not do for a longer one after."""
    first = per_variable * situation.dim
    length, most = max(first, 100 * situation.batch) << 2 * min(number, 12), 0.85 * situation.left
    return length if 2 * length < most or not number else max(int(most) + 1, first)


def relaxed_length(situation: Situation, number: int) -> int:
    return _growing(situation, 200, number)


def relaxed(turn: Turn) -> Steps[None]:
    length = min(_before_descent(turn), relaxed_length(turn.situation, turn.number))
    points = _members(turn, max(20, min(length // (100 + 30 * turn.dim), 300)))
    turn.note("de", "Running DE with a tolerance that shrinks to nothing", pop_size=len(points))
    engine = DEEngine(pop_size=None, rule="shade", memory_size=6, archive_rate=1)
    population = RELAXED.lead(engine.populate(points, turn.box, length), turn.limits, length)
    guided = yield from turn.evolve(population, length, GREEDY, reads=turn.constraints)
    yield from descend(turn, guided.points[1], 0.01, "where that search ended")


def _until_collapsed(
    turn: Turn, population: BasePopulation, length: int, parameters: Stored, hope: float
) -> Steps[None]:
    """Or until its values spread over less than `hope` of their distance from the best."""
    end = turn.cycle.nfev + length
    while (left := end - turn.cycle.nfev) > 0:
        stretch = min(left, length // 24 + 1)
        population = yield from turn.evolve(population, stretch, parameters)
        scores = population.scores.tolist()
        best, spread = min(scores), max(scores) - min(scores)
        stalled = end - turn.cycle.nfev > left - stretch
        if stalled or spread <= 1e-9 * abs(best) or spread < hope * (best - turn.rival):
            return


def sparse_length(situation: Situation, number: int) -> int:
    return _growing(situation, 150, number)


def _shrinking_sparse(turn: Turn, length: int) -> Steps[None]:
    points = _members(turn, min(length // (52 * turn.dim), 400))
    turn.note("de", "Running DE that changes a few variables at a time", pop_size=len(points))
    final_size = max(8, min(16, len(points) // 2)) if turn.situation.batch == 1 else None
    population = DEEngine(pop_size=None, final_size=final_size).populate(points, turn.box, length)
    yield from _until_collapsed(turn, population, length, SPARSE, 1e-2)


def sparse(turn: Turn) -> Steps[None]:
    """DE that changes a few variables at a time, so that it solves them side by side."""
    yield from _shrinking_sparse(turn, min(turn.left, sparse_length(turn.situation, turn.number)))


def long_length(situation: Situation, number: int) -> int:
    return min(max(int(0.94 * situation.left), 1), 30_000 * situation.dim)


def first_srtde(situation: Situation) -> int:
    return situation.lanes * 50 * max(situation.dim, 5) ** 3


def srtde_length(situation: Situation, number: int) -> int:
    """With few variables, short runs try more basins. They double, as ripples need a long one."""
    return min(long_length(situation, number), first_srtde(situation) << min(number, 12))


def long_sparse(turn: Turn) -> Steps[None]:
    yield from _shrinking_sparse(turn, 3 * long_length(turn.situation, turn.number) // 4 + 1)
    yield from _polish(turn)


def srtde(turn: Turn) -> Steps[None]:
    """DE that moves all variables at once, and contracts slowly enough to find the best basin."""
    length = srtde_length(turn.situation, turn.number)
    horizon = int(1.27 * length)  # it has usually converged three quarters of the way there
    points = _members(turn, horizon // 500)
    turn.note("srtde", "Running DE that moves all variables at once", pop_size=len(points))
    # Redrawing at the bounds slows the contraction, which only a long run can afford.
    engine = SRTDEEngine(grain=turn.situation.batch, redraws=length > 6000 * turn.dim)
    population = engine.populate(points, turn.box, horizon)
    yield from _until_collapsed(turn, population, length, {}, 1e-5)
    yield from _polish(turn)


def shade_length(situation: Situation, number: int) -> int:
    return int(0.55 * situation.budget)


def shade(turn: Turn) -> Steps[None]:
    """L-SHADE, which contracts sooner than `srtde`, and so stands in for it on a smaller budget."""
    length = min(turn.left, shade_length(turn.situation, turn.number))
    points = _members(turn, max(length // 160, 30))
    turn.note("de", "Running DE that learns its steps from its successes", pop_size=len(points))
    engine = DEEngine(
        pop_size=None,
        rule="lshade",
        memory_size=6,
        archive_rate=2.6,
        p_best=0.11,
        final_size=4 if turn.situation.batch == 1 else None,
    )
    population = engine.populate(points, turn.box, length)
    yield from _until_collapsed(turn, population, length, GREEDY, 1e-3)
    yield from _polish(turn)
