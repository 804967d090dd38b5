import numpy as np
import pytest
from helpers import BOX, Recorder
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import gpa
from gpa.problems import cec2013, soco


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(0, 1), (5, -5)]}, r"bounds\[1\] = \(5.0, -5.0\) is reversed"),
        ({"bounds": [(0, np.inf)]}, r"bounds\[0\] .* not finite"),
        ({"bounds": [(0, 1), (np.nan, 1)]}, r"bounds\[1\] .* not finite"),
        ({"bounds": [(0, None)]}, r"bounds\[0\] .* not finite"),
        ({"bounds": Bounds()}, r"bounds\[0\] .* not finite"),
        ({"bounds": [(-1.7e308, 1.7e308)]}, "too wide"),
        ({"bounds": (-5, 5)}, r"one \(low, high\) pair for each variable"),
        ({"bounds": []}, r"bounds has shape \(0,\)"),
        ({"bounds": [(0, 1), (0,)]}, "rows of equal length"),
        ({"bounds": [("0", "1")]}, "must hold real numbers"),
        ({"bounds": None}, "bounds are missing"),
        ({"bounds": [(0, 1)] * 10**6}, "limit is 100,000"),
        ({"bounds": [(0, 1)] * 10**4, "method": "lshade"}, "exceeds the limit of 50,000,000"),
        ({"method": "gpals-dee"}, "did you mean 'gpals-de'"),
        ({"method": 3}, "a name or a method object"),
        ({"max_eval": 5}, "did you mean 'max_evals'"),
        ({"F": 0.8, "method": "de"}, "F is a setting of the method"),
        ({"maxiter": 5}, "use max_evals"),
        ({"max_evals": 0}, "max_evals must be at least 1"),
        ({"max_evals": 1.5}, "max_evals must be a whole number"),
        ({"max_evals": True}, "max_evals must be a whole number"),
        ({"max_time": -1}, "max_time must be above 0"),
        ({"target": np.nan}, "target must be finite"),
        ({"patience": 0}, "patience must be at least 1"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"seed": 1.5}, "seed must be an integer"),
        ({"x0": [0, 0, 9, 0]}, r"x0\[2\] = 9.0 is outside bounds\[2\]"),
        ({"x0": [0, 0]}, "give 4 numbers"),
        ({"init": "sobel"}, "did you mean 'sobol'"),
        ({"init": np.full((9, 4), np.nan)}, r"init\[0, 0\] = nan"),
        ({"init": np.zeros((3, 4)), "method": "de"}, "rows of init is 3, too small"),
        ({"integrality": [0, 2]}, "True or False for each of the 4"),
        ({"constraints": [print]}, r"constraints\[0\] is"),
        ({"constraints": LinearConstraint([[1, 1]], 0, 1)}, "one column for each of 4"),
        ({"constraints": NonlinearConstraint(sum, 1, 0)}, "lb must not exceed ub"),
        ({"on_error": "ignore"}, "unknown on_error 'ignore'"),
        ({"callback": 1}, "callback must be callable"),
        ({"vectorized": "yes"}, "vectorized must be True or False"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"workers": "two"}, "workers must be a whole number"),
        ({"checkpoint": 3}, "checkpoint must be the path"),
        ({"checkpoint_every": -1}, "checkpoint_every must be at least 0"),
    ],
)
def test_options_are_refused_before_the_first_evaluation(options, message):
    f = Recorder()
    with pytest.raises((TypeError, ValueError), match=message):
        gpa.minimize(f, **{"bounds": BOX} | options)
    assert not f.points


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: soco(20, 50), "no function 20; choose from 1 to 19"),
        (lambda: soco(1, 7), "dim=7; choose from 8 to 1000"),
        (lambda: soco("f1", 50), "function must be a whole number"),
        (lambda: cec2013(0, 10), "no function 0"),
        (lambda: cec2013(1, 15), "dim=15; choose from 2, 5, 10, 20"),
        (lambda: soco(1, 8)([0] * 9), r"shape \(9,\)"),
        (lambda: gpa.minimize(soco(1, 8), BOX), "bounds has 4 variables, but soco:1 has 8"),
        (lambda: gpa.minimize(3, BOX), "func must be callable"),
        (
            lambda: gpa.DE(pop_size=5, mutation="rand/2"),
            "too small for the mutation rand/2; use at least 6",
        ),
        (lambda: gpa.DEGPOA(pop_size=5), "too small for the mutation rand/2"),
        (lambda: gpa.LSHADE(final_size=2), "final_size is 2, too small"),
        (lambda: gpa.DE(mutation="rand1"), "did you mean 'rand/1'"),
        (lambda: gpa.DE(CR=1.5), "CR must be between 0 and 1"),
        (lambda: gpa.DE(popsize=5), "did you mean 'pop_size'"),
        (lambda: gpa.DE(seed=1), "pass it to minimize"),
        (lambda: gpa.GPALS_DE(CR=0.95), "needs CR <= 0.9.*domain='printed'"),
        (lambda: gpa.DEGPA(F=0.05), "F must be between 0.1 and 1"),
        (lambda: gpa.PSO(radius=0), "radius must be at least 1"),
        (lambda: gpa.PSOPNA(radii=[0, 1]), "radius must be at least 1"),
        (lambda: gpa.Auto(without=["cmaes"]), "did you mean 'cma'"),
        (lambda: gpa.DE().start(BOX, workers=2), "you evaluate the points yourself"),
    ],
)
def test_problems_and_methods_are_checked_when_made(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
