"""Which searches the `auto` of numerics 2 gives turns to."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import gpa
from gpa._frozen.v2 import PARTS
from gpa.problems import cec2013, soco


def engines(*call, **options):
    result = gpa.minimize(*call, seed=1, numerics=2, **options)
    return [step["parameters"]["engine"] for step in result.trajectory]


def test_a_large_dimension_gets_no_dense_model():
    assert not set(engines(soco(6, 300), max_evals=60_000)) & {"cmaes", "sqp", "trust"}


@pytest.mark.parametrize("shown", [lambda v: float(f"{v:.6g}"), lambda v: round(v, 2), np.float32])
def test_rounded_values_send_a_short_budget_to_models(shown):
    def valley(x):
        return shown(100 + (30 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())

    assert "sqp" not in engines(valley, [(-3, 3)] * 5, max_evals=400)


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
        result = gpa.Auto(without=without).minimize(problem, numerics=2, **options)
        assert result.nfev == options["max_evals"]
        assert any(WORDS[part] in step["decision"] for step in result.trajectory) == said
