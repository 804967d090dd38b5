"""`auto` on many variables, which form groups or all interact."""

import itertools

import numpy as np
import pytest
from grouped import BEST, chain, kinked, rotated, shuffled, smooth
from helpers import WINDOWS, bits
from scipy.optimize import LinearConstraint

import gpa
from gpa.engines.groups.block import Frame
from gpa.engines.groups.cooperation import Cooperation
from gpa.engines.groups.structure import Structure

GROUPS = shuffled([2, 3, 5, 5, 7, 8, 10] * 2)
DIM = 80
BOX = [(-5, 5)] * DIM


def solved(f, method="auto", bounds=BOX, each=1000, **options):
    usual = {"seed": 1, "max_evals": each * len(bounds), "vectorized": True, "target": 1e-6}
    return gpa.minimize(f, bounds, method=method, **usual | options)


def has_used(result, engine):
    return any(step["parameters"]["engine"] == engine for step in result.trajectory)


def test_groups_with_kinks_are_solved():
    result = solved(rotated(GROUPS, kinked), each=1200)
    assert result.stop == "target" and result.interactions.groups == GROUPS


def test_narrow_valleys_take_few_evaluations_but_only_with_the_probe():
    f = rotated(GROUPS, lambda z: (z * z) @ np.logspace(0, 7, z.shape[1]))
    each = 150 if WINDOWS else 100  # its BLAS gives the objective other last digits
    result, without = (solved(f, gpa.Auto(without=part), each=each) for part in ([], ["probe"]))
    assert result.stop == "target" and without.stop == "max_evals"
    assert "interactions" not in without and not has_used(without, "groups")


@pytest.mark.slow
def test_the_turns_go_to_the_group_that_matters():
    """No group can be solved, and the first outweighs the others."""
    groups, moved = shuffled([10] * 8), np.zeros(8)
    f = rotated(groups, lambda z: (z * z - 9 * np.cos(7 * z) + 9).sum(axis=1), [1e9] + [1] * 7)

    def watched(rows):
        moved[:] += [np.diff(rows[:, group], axis=0).any(axis=1).sum() for group in groups]
        return f(rows)

    for seed in range(3) if WINDOWS else [1]:
        solved(watched, each=600, seed=seed)
    assert moved[0] > 4 * moved[1:].max()


def wavy(rows):
    return (z := rows - BEST) * (1.1 + 0.08 * np.sin(9 * np.log(abs(z) + 1e-300)))


WIDE = {"bounds": [(-100, 100)] * 210, "each": 2500, "target": 1e-2}


@pytest.mark.exhaustive
def test_a_long_descent_goes_on_while_it_gains_although_its_curvature_changes():
    result = solved(lambda rows: (wavy(rows).cumsum(axis=1) ** 2).sum(axis=1), **WIDE)
    assert result.stop == "target" and not has_used(result, "de")


def test_a_descent_that_gains_does_not_keep_a_cheap_search_waiting():
    result = solved(lambda rows: (wavy(rows) ** 2 * np.logspace(0, 6, 210)).sum(axis=1), **WIDE)
    assert result.stop == "target" and result.nfev < 300 * 210


def test_a_long_chain_is_searched_where_it_moves():
    options = {"bounds": [(-5, 5)] * 300, "x0": np.full(300, BEST - 1), "each": 1500}
    assert solved(chain, **options).stop == "target"
    assert solved(chain, gpa.Auto(without=["probe"]), **options).fun > 1


def test_overlapping_groups():
    parts = [list(range(first, first + 10)) for first in range(0, 72, 8)]
    result = solved(rotated(parts), bounds=BOX[:74], each=400)
    assert result.stop == "target" and has_used(result, "groups")


def test_values_of_six_digits():
    f = rotated(GROUPS, kinked)
    assert solved(lambda rows: np.array([float(f"{v:.6g}") for v in f(rows)])).stop == "target"


def test_one_generation_holds_the_points_of_several_groups():
    run, f = gpa.Auto().start(BOX, seed=1, max_evals=50_000), rotated(GROUPS, kinked)
    while not (run.result.nfev and has_used(run.result, "groups")):
        run.tell(f(run.ask()))
    points = run.ask()
    assert sum(len(np.unique(points[:, group], axis=0)) > 2 for group in GROUPS) > 2


def test_the_groups_fill_batches():
    run, sizes = gpa.Auto(batch=32).start(BOX, seed=1, max_evals=100_000, target=1e-6), []
    f = rotated(GROUPS, kinked)
    while not run.done:
        sizes.append(len(points := run.ask()))
        run.tell(f(points))
    assert run.result.stop == "target" and sum(sizes) > 0.9 * 32 * sum(-(-k // 32) for k in sizes)


def test_the_report_names_the_groups():
    def f(p):
        return (p["a"] - p["c"]) ** 2 + p["a"] ** 2 + p["b"] ** 2 + (p["v"].sum() - 1) ** 4

    bounds = {"a": (-5, 5), "b": (-5, 5), "c": (-5, 5), "idle": (0, 1), "v": ([-5] * 3, [5] * 3)}
    result = gpa.minimize(f, bounds, seed=1, max_evals=8000)
    assert result.interactions == ([[0, 2], [4, 5, 6]], [3])
    lines = [line.strip() for line in result.report().partition("interacting")[2].splitlines()]
    assert lines[:3] == ["v[0], v[1] and v[2]", "a and c", "not known of idle"]


@pytest.mark.parametrize(
    ("f", "words"),
    [(lambda x: abs(x - 1).sum(), "none found"), (lambda x: x.sum() ** 2 + x @ x, "all variables")],
)
def test_the_report_on_one_group_or_none(f, words):
    assert f"interacting  {words}" in gpa.minimize(f, BOX[:5], seed=1, max_evals=8000).report()


EXACT, KINKED = rotated(GROUPS), rotated(GROUPS, kinked)
FORMS = {
    "fixed variables": {"bounds": [(BEST, BEST)] * 9 + BOX[9:]},
    "a minimum on the bounds": {"bounds": [(BEST, 5)] * 20 + BOX[20:]},
    "open ranges": {"bounds": [(None, None)] * DIM, "x0": np.ones(DIM)},
    "ranges by ratio": {"bounds": [(1e-3, 1e3)] * DIM},
    "a choice": {"bounds": [gpa.Choice([0, BEST, 4], ordered=False), *BOX[1:]]},
    "an idle constraint": {"constraints": LinearConstraint(np.ones(DIM), ub=300)},
    "a region that fails": {"f": lambda rows: np.where(rows[:, 0] > 2, np.nan, EXACT(rows))},
    "a large value": {"f": lambda rows: 1e200 * EXACT(rows), "target": 1e194},
    "a small value": {"f": lambda rows: 1e-200 * EXACT(rows), "target": 1e-206},
    "a maximum": {"f": lambda rows: 5 - EXACT(rows), "maximize": True, "target": 5 - 1e-6},
    "integers": {
        "f": lambda rows: KINKED(rows + 0.5),
        "integrality": np.isin(np.arange(DIM), GROUPS[1]),
    },
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_groups_in_other_forms(form):
    result = solved(**{"f": EXACT, "each": 1500} | FORMS[form])
    assert result.stop == "target" and has_used(result, "groups")


@pytest.mark.exhaustive
def test_an_asynchronous_run_goes_on_from_a_saved_file(tmp_path):
    def driven(saves):
        options, pending = {"asynchronous": True, "seed": 1, "max_evals": 5000}, []
        run = gpa.Auto(batch=4, without=["model"]).start(BOX[:24], **options)
        for step in itertools.count():
            while len(pending) < 4 and len(points := run.ask(1)):
                pending.append(points)
            if run.done:
                break
            points = pending.pop(step % len(pending))
            run.tell(f(points), points=points)
            if saves and step % 499 == 0:
                run.save(tmp_path / "run")
                run = gpa.load(tmp_path / "run")
        return run.result

    f = rotated(shuffled([4] * 6), kinked)
    result = driven(saves=False)
    assert has_used(result, "groups")
    assert bits(driven(saves=True)) == bits(result)


def test_a_wrong_structure_never_misstates_a_value():
    """All ten variables interact, but the blocks are told that they do not."""
    f, x, ones = rotated([list(range(10))], smooth), np.zeros(10), np.ones(10)
    wrong = Structure.of([1] * 10, [[j, j + 1] for j in range(0, 10, 2)], [])
    first = float(f(x[None])[0])
    population = Cooperation.engine.begin(x, first, Frame(-5 * ones, 5 * ones, 10 * ones), 1, 1)
    population, lowest = population.informed(wrong, x, first, 5000), first
    for _ in range(300):
        population.tell(values := f(population.ask({}, 0)))
        lowest = min(lowest, values.min())
    assert population.scores[0] == lowest < first / 10
    assert f(population.points)[0] == pytest.approx(lowest)


@pytest.mark.slow
def test_a_limited_memory_passes_over_the_ripples_of_one_large_group():
    f = rotated([list(range(220))], lambda z: (z * z - 9 * np.cos(6 * z) + 9).sum(axis=1))
    options = {"bounds": [(-5, 5)] * 220, "each": 500}
    assert solved(f, **options).fun < solved(f, gpa.Auto(without=["lmcma"]), **options).fun / 2


def test_a_new_structure_leaves_an_open_generation_as_it_was():
    """Some of its scores may be in already."""
    late, x, ones = [[2, 3, 4]], np.zeros(5), np.ones(5)
    f = rotated(late, kinked)
    first, frame = float(f(x[None])[0]), Frame(-5 * ones, 5 * ones, 10 * ones)
    before, after = (Structure.of([1] * 5, parts, []) for parts in (late, [[0, 1], *late]))
    population = Cooperation.engine.begin(x, first, frame, 1, 1).informed(before, x, first, 5000)
    while len(points := population.ask({}, 0).copy()) < 14:  # until CMA-ES has its turn
        population.tell(f(points))
    again = population.informed(after, x, first, 5000).ask({}, 0)
    assert np.array_equal(again[:14, late[0]], points[:14, late[0]])
