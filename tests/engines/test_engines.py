import numpy as np
import pytest
from twins import engines as twin

import gpa
from gpa.engines import DEEngine, PSOEngine
from gpa.engines.de import MUTATIONS
from gpa.engines.srtde import SRTDEEngine
from gpa.problems import cec2013, soco
from gpa.problems.variables.box import Box

rng = np.random.default_rng(2)


def scored(engine, size, dim, budget=10**6):
    box = Box(np.column_stack([-1 - rng.random(dim), 1 + rng.random(dim)]))
    x = box.scaled(rng.random((size, dim)))
    population = engine.populate(x, box, budget)
    assert (population.ask(engine.defaults(), 5) == x).all()
    population.tell(scores := rng.integers(0, 9, size).astype(float))  # with ties
    return population, x, scores, (box.lower, box.upper)


@pytest.mark.parametrize("mutation", MUTATIONS)
@pytest.mark.parametrize("crossover", ["bin", "exp"])
@pytest.mark.parametrize(("dim", "CR"), [(1, 0.5), (7, 0), (7, 0.9), (45, 0.7), (45, 1)])
def test_de_twin(mutation, crossover, dim, CR):
    parameters = {"F": 0.8, "CR": CR, "mutation": mutation, "crossover": crossover}
    population, x, scores, bounds = scored(DEEngine(p_best=0.25, **parameters), 12, dim)
    for key in range(3):
        trials = np.array(
            [twin.de_trial(x, scores, i, key, *bounds, **parameters) for i in range(12)]
        )
        assert population.ask(parameters, key).tolist() == trials.tolist()
        population.tell(new := rng.integers(0, 9, 12).astype(float))
        x, scores = np.where((new <= scores)[:, None], trials, x), np.minimum(new, scores)
        assert population.points.tolist() == x.tolist()
        assert population.scores.tolist() == scores.tolist()


@pytest.mark.parametrize("radius", [1, 2, 3, 5, 6, 1000])
def test_pso_twin(radius):
    parameters = {"w": 0.8, "c1": 2.0, "c2": 2.5, "radius": radius}
    population, best, scores, bounds = scored(PSOEngine(), 13, 11)
    x, v = best, twin.first_velocity(best, 5, *bounds)
    for key in range(4):
        x, v = twin.pso_move(x, v, best, scores, key, *bounds, **parameters)
        for _ in range(2):  # asking again must not move the swarm again
            np.testing.assert_allclose(population.ask(parameters, key), x, atol=1e-13)
        population.tell(new := rng.integers(0, 9, 13).astype(float))
        best, scores = np.where((new <= scores)[:, None], x, best), np.minimum(new, scores)
        np.testing.assert_allclose(population.points, best, atol=1e-13)


def test_the_star_is_a_ring_that_reaches_everyone():
    star, ring = gpa.PSO(topology="star", pop_size=9), gpa.PSO(radius=4, pop_size=9)
    assert (
        star.minimize(soco(1, 8), seed=1, max_evals=900).fun
        == ring.minimize(soco(1, 8), seed=1, max_evals=900).fun
    )


def test_each_donors_best_replaces_the_worst_member_if_better():
    engine, box = DEEngine(), Box([(0, 100)])

    def made(values):
        population = engine.populate(np.array(values, dtype=float)[:, None], box, 100)
        population.tell(population.ask(engine.defaults(), 0)[:, 0].copy())
        return population

    own = made([5, 9, 7, 3])
    heir = own.with_best_of([made([8, 1, 8, 8]), made([20, 30, 40, 50]), made([6, 60, 60, 60])])
    assert heir.scores.tolist() == heir.points[:, 0].tolist() == [5, 1, 6, 3]
    assert own.scores.tolist() == [5, 9, 7, 3]


def test_the_archive_is_drawn_from_and_cloned():
    engine = DEEngine(mutation="current-to-pbest/1", crossover="bin", F=1, CR=1, archive_rate=1)
    population = engine.populate(np.zeros((8, 1)) + np.arange(8)[:, None], Box([(-99, 99)]), 100)
    for scores in (np.full(8, 2.0), np.ones(8)):  # every parent is beaten, and archived
        population.ask(engine.defaults(), 1)
        population.tell(scores)
    bare = DEEngine(**engine.defaults()).populate(population.points, Box([(-99, 99)]), 100)
    bare.ask(engine.defaults(), 1)
    bare.tell(np.ones(8))
    asked = [p.ask(engine.defaults(), 2).tolist() for p in (population, population.copy(), bare)]
    assert asked[0] == asked[1] != asked[2]


def test_lshade_shrinks_linearly_to_four():
    run, sizes = gpa.LSHADE().start([(-1, 1)] * 5, seed=1, max_evals=5000), []
    while not run.done:
        sizes.append((run.result.nfev, len(x := run.ask())))
        run.tell((x**2).sum(axis=1))
    assert sizes[0] == (0, 90)
    assert all(size == int(90 - 86 * spent / 5000 + 0.5) for spent, size in sizes[2:-1])
    assert sizes[-2][1] == 4


def test_lshade_runs_at_500_dimensions():
    assert gpa.LSHADE().minimize(soco(1, 500), seed=1, max_evals=40_000).nfev == 40_000


@pytest.mark.parametrize(("rule", "function", "high"), [("shade", 2, True), ("lshade", 14, False)])
def test_success_history_learns_the_crossover_rate(rule, function, high):
    problem, seen = cec2013(function, 30), []
    method = (
        gpa.LSHADE(pop_size=50, final_size=None) if rule == "lshade" else gpa.SHADE(memory_size=6)
    )
    method.minimize(
        lambda x: (seen.append(x), problem(x))[1],
        problem.bounds,
        seed=1,
        max_evals=30_000,
        vectorized=True,
    )
    unchanged = (seen[-2] == seen[-3]).mean()
    assert unchanged < 0.2 if high else unchanged > 0.6


def test_srtde_solves_a_rotated_problem():
    assert gpa.Fixed(SRTDEEngine()).minimize(cec2013(3, 10), seed=1).error < 1e-2


def test_srtde_redraws_at_first_and_still_reaches_a_corner():
    def furthest_move(redraws):
        corner = np.random.default_rng(1).uniform(0, 0.01, (50, 4))
        population = SRTDEEngine(redraws=redraws).populate(corner, Box([(0, 1)] * 4), 10_000)
        population.tell(population.ask({}, 1).sum(axis=1))
        return population.ask({}, 2).max()

    assert furthest_move(False) < 0.03 < 0.5 < furthest_move(True)
    assert gpa.LSRTDE().minimize(sum, [(0, 1)] * 10, seed=1).fun < 1e-8
