"""Values that are told in pandas' containers."""

import numpy as np
import pytest
from helpers import BOX, bits, bowl

import gpa

pd = pytest.importorskip("pandas")
ORDER = [2, 3, 1, 0]


def told(arrange, **options):
    run = gpa.DE(pop_size=4).start(BOX, seed=1, max_evals=20, **options)
    while not run.done:
        run.tell(*arrange(run.ask()))
    return bits(run.result)


@pytest.mark.parametrize("kind", [int, float, object, "Int64", "category"])
def test_labels_that_are_the_rows_numbers_are_followed(kind):
    labels = pd.Index(ORDER, dtype=kind)
    in_order = told(lambda rows: [bowl(rows)])
    assert told(lambda rows: [pd.Series(bowl(rows)[ORDER], labels)]) == in_order
    assert told(lambda rows: [pd.DataFrame({"cost": bowl(rows)[ORDER]}, labels)]) == in_order


@pytest.mark.parametrize(
    "labels",
    [[3, 4, 2, 1], [7, 5, 6, 4], [1, 1, 0, 0], list("dcba"), [3, 2, np.nan, 0], [3, "a", 1, 0]],
)
def test_other_labels_leave_the_order_as_it_is(labels):
    assert told(lambda rows: [pd.Series(bowl(rows), labels)]) == told(lambda rows: [bowl(rows)])


def test_constraint_values_follow_their_own_labels():
    def shuffled(rows):
        return pd.Series(bowl(rows)).sort_values(), pd.DataFrame(rows[:, :2]).iloc[ORDER]

    limit = {"constraints": gpa.ReturnedConstraint(0, [2, 3])}
    assert told(shuffled, **limit) == told(lambda rows: (bowl(rows), rows[:, :2]), **limit)
