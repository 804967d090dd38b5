"""The forms that a constraint may take, and what every method does with them."""

import numpy as np
import pytest
from helpers import BOX, Recorder, bits, bowl, brisk
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

import gpa

OPTIONS = {"seed": 1, "max_evals": 600}


def ring(x):
    return x[..., 0] * x[..., 0] + x[..., 1] * x[..., 1]


def test_every_form_gives_the_same_bits(method):
    returned, rows = gpa.ReturnedConstraint(4, 9), gpa.VectorizedConstraint(ring, 4, 9)
    run = method.start(BOX, constraints=returned, **OPTIONS)
    while not run.done:
        points = run.ask()
        run.tell(bowl(points), ring(points))
    results = [
        run.result,
        method.minimize(bowl, BOX, constraints=NonlinearConstraint(ring, 4, 9), **OPTIONS),
        method.minimize(bowl, BOX, constraints=rows, **OPTIONS),
        method.minimize(bowl, BOX, constraints=rows, vectorized=True, **OPTIONS),
        *(
            method.minimize(
                lambda x: (bowl(x), ring(x)), BOX, constraints=returned, vectorized=v, **OPTIONS
            )
            for v in (False, True)
        ),
    ]
    assert len(set(map(bits, results))) == 1
    assert 4 <= ring(run.result.x) <= 9


@pytest.mark.parametrize(
    "given",
    [
        {"type": "INEQ", "fun": lambda x: x[0] - 2},
        {"type": "ineq", "fun": lambda x, a, b: x[0] - a * b, "args": np.array([1, 2])},
        {"type": "Ineq", "fun": lambda x, a: x[0] - a, "args": [2], "jac": None},
        (constraint for constraint in [{"type": "ineq", "fun": lambda x: [[x[0] - 2]]}]),
    ],
)
def test_scipys_forms(given):
    result = gpa.minimize(lambda x: x @ x, BOX, constraints=given, **OPTIONS)
    assert result.fun == pytest.approx(4)


def test_linear_equalities_hold_at_every_point(method):
    f, rows = Recorder(), np.array([[1, 1, 1, 1], [1, -2, 0, 0], [2, -1, 1, 1]])
    result = method.minimize(
        f, BOX, constraints=LinearConstraint(rows, *[[9, 1, 10]] * 2), **OPTIONS
    )
    assert result.success
    assert abs(f.seen @ rows.T - [9, 1, 10]).max() < 1e-12
    assert abs(f.seen).max() <= 5


def test_linear_equalities_hold_for_integers(method):
    f, total = Recorder(), LinearConstraint(np.ones(4), 7, 7)
    method.minimize(f, BOX, constraints=total, integrality=True, **OPTIONS)
    assert (f.seen == f.seen.round()).all()
    assert set(f.seen.sum(axis=1)) == {7}


@pytest.mark.parametrize("name", ["auto", "gpals-de"])
def test_weights_that_sum_to_one(name):
    factors = np.random.default_rng(0).normal(size=(12, 12))
    covariance, box, whole = factors @ factors.T, [(0, 1)] * 12, LinearConstraint(np.ones(12), 1, 1)

    def risk(w):
        return ((w @ covariance) * w).sum(axis=-1)

    best = minimize(risk, np.full(12, 1 / 12), bounds=box, constraints=whole, tol=1e-12).fun
    options = {"constraints": whole, "seed": 1, "vectorized": True, "target": best * 1.0001}
    assert gpa.minimize(risk, box, method=name, **options).stop == "target"


def test_the_objective_never_sees_a_kept_constraint_violated(method):
    f, kept = Recorder(), NonlinearConstraint(lambda x: x[1] - x[0], 6, np.inf, keep_feasible=True)
    other = Recorder(ring)
    result = method.minimize(
        f, BOX, constraints=[NonlinearConstraint(other, 0, 40), kept], **OPTIONS
    )
    assert (f.seen[:, 1] - f.seen[:, 0] >= 6).all()
    assert (other.seen == f.seen).all()
    assert result.nskip == result.nfev - len(f.values) > 0


@pytest.mark.parametrize("name", ["auto", "gpals-de"])
def test_a_minimum_on_a_kept_constraint(name):
    ordered = NonlinearConstraint(lambda x: x[1] - x[0], 0.1, np.inf, keep_feasible=True)
    options = {"method": name, "constraints": ordered, "seed": 1, "target": 0.605 + 1e-6}
    result = gpa.minimize(lambda x: (x[0] - 2) ** 2 + (x[1] - 1) ** 2, [(0, 3)] * 2, **options)
    assert 0.605 - 1e-12 <= result.fun <= 0.605 + 1e-6


@pytest.mark.parametrize("name", ["auto", "de"])
def test_equality_tol_widens_equalities_alone(name):
    limits = NonlinearConstraint(lambda x: x, [1, 1], [1, 2])
    options = {"method": name, "constraints": limits, "seed": 1, "max_evals": 6000}
    result = gpa.minimize(np.sum, [(0, 3)] * 2, equality_tol=0.25, **options)
    assert result.success
    assert result.x == pytest.approx([0.75, 1], abs=1e-3)
    assert result.x[1] >= 1


@pytest.mark.parametrize(
    "impossible",
    [
        LinearConstraint(np.ones(4), lb=21),
        [LinearConstraint([1, 1, 0, 0], lb=3), LinearConstraint(np.eye(4)[:2], ub=1)],
        LinearConstraint([[1, 1, 0, 0], [2, 2, 0, 0]], [1, 3], [1, 3]),
        Bounds([6, 0, 0, 0], 9),
    ],
)
def test_impossible_linear_constraints_cost_nothing(method, impossible):
    f = Recorder()
    result = method.minimize(f, BOX, constraints=impossible, **OPTIONS)
    assert (result.success, result.stop, result.nfev, f.values) == (False, "infeasible", 0, [])
    assert "constraints[" in result.message
    assert result.constr_violation > 0


def test_linear_constraints_that_leave_one_corner_are_not_impossible():
    result = gpa.minimize(bowl, BOX, constraints=LinearConstraint(np.ones(4), lb=20), **OPTIONS)
    assert (result.success, result.x.tolist()) == (True, [5] * 4)


@pytest.mark.parametrize(
    ("function", "constraints", "words"),
    [
        (bowl, gpa.ReturnedConstraint(0, 1), r"must return \(value, constraint_values\)"),
        (lambda x: (1.0, [1, 2, 3]), gpa.ReturnedConstraint([0, 0], 1), "2 limits for 3 values"),
        (bowl, [gpa.ReturnedConstraint(0, 1)] * 2, "give one"),
        (lambda x: (1.0, 2.0), None, "ReturnedConstraint"),
        (bowl, gpa.VectorizedConstraint(lambda x: x.T, 0, 1), "one to a row"),
        (bowl, NonlinearConstraint(lambda x: None, 0, 1), "return statement"),
    ],
)
def test_mistakes_are_named(function, constraints, words):
    with pytest.raises((TypeError, ValueError), match=words):
        gpa.DE().minimize(function, BOX, constraints=constraints, **OPTIONS)


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint(np.arange(44).reshape(11, 4) % 5 - 2.1, -9, np.arange(11.0)),
        NonlinearConstraint(lambda x: np.nan if x[0] > 3 else x @ x, 9, 9),
        NonlinearConstraint(lambda x: np.nan if x[0] > 3 else x[:2], [-np.inf, 2], [-1, np.inf]),
        NonlinearConstraint(lambda x: [int(x[0]), np.inf if x[1] > 3 else x[1]], 1, np.inf),
        gpa.VectorizedConstraint(lambda rows: rows[:, ::2], [1, -9], [2, -2]),
        [
            gpa.VectorizedConstraint(lambda rows: list(rows[:, 0]), 6, 7),
            LinearConstraint([0, 1, 1, 0], 3),
        ],
    ],
)
def test_generations_in_c_treat_constraints_as_python_does(constraints, monkeypatch):
    options, seen = {"constraints": constraints, "seed": 1, "max_evals": 1234}, []
    for quick in (0, np.inf):
        monkeypatch.setattr("gpa.problems.objective.QUICK", quick)
        result = brisk("gpals-de").minimize(bowl, BOX, retries=int(quick > 0), **options)
        seen.append((bits(result), result.nfail, result.message, result.maxcv))
    assert seen[0] == seen[1]
