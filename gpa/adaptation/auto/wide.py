"""The searches that evolve a population."""

import numpy as np

from gpa._core import apply, sample
from gpa._util.types import Array, Stored
from gpa.adaptation.auto import local, modelled
from gpa.adaptation.auto.attempt import Attempt, Quits
from gpa.adaptation.auto.facts import RunFacts, Trait
from gpa.adaptation.auto.view import View
from gpa.engines.cmaes import (
    MOST_COVARIED,
    CMAESEngine,
    LimitedCMAEngine,
    Pace,
    Strategy,
    Surrogate,
    doubled_offspring,
    in_the_middle,
    usual_generations,
    usual_offspring,
)
from gpa.engines.de import DEEngine
from gpa.engines.guided import Guided, LagrangianEngine, RelaxedEngine
from gpa.engines.protocol import CHOSEN_CELLS, BasePopulation
from gpa.engines.srtde import SMALLEST, SRTDEEngine

SPARSE = {"F": 0.5, "CR": 0.5, "mutation": "rand/1", "crossover": "exp"}
GREEDY = SPARSE | {"mutation": "current-to-pbest/1", "crossover": "bin"}
SHADE: Stored = {"rule": "shade", "memory_size": 6, "archive_rate": 1}
L_SHADE: Stored = {"rule": "lshade", "memory_size": 6, "archive_rate": 2.6, "p_best": 0.11}
LAGRANGIAN, RELAXED = LagrangianEngine(CMAESEngine()), RelaxedEngine(DEEngine())
LIMITED = LimitedCMAEngine()

SURROGATE_MAX_DIM = 22  # its fit costs n^6
SURROGATE_FITS = 100  # for each variable, on the shortest budgets
MOST_OFFSPRING = 2000
MODEL_AVERAGES = 100  # × (n + 1): the budget below which the model sees through noise better
# First deviations, in units. Wide steps smooth ripples, but jump over funnels.
WIDE_SIGMA, NARROW_SIGMA, FIRST_SIGMA, NOISY_SIGMA = 0.2, 0.08, 0.15, 0.05
REFINING_SIGMAS = 0.003, 0.1
# Pairs are for the shortest budgets and the longest.
FIRST_OFFSPRING = 3, 2  # times the usual number
CMA_LIMIT, GUIDED_LIMIT = (1.3, 1.6), 3  # times a usual run
EARLY, EARLY_EACH = 40, 20  # the first attempt risks 1/EARLY of the budget, or so much a variable
MOST_DOUBLINGS = 12
# With a limited memory: the first offspring, times the usual number; and a run's generations.
LIMITED_OFFSPRING, LIMITED_GENERATIONS, LIMITED_GENERATIONS_EACH = 4, 400, 4
# A search that nears the constraints leaves up to 1/LANDING of the rest for a descent onto them.
# Under noise that takes a gradient, two generations, and NOISY_LANDING more evaluations.
LANDING, NOISY_LANDING = 4, 12

# The stretches into which DE is cut to see if it has collapsed, and their fewest generations.
STRETCHES, SHORTEST_STRETCH = 24, 30
FEWEST_MEMBERS, FEWEST_BATCHES, GROWN_SHARE = 10, 100, 0.85  # of DE; the last, of what is left
SPARSE_GENERATIONS, SPARSE_MEMBERS, SPARSE_FINAL = (
    52,
    400,
    16,
)  # for each variable; at most; at last
RELAXED_MEMBERS, RELAXED_GENERATIONS = (
    (20, 300),
    (100, 30),
)  # the limits; and more for each variable
SPARSE_EACH, RELAXED_EACH = 150, 200  # a first attempt's evaluations for each variable
LONG_SHARE, LONGEST_EACH = 0.94, 30_000  # of what is left, and for each variable
SPARSE_HOPE, SHADE_HOPE, SRTDE_HOPE = 1e-2, 1e-3, 1e-5
CONTRACTING = 0.7  # of what is left: the most for a DE whose end needs a long polish
SRTDE_HORIZON = 1.27  # it has usually converged three quarters of the way there
FIRST_SRTDE, FEW = 50, 5  # evaluations for each cubed variable; fewer variables count as FEW
SRTDE_EACH = (
    5000  # evaluations for each variable, with fewer of which in the plan L-SHADE ends lower
)
SRTDE_GENERATIONS, SHADE_GENERATIONS = 500, 200  # that an attempt would last at its first size


def _guided(view: View, population: BasePopulation, length: int, parameters: Stored) -> Attempt:
    """It only nears the constraints, so it leaves room for a descent onto them."""
    left = view.facts.left
    length = min(length, left - min(left // LANDING, local.stint(view.facts)))
    return Attempt(
        population, length, length, parameters=parameters, widths=view.reading(0), keeps_turn=True
    )


def is_guided(attempt: Attempt) -> bool:
    return isinstance(attempt.population, Guided)


def onto_constraints(view: View, ended: Attempt) -> Attempt:
    step = 0 if view.cycle.prior.noisy else local.NEAR_STEP
    return local.descend(view, ended.population.points[1], step, "where that search ended")


def _cma(view: View, start: Array, units: Array, strategy: Strategy, whence: str) -> Attempt:
    view.note("cmaes", f"Running CMA-ES from {whence}", pop_size=strategy.offspring)
    usual, box = strategy.offspring * usual_generations(view.dim), view.holding(start)
    start = start if box is view.box else np.where(box.lower < box.upper, start, box.lower)
    if view.facts.has(Trait.BOUND):
        steady = Strategy(strategy.offspring, strategy.sigma, pace=Pace.STEADY)
        inner = CMAESEngine().spread(start, box, units, steady)
        return _guided(view, LAGRANGIAN.lead(inner, view.limits), GUIDED_LIMIT * usual, {})
    limit = int(view.facts.blend(*CMA_LIMIT) * usual)
    return Attempt(CMAESEngine().spread(start, box, units, strategy), limit // 2, limit)


def _offspring(facts: RunFacts, number: int) -> int:
    usual, generations = usual_offspring(facts.dim), usual_generations(facts.dim)
    first = min(facts.blend(*FIRST_OFFSPRING) * usual, facts.budget / (CMA_LIMIT[0] * generations))
    most = min(facts.left // generations, MOST_OFFSPRING)
    return facts.in_batches(doubled_offspring(facts.dim, int(first), number, most))


def cma_length(facts: RunFacts, number: int) -> int:
    """On a short budget the first attempt must start early, whether or not it can finish."""
    usual = _offspring(facts, number) * usual_generations(facts.dim)
    return usual if number else min(usual, max(EARLY_EACH * facts.dim, facts.budget // EARLY))


def _middling(view: View) -> Array:
    """A random point, away from the bounds."""
    shares = view.uniform(1)
    inner = in_the_middle(shares)
    return np.asarray(view.box.scaled(np.where(view.variables.is_unordered, shares, inner))[0])


def cma(view: View) -> Attempt:
    """First from the best point, with a surrogate if the budget is short. Then from random ones."""
    facts, offspring = view.facts, _offspring(view.facts, view.number)
    if view.number:
        strategy = Strategy(offspring, NARROW_SIGMA if view.number % 2 else WIDE_SIGMA)
        return _cma(view, _middling(view), view.widths, strategy, "a random point")
    start, strategy = view.from_best(), Strategy(offspring, FIRST_SIGMA)
    small = view.dim <= SURROGATE_MAX_DIM and offspring < 2 * usual_offspring(view.dim)
    if small and facts.batch == 1 and facts.blend(1, 0) > 0.5:
        strategy = strategy._replace(surrogate=Surrogate.FULL, fits=SURROGATE_FITS * view.dim)
    return _cma(view, start, view.units, strategy, "the best point")


def _limited_offspring(facts: RunFacts, number: int) -> int:
    first = LIMITED_OFFSPRING * usual_offspring(facts.dim)
    most = min(facts.left // _limited_generations(facts.dim), CHOSEN_CELLS // facts.dim)
    return facts.in_batches(doubled_offspring(facts.dim, first, number, most))


def _limited_generations(dim: int) -> int:
    return LIMITED_GENERATIONS + LIMITED_GENERATIONS_EACH * dim


def limited_length(facts: RunFacts, number: int) -> int:
    return _limited_offspring(facts, number) * _limited_generations(facts.dim)


def limited_cma(view: View) -> Attempt:
    """For many variables that all interact. Its steps pass over ripples that stop a descent."""
    offspring = _limited_offspring(view.facts, view.number)
    view.note("lmcma", "Running CMA-ES with a limited memory", pop_size=offspring)
    start = _middling(view)
    box = view.holding(start)
    start = np.where(box.lower < box.upper, start, box.lower)
    population = LIMITED.spread(start, box, view.widths, Strategy(offspring, WIDE_SIGMA))
    length = limited_length(view.facts, view.number)
    return Attempt(population, length // 2, length)


def refine(view: View) -> Attempt:
    """CMA-ES about the best point, with a small step of random size."""
    start, offspring = view.from_best(), view.facts.in_batches(2 * usual_offspring(view.dim))
    low, high = REFINING_SIGMAS
    sigma = high * float(apply("pow", low / high, sample("uniform", view.key(), 1))[0])
    return _cma(
        view,
        start,
        view.lengths_at(start),
        Strategy(offspring, sigma),
        "the best point, with small steps",
    )


def through_noise(view: View) -> Attempt:
    """For the rest of the budget, so that its average is the run's last word."""
    facts, left = view.facts, view.facts.left
    if facts.has(Trait.CHOICES):
        is_modelled = facts.has(Trait.MODELLED)
        return modelled.mixed(view, averages=True) if is_modelled else _shrinking_sparse(view, left)
    if facts.has(Trait.MODELLED) and facts.budget < MODEL_AVERAGES * (view.dim + 1):
        return modelled.model(view, averages=True)
    if view.dim > MOST_COVARIED:
        return _shrinking_sparse(view, left)
    start, offspring = view.from_best(), facts.in_batches(2 * usual_offspring(view.dim))
    strategy = Strategy(offspring, NOISY_SIGMA).under_noise(view.dim, left)
    doing = "Running CMA-ES, whose population grows when noise hides the slope"
    view.note("cmaes", doing, pop_size=offspring)
    population = CMAESEngine().spread(start, view.box, view.lengths_at(start), strategy)
    if not view.constraints:
        return Attempt(population, left, left, keeps_turn=True)
    length = left - min(left // LANDING, 2 * view.dim + NOISY_LANDING + 2 * strategy.offspring)
    return _guided(view, LAGRANGIAN.lead(population, view.limits), length, {})


def _members(view: View, size: int) -> Array:
    size = view.facts.in_batches(max(FEWEST_MEMBERS, min(size, CHOSEN_CELLS // view.dim)))
    points = view.random_points(size)
    if view.number == 0:
        given = view.seen(view.given)[:size]
        points[: len(given)] = given
    return points


def _growing(facts: RunFacts, per_variable: int, number: int) -> int:
    """Fourfold. An attempt takes most of what is left if that would not do for a longer one."""
    first = per_variable * facts.dim
    length, most = (
        max(first, FEWEST_BATCHES * facts.batch) << 2 * min(number, MOST_DOUBLINGS),
        GROWN_SHARE * facts.left,
    )
    return length if 2 * length < most or not number else max(int(most) + 1, first)


def relaxed_length(facts: RunFacts, number: int) -> int:
    return _growing(facts, RELAXED_EACH, number)


def relaxed(view: View) -> Attempt:
    length = min(view.facts.left, relaxed_length(view.facts, view.number))
    (fewest, most), (generations, each) = RELAXED_MEMBERS, RELAXED_GENERATIONS
    points = _members(view, max(fewest, min(length // (generations + each * view.dim), most)))
    view.note("de", "Running DE with a tolerance that shrinks to nothing", pop_size=len(points))
    engine = DEEngine(pop_size=None, **SHADE)
    population = RELAXED.lead(engine.populate(points, view.box, length), view.limits, length)
    return _guided(view, population, length, GREEDY)


def _scheduled(population: BasePopulation, length: int, hope: float, parameters: Stored) -> Attempt:
    stint = max(length // STRETCHES + 1, SHORTEST_STRETCH * population.size)
    return Attempt(population, stint, length, Quits.COLLAPSING, hope, parameters, keeps_turn=True)


def _shrinking_sparse(view: View, length: int) -> Attempt:
    points = _members(view, min(length // (SPARSE_GENERATIONS * view.dim), SPARSE_MEMBERS))
    view.note("de", "Running DE that changes a few variables at a time", pop_size=len(points))
    final_size = (
        max(SPARSE_FINAL // 2, min(SPARSE_FINAL, len(points) // 2))
        if view.facts.batch == 1
        else None
    )
    population = DEEngine(pop_size=None, final_size=final_size).populate(points, view.box, length)
    return _scheduled(population, length, SPARSE_HOPE, SPARSE)


def sparse_length(facts: RunFacts, number: int) -> int:
    return _growing(facts, SPARSE_EACH, number)


def sparse(view: View) -> Attempt:
    """DE that changes a few variables at a time, so that it solves them side by side."""
    return _shrinking_sparse(view, min(view.facts.left, sparse_length(view.facts, view.number)))


def long_length(facts: RunFacts, number: int) -> int:
    return min(max(int(LONG_SHARE * facts.left), 1), LONGEST_EACH * facts.dim)


def _contracting(view: View, length: int) -> int:
    return min(length, int(CONTRACTING * view.facts.left) + 1)


def long_sparse(view: View) -> Attempt:
    return _shrinking_sparse(view, _contracting(view, long_length(view.facts, view.number)))


def first_srtde(facts: RunFacts) -> int:
    return facts.lanes * FIRST_SRTDE * max(facts.dim, FEW) ** 3


def srtde_length(facts: RunFacts, number: int) -> int:
    """With few variables, short runs try more basins. They double, as ripples need a long one."""
    return min(long_length(facts, number), first_srtde(facts) << min(number, MOST_DOUBLINGS))


def srtde(view: View) -> Attempt:
    """DE that moves many variables at once, and contracts slowly enough to find the best basin."""
    length, batch = srtde_length(view.facts, view.number), view.facts.batch
    whole = view.facts._replace(left=view.facts.budget)
    if srtde_length(whole, view.number) < SRTDE_EACH * view.dim:
        length = _contracting(view, length)
        points = _members(view, length // SHADE_GENERATIONS)
        view.note("de", "Running DE that learns its steps from its successes", pop_size=len(points))
        shade = DEEngine(pop_size=None, final_size=SMALLEST if batch == 1 else None, **L_SHADE)
        return _scheduled(shade.populate(points, view.box, length), length, SHADE_HOPE, GREEDY)
    horizon = int(SRTDE_HORIZON * length)
    points = _members(view, horizon // SRTDE_GENERATIONS)
    view.note("srtde", "Running DE that moves all variables at once", pop_size=len(points))
    engine = SRTDEEngine(grain=batch, redraws=True)
    return _scheduled(engine.populate(points, view.box, horizon), length, SRTDE_HOPE, {})
