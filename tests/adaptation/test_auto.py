from collections import Counter

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import gpa
from gpa.adaptation.auto import PARTS
from gpa.problems import cec2013, soco


def engines(result):
    return [step["parameters"]["engine"] for step in result.trajectory]


def test_auto_is_the_default():
    assert gpa.minimize(sum, [(0, 1)], max_evals=9).method == "auto"


def spent_by(result):
    """The evaluations of each engine."""
    starts, spent = [step["nfev"] for step in result.trajectory], Counter()
    for engine, length in zip(engines(result), np.diff([*starts, result.nfev]), strict=True):
        spent[engine] += length
    return spent


def test_the_budget_goes_where_it_pays():
    chain, rotated = (gpa.minimize(p, seed=1) for p in (soco(17, 50), cec2013(15, 30)))
    assert spent_by(chain).most_common(1)[0][0] == "de"
    assert spent_by(rotated).most_common(1)[0][0] == "srtde"


def test_every_turn_says_what_it_does_and_why():
    decisions = [step["decision"] for step in gpa.minimize(cec2013(12, 10), seed=1).trajectory]
    assert decisions[1] == (
        "Descending by finite differences from the best point. This search has not had a turn yet."
    )
    reasons = {decision.partition(". ")[2] for decision in decisions}
    assert {
        "Its last turn improved the best value.",
        "No other search has found a better value.",
    } <= reasons


def test_a_large_dimension_gets_no_dense_model():
    used = set(engines(gpa.minimize(soco(6, 300), seed=1, max_evals=60_000)))
    assert not used & {"cmaes", "sqp", "trust"}


def test_a_long_run_that_is_stopped_early_has_a_good_answer():
    history = gpa.minimize(cec2013(4, 10), seed=1, max_evals=10**7, target=-1100 + 1e-6).history
    assert history[-1, 0] < 10_000


@pytest.mark.parametrize("problem", [cec2013(12, 10), cec2013(2, 10), soco(4, 40)], ids=repr)
def test_batches_fill_the_workers(problem):
    run, sizes = gpa.Auto(batch=64).start(problem, seed=1, max_evals=64 * 600), []
    while not run.done:
        sizes.append(len(points := run.ask()))
        run.tell(problem(points))
    assert sum(sizes) > 0.9 * 64 * sum(-(-size // 64) for size in sizes)


@pytest.mark.parametrize("function", [2, 4, 6, 8, 9, 18])
def test_it_solves_what_no_single_engine_does(function):
    assert gpa.minimize(soco(function, 50), seed=1).error < 1e-8


@pytest.mark.parametrize(
    "problem", [soco(2, 20), soco(8, 20), soco(14, 20), cec2013(2, 10), cec2013(7, 10)], ids=repr
)
@pytest.mark.slow
def test_quality_survives_scaling_moving_and_permuting(problem):
    order = np.random.default_rng(0).permutation(problem.dim)
    changes = [(1e12, 0, ...), (1e-12, 0, ...), (1, 333, ...), (1, 0, order)]
    for factor, offset, columns in changes:
        result = gpa.minimize(
            lambda x, a=factor, b=offset, c=columns: a * problem((x - b)[:, c]),
            problem.bounds + offset,
            vectorized=True,
            seed=1,
            max_evals=problem.budget,
        )
        assert result.fun / factor - problem.optimum < 1e-4


def test_an_optimum_in_a_corner():
    assert (
        gpa.minimize(
            lambda x: x.sum() + (x[0] - x[1]) ** 2, [(3, 9)] * 8, seed=1, max_evals=800
        ).fun
        == 24
    )


WORDS = {
    "probe": "Probing",
    "sparse": "a few variables at a time",
    "srtde": "moves all variables",
    "cma": "CMA-ES from a random",
    "newton": "differences from a random",
    "model": "quadratic model",
    "sweep": "whole range",
    "compass": "Polishing",
    "refine": "CMA-ES from the best",
    "hop": "near the best",
    "shade": "from its successes",
    "relaxed": "tolerance that shrinks",
    "feedback": "Its last turn improved",
}


@pytest.mark.parametrize("part", PARTS)
def test_any_part_can_be_left_out(part):
    options = {"seed": 1, "max_evals": 50_000}
    problem = cec2013(15, 5)
    if part == "srtde":
        problem, options = cec2013(15, 20), {"seed": 1, "max_evals": 200_000}
    if part == "shade":
        problem, options = cec2013(15, 10), {"seed": 1, "max_evals": 40_000}
    if part == "compass":  # on a longer budget, DE's runs end with polishing too
        options["max_evals"] = 14_000
    if part == "model":
        options["max_evals"] = 200
    if part == "relaxed":
        options = {
            "seed": 1,
            "max_evals": 15_000,
            "constraints": LinearConstraint(np.ones(5), ub=0),
        }
    for without, said in (([], True), ([part], False)):
        result = gpa.Auto(without=without).minimize(problem, **options)
        assert result.nfev == options["max_evals"]
        assert any(WORDS[part] in step["decision"] for step in result.trajectory) == said
