import numpy as np
import pytest

import gpa
from gpa.adaptation.auto import PARTS
from gpa.problems import cec2013, soco


def engines(result):
    return [step["parameters"]["engine"] for step in result.trajectory]


def test_auto_is_the_default():
    assert gpa.minimize(sum, [(0, 1)], max_evals=9).method == "auto"


def test_it_chooses_by_how_the_variables_interact_and_says_so():
    plain, rotated = (gpa.minimize(cec2013(function, 10), seed=1) for function in (11, 12))
    assert (engines(plain)[4], engines(rotated)[4]) == ("de", "srtde")
    assert plain.trajectory[4]["decision"].startswith("The variables hardly interact")
    assert rotated.trajectory[4]["decision"].startswith("The variables interact")


def test_a_short_budget_goes_to_cma_and_a_large_dimension_never_does():
    short = engines(gpa.minimize(cec2013(12, 10), seed=1, max_evals=1000))
    assert short[4] == "cma"
    assert "cma" not in engines(gpa.minimize(soco(6, 300), seed=1, max_evals=60_000))


def test_it_restarts_once_converged():
    result = gpa.minimize(cec2013(1, 5), seed=1, max_evals=10**6)
    assert sum(step["decision"].startswith("Restarting") for step in result.trajectory) >= 5


@pytest.mark.parametrize("function", [2, 4, 6, 8, 9, 18])
def test_it_solves_what_no_single_engine_does(function):
    assert gpa.minimize(soco(function, 50), seed=1).error < 1e-8


@pytest.mark.parametrize(
    "problem", [soco(2, 20), soco(8, 20), soco(14, 20), cec2013(2, 10), cec2013(7, 10)], ids=repr
)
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


@pytest.mark.parametrize("part", PARTS)
def test_any_part_can_be_left_out(part):
    for problem, budget in ((soco(6, 200), 700_000), (cec2013(12, 5), 900), (soco(4, 8), 40_000)):
        result = gpa.Auto(without=[part]).minimize(problem, seed=1, max_evals=budget)
        assert result.nfev == budget
        assert {"sparse": "de"}.get(part, part) not in " ".join(engines(result)).split()
