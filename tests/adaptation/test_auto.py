from collections import Counter
from functools import partial

import numpy as np
import pytest
from helpers import bits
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


@pytest.mark.parametrize("function", [1, 6])
def test_a_large_dimension_gets_no_dense_model(function):
    """Only a short descent, which checks the answer, has a full Hessian."""
    spent = spent_by(gpa.minimize(soco(function, 300), seed=1, max_evals=60_000))
    assert not spent.keys() & {"cmaes", "model"}
    assert spent["sqp"] < 6000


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


LIMITED = {"constraints": LinearConstraint(np.ones(5), lb=200)}
# Each part's words in a trajectory, and a run in which it is due a turn.
WORDS = {
    "model": ("Following a model", cec2013(15, 5), 60),
    "newton": ("differences from a random", cec2013(15, 5), 50_000),
    "sweep": ("whole range", cec2013(15, 5), 50_000),
    "cma": ("CMA-ES from a random", cec2013(15, 5), 50_000),
    "lmcma": ("limited memory", soco(8, 150), 60_000),
    "compass": ("Polishing", cec2013(8, 10), 20_000),
    "refine": ("CMA-ES from the best", cec2013(15, 5), 50_000),
    "hop": ("near the best", cec2013(15, 5), 50_000),
    "scan": ("of the best point afresh", lambda x: np.append(np.sin(9 * x), x - 1), 5000),
    "swaps": ("one choice after another", lambda x: x @ x, 1000),
    "probe": ("Probing", cec2013(15, 5), 50_000),
    "sparse": ("a few variables at a time", cec2013(11, 5), 50_000),
    "srtde": ("moves all variables", cec2013(15, 20), 200_000),
    "relaxed": ("tolerance that shrinks", cec2013(1, 5), 30_000),
    "feedback": ("Its last turn improved", cec2013(15, 5), 50_000),
}


@pytest.mark.parametrize("part", [part for part in PARTS if part != "shade"])
def test_any_part_can_be_left_out(part):
    words, problem, budget = WORDS[part]
    options = {"max_evals": budget} | (LIMITED if part == "relaxed" else {})
    solve = partial(gpa.least_squares, bounds=[(-5, 5)] * 3) if part == "scan" else gpa.minimize
    options |= {"bounds": [gpa.Choice(range(9), ordered=False), (0, 1)]} if part == "swaps" else {}
    also = ["cma"] if part == "refine" else []  # whose first attempt has the same words

    def is_used(without, seed):
        result = solve(problem, method=gpa.Auto(without=without + also), seed=seed, **options)
        assert result.nfev == budget
        return any(words in step["decision"] for step in result.trajectory)

    seed = next((seed for seed in range(5) if is_used([], seed)), None)
    assert seed is not None and not is_used([part], seed)


def test_a_part_that_was_dropped_is_accepted_and_changes_nothing():
    options = {"func": cec2013(15, 10), "seed": 1, "max_evals": 40_000}
    assert bits(gpa.Auto(without=["shade"]).minimize(**options)) == bits(gpa.minimize(**options))
