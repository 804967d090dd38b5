"""Parts of the frozen `auto`s. tests/test_releases.py holds their bits."""

import numpy as np
import pytest

from gpa._frozen.v1.single import CMAEngine
from gpa._frozen.v2.ledger import Ledger
from gpa._frozen.v2.searches import Search
from gpa._frozen.v2.turn import Situation
from gpa.engines.single import CompassEngine, NewtonEngine
from gpa.problems import cec2013, soco
from gpa.problems.variables.box import Box


def test_the_rule():
    def search(name, weight):
        return Search(name, None, lambda situation, number: 100, weight)

    light, heavy, ledger, turns = search("light", 1), search("heavy", 3), Ledger(), []
    situation = Situation(2, 10**6, 10**6, 1, False, 0, True, 0, None, False, False, False)
    for _ in range(40):
        turns.append(ledger.choose([light, heavy], situation))
        ledger = ledger.after(turns[-1], 100, 5.0, 5.0, independent=True)
    assert turns.count(heavy) == 30
    for best in (4.0, 3.0, 2.0):  # turns that pay cost nothing, and put the other behind
        ledger = ledger.after(light, 10**4, best + 1, best, independent=True)
        assert ledger.choose([light, heavy], situation) == light


@pytest.mark.parametrize(
    ("engine", "problem", "budget"),
    [
        (CMAEngine(10), cec2013(2, 10), 8000),
        (NewtonEngine(), soco(8, 30), 5000),
        (NewtonEngine(), cec2013(6, 5), 3000),
        (CompassEngine(), soco(2, 30), 8000),
        (CompassEngine(), soco(7, 30), 8000),
    ],
)
def test_engines_that_start_from_one_point(engine, problem, budget):
    box = Box(problem.bounds)
    population, spent = engine.populate(problem.x_opt[None] * 0.9, box, budget), 0
    while len(x := population.ask({"rival": np.inf}, spent)):
        spent += len(x)
        population.tell(problem(x))
        if population.scores[0] - problem.optimum < 1e-8 or spent > budget:
            break
    assert population.scores[0] - problem.optimum < 1e-8
    assert problem(population.points[0]) == population.scores[0]
