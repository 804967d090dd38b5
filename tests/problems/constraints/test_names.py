"""A ReturnedConstraint whose values have names."""

import numpy as np
import pandas as pd
import pytest
from helpers import BOX, bits

import gpa

RUN = {"seed": 1, "max_evals": 150}
NAMED = gpa.ReturnedConstraint([1, -np.inf], [np.inf, -2], names=["low", "high"])


def expected():
    plain = gpa.ReturnedConstraint(NAMED.lb, NAMED.ub)
    return bits(gpa.DE().minimize(lambda x: (x[0], x[1:3]), BOX, constraints=plain, **RUN))


@pytest.mark.parametrize("form", [dict, pd.DataFrame])
def test_columns_are_taken_by_name(form):
    def simulate(rows):
        return rows[:, 0], form({"high": rows[:, 2], "low": rows[:, 1]})

    result = gpa.DE().minimize(simulate, BOX, constraints=NAMED, vectorized=True, **RUN)
    assert bits(result) == expected()


@pytest.mark.parametrize("form", [list, pd.DataFrame])
def test_told_values_are_taken_by_name(form):
    run = gpa.DE().start(BOX, constraints=NAMED, **RUN)
    while not run.done:
        points = run.ask()
        run.tell(points[:, 0], form([{"high": x[2], "low": x[1]} for x in points]))
    assert bits(run.result) == expected()


def test_known_values_are_taken_by_name():
    known = {"init": [[0, 1, -3, 0]] * 4, "init_values": [(-7, {"high": -3, "low": 1})] * 4}
    result = gpa.DE().minimize(lambda x: (0, [1, -3]), BOX, constraints=NAMED, **known, **RUN)
    assert result.fun == -7


@pytest.mark.parametrize(
    ("limits", "names", "values", "words"),
    [
        ([0, 0], ["a"], [1], "2 limits, but the names a"),
        (0, ["a"], [1, 2], "1 name for 2 values"),
        (0, ["a", "b"], [1], "2 names for 1 values"),
        (0, ["a", "b"], {"a": 1, "B": 2}, "no value for 'b'"),
        (0, ["a", "a"], [1, 2], "repeats 'a'"),
        (0, ["a\nb"], [1], "one line"),
    ],
)
def test_names_that_do_not_fit_are_refused(limits, names, values, words):
    constraint = gpa.ReturnedConstraint(limits, 9, names)
    with pytest.raises(ValueError, match=words):
        gpa.minimize(lambda x: (0, values), BOX, constraints=constraint, **RUN)
