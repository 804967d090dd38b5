import pickle
import sys

import numpy as np
import pytest
from helpers import output

import gpa
import gpa.engines
from gpa._util.checks import difference
from gpa._util.errors import Failure, origin


@pytest.mark.parametrize(
    ("old", "new", "found"),
    [
        ({"a": [1, np.nan]}, {"a": (1, np.nan)}, None),
        ({"a": {"b": [1, 2]}}, {"a": {"b": [1, 3]}}, ("a.b[1]", "2", "3")),
        ({"a": np.eye(2)}, {"a": np.eye(3)}, ("the shape of a", "(2, 2)", "(3, 3)")),
        ({}, {"a": 1}, ("a", "None", "1")),
    ],
)
def test_the_first_difference_is_named(old, new, found):
    assert difference(old, new) == found


class Awkward(Exception):
    def __init__(self, code, unit):
        super().__init__(f"{code} {unit}")


def test_an_exception_that_plain_pickling_breaks_keeps_its_type_and_place():
    failure = pickle.loads(pickle.dumps(Failure(Awkward(3, "volts"), "rank 2")))
    with pytest.raises(Awkward, match="3 volts") as caught:
        failure.throw()
    assert origin(caught.value) == "rank 2"


@pytest.mark.parametrize("module", [gpa, gpa.problems, gpa.engines, gpa.study])
def test_an_unknown_name_is_an_attribute_error(module):
    assert not hasattr(module, "nothing")


def test_slow_libraries_wait_until_they_are_needed():
    slow = ["numpy", "scipy", "psutil", "filelock"]
    loaded = f"print(*(name in sys.modules for name in {slow}))"
    program = f"import sys, gpa.cli, gpa.study; {loaded}; gpa.GPALS_DE; {loaded}"
    assert (
        output([sys.executable, "-c", program]).split() == ["False"] * 4 + ["True"] + ["False"] * 3
    )
