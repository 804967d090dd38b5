"""The quadratic programs in C, against the conditions that define their answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

from gpa import _core
from gpa.problems.constraints.combined import Constraints
from gpa.problems.constraints.linear import LinearRows
from gpa.problems.variables.box import Box

problems = given(st.integers(0, 2**32), st.integers(1, 20), st.integers(1, 30))


@problems
def test_the_shortest_step_meets_the_optimality_conditions(seed, dim, count):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(count, dim))
    rows[-1] = 2 * rows[0]
    normals = np.concatenate([rows, np.eye(dim)])
    inside = normals @ rng.normal(size=dim)
    low, high = inside - rng.choice([0, 1, np.inf], len(inside)), inside + rng.random(len(inside))
    step, multipliers = _core.shortest_step(rows, low, high, 1e13)
    reached = normals @ step
    assert ((reached > low - 1e-8) & (reached < high + 1e-8)).all()
    assert np.allclose(step, multipliers @ normals)
    assert np.allclose(reached[multipliers > 0], low[multipliers > 0])
    assert np.allclose(reached[multipliers < 0], high[multipliers < 0])


@problems
def test_linear_equalities_that_can_be_met_are_met_and_never_given_up(seed, dim, count):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(min(count, dim), dim)) * 10.0 ** rng.integers(-3, 4, dim)
    values = rows @ rng.uniform(0, 1, dim)
    constraints = Constraints(LinearConstraint(rows, values, values), dim)
    linear = LinearRows(constraints, Box([(0, 1)] * dim))
    assert linear.least_violating() is None
    points = linear.equalities().project(rng.uniform(0, 1, (20, dim)))
    assert ((points >= 0) & (points <= 1)).all()
    assert abs(points @ rows.T - values).max() < 1e-8
    tiny = 10.0 ** (rng.uniform(-1, 0, (20, dim)) * rng.choice([1, 10, 300], (20, dim)))
    points = linear.equalities(rng.random(dim) < 0.7).project(tiny)
    assert ((points >= 0) & (points <= 1)).all()
    assert abs(points @ rows.T - values).max() < 1e-8


def onto_a_sum_of_one(point, bounds, log_scale=None):
    linear = LinearRows(Constraints(LinearConstraint([1, 1, 1], 1, 1), 3), Box(bounds))
    return linear.equalities(log_scale).project(np.array([point]))[0]


def test_variables_that_span_decades_move_in_proportion_to_their_sizes():
    point, bounds = np.array([0.5, 1e-9, 0.1]), [(1e-12, 1)] * 3
    assert onto_a_sum_of_one(point, bounds) == pytest.approx(point / point.sum(), rel=1e-9, abs=0)
    assert onto_a_sum_of_one(point, bounds, False) == pytest.approx(point + (1 - point.sum()) / 3)


def test_traces_stay_traces_beside_an_ordinary_variable():
    moved = onto_a_sum_of_one([0.5, 1e-9, 1e-6], [(0, 1), (1e-12, 1), (1e-12, 1)])
    assert moved == pytest.approx([1, 1e-9, 1e-6], rel=0.5, abs=0)
