import tempfile
from pathlib import Path

import numpy as np
import pytest
from helpers import Recorder, bits, brisk
from hypothesis import given
from hypothesis import strategies as st

import gpa

methods = st.sampled_from(list(gpa.METHODS)).map(brisk)
seeds = st.integers(0, 2**200)
pairs = st.lists(st.floats(-1e306, 1e306), min_size=2, max_size=2).map(sorted)


def rugged(x):
    total = sum(v % 1.7 for v in x.tolist())
    return np.nan if total > len(x) else total


@given(methods, seeds, st.lists(pairs, min_size=1, max_size=9), st.integers(1, 900))
def test_the_budget_is_met_inside_any_box(method, seed, bounds, budget):
    f = Recorder(rugged)
    with np.errstate(all="raise"):
        result = method.minimize(f, bounds, seed=seed, max_evals=budget)
    lower, upper = np.array(bounds).T
    assert result.nfev == len(f.values) == (1 if (lower == upper).all() else budget)
    assert ((f.seen >= lower) & (f.seen <= upper)).all()


@pytest.mark.exhaustive
@given(methods, seeds, st.lists(st.integers(1, 300), max_size=4), st.booleans())
def test_interruptions_change_nothing(method, seed, gaps, constrained):
    options = {"seed": seed, "max_evals": 900, "integrality": [0, constrained, 0]}
    options["constraints"] = {"type": "ineq", "fun": lambda x: x[0] - x[2]} if constrained else None
    whole = method.minimize(rugged, [(-9, 9)] * 3, **options)
    with tempfile.TemporaryDirectory() as folder:
        for gap in [*gaps, 10**6]:
            calls = iter(range(gap))

            def interrupted(x, calls=calls):
                if next(calls, None) is None:
                    raise KeyboardInterrupt
                return rugged(x)

            try:
                result = method.minimize(
                    interrupted, [(-9, 9)] * 3, checkpoint=Path(folder, "run"), **options
                )
            except KeyboardInterrupt:
                continue
    assert bits(result) == bits(whole)


@given(
    st.sampled_from(["gpals-de", "gpals-pso", "mgpals-de", "psopna", "shade"]),
    st.lists(st.integers(1, 900), min_size=2, max_size=5),
)
def test_a_growing_budget_gives_one_long_run(name, budgets):
    method, problem = brisk(name), gpa.problems.soco(14, 9)
    with tempfile.TemporaryDirectory() as folder:
        for budget in sorted(budgets):
            result = method.minimize(
                problem, seed=1, max_evals=budget, checkpoint=Path(folder, "run")
            )
    assert bits(result) == bits(method.minimize(problem, seed=1, max_evals=max(budgets)))
