"""Short runs of `auto`, in which its model and its archive must survive every interruption."""

import itertools

import numpy as np
import pytest
from helpers import BOX, bits, bowl
from scipy.optimize import NonlinearConstraint

import gpa


def hissing(x):
    return bowl(x) + np.random.default_rng(x.view(np.uint64)).normal(0, 0.3)


POINTS = np.random.default_rng(0).uniform(-7, 7, (25, 4))
RING = NonlinearConstraint(lambda x: x[0] * x[0] + x[1] * x[1], 4, 9)
CASES = {
    "plain": {},
    "a longer run": {"max_evals": 700},
    "batches": {"batch": 8, "max_evals": 160},
    "constraints": {"constraints": RING},
    "constraints in batches": {"constraints": RING, "batch": 5},
    "integers": {"integrality": [1, 0, 1, 0]},
    "a lattice": {"integrality": True},
    "failures": {"func": lambda x: np.nan if x[0] > 0.5 else bowl(x)},
    "wide bounds": {"bounds": [(-1e9, 1e9), (1e-6, 1e3), (2, 2), (-5, 5)], "max_evals": 150},
    "known values": {"init": POINTS, "init_values": bowl(POINTS), "max_evals": 50},
    "noise": {"func": hissing, "noisy": True},
    "patience": {"patience": 12, "max_evals": 300},
    "tol": {"func": lambda x: 1 + x @ x, "tol": 1e-4, "max_evals": 600},
    "a fit": {"func": lambda x: np.append(x - 1, np.sin(3 * x)), "fits": True},
}


def call_for(case):
    options = {"func": bowl, "bounds": BOX, "seed": 1, "max_evals": 90} | CASES[case]
    solve = gpa.least_squares if options.pop("fits", False) else gpa.minimize
    method = gpa.Auto(batch=options.pop("batch", 1))
    return solve, options.pop("func"), options.pop("bounds"), method, options


def outcome(result):
    return bits(result), result.converged, result.stop


@pytest.mark.filterwarnings("ignore::gpa._util.errors.ChangedCode")
@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_a_run_that_is_interrupted_again_and_again(case, tmp_path):
    solve, function, bounds, method, options = call_for(case)
    whole, left = solve(function, bounds, method, **options), 0

    def interrupted(x):
        nonlocal left
        if (left := left - 1) < 0:
            raise KeyboardInterrupt
        return function(x)

    # The gaps grow, since a generation that is cut short may have to be repeated.
    for stops in itertools.count():
        left = 1 + stops * (1 + whole.nfev // 60)
        try:
            result = solve(interrupted, bounds, method, checkpoint=tmp_path / "run", **options)
        except KeyboardInterrupt:
            assert stops < whole.nfev
        else:
            break
    assert stops > 4 and outcome(result) == outcome(whole)


@pytest.mark.parametrize("case", [case for case in CASES if case != "a fit"])
def test_ask_and_tell_with_a_fresh_start_from_the_file(case, tmp_path):
    solve, function, bounds, method, options = call_for(case)
    whole, run = solve(function, bounds, method, **options), method.start(bounds, **options)
    given = {"constraints": options["constraints"]} if "constraints" in options else {}
    every = 5 + 6 * (whole.nfev // 150)

    def reloaded():
        run.save(tmp_path / "run")
        return gpa.load(tmp_path / "run", **given)

    for turn in itertools.count():
        if run.done:
            break
        points = run.ask()
        if turn % every == 0:
            run = reloaded()
        run.tell([function(x) for x in points])
        if turn % every == 1:
            run = reloaded()
    assert outcome(run.result) == outcome(whole)
