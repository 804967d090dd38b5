"""`auto` plans by its budget, and yet a record of a shorter run must not go to waste."""

import numpy as np
import pytest
from helpers import BOX, Recorder, bits, bowl
from scipy.optimize import LinearConstraint

import gpa

CALLS = {
    "plain": (gpa.minimize, bowl, {}),
    "batches": (gpa.minimize, bowl, {"method": gpa.Auto(batch=8)}),
    "limited": (gpa.minimize, bowl, {"constraints": LinearConstraint(np.ones(4), ub=1)}),
    "integers": (gpa.minimize, bowl, {"integrality": [1, 1, 0, 0]}),
    "a fit": (gpa.least_squares, lambda x: np.append(x - 1, np.sin(3 * x)), {}),
}


def caller(case, path):
    """It gives the result and the points that were paid for."""
    solve, function, options = CALLS[case]
    f = Recorder(function)

    def call(budget):
        f.points, f.values = [], []
        return solve(f, BOX, seed=1, max_evals=budget, record=path, **options), f.points

    return call


def sort_rows(path):
    header, *rows = path.read_text().splitlines(keepends=True)
    assert sorted(rows) != rows
    path.write_text("".join([header, *sorted(rows)]))


pytestmark = pytest.mark.filterwarnings("ignore::gpa._util.errors.ChangedCode")


@pytest.mark.parametrize(
    ("budgets", "sorts"),
    [((30, 70), False), ((45, 100, 130), False), ((20, 50, 300), True)],
    ids=["once", "twice", "twice and sorted"],
)
@pytest.mark.parametrize("case", CALLS)
@pytest.mark.slow
def test_only_the_new_evaluations_are_paid_for(case, budgets, sorts, tmp_path):
    call, paid, best = caller(case, path := tmp_path / "runs.csv"), [], np.inf
    spare = 0
    for budget in budgets:
        result, points = call(budget)
        paid += points
        assert len(paid) - spare == result.nfev == budget
        # A fit ends by measuring slopes, which a longer fit measures again at its own best point.
        last = result.trajectory[-1]
        spare += budget - last["nfev"] if "covariance" in last["decision"] else 0
        assert result.fun <= best
        best = result.fun
        if sorts:
            sort_rows(path)
        again, points = call(budget)
        assert not points and bits(again) == bits(result)


def test_the_earlier_call_can_still_be_repeated(tmp_path):
    call = caller("plain", tmp_path / "runs.csv")
    (short, _), (long, _) = call(40), call(120)
    for budget, expected in ((40, short), (120, long)):
        result, points = call(budget)
        assert not points and bits(result) == bits(expected)
