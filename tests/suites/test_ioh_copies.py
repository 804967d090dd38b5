"""A worker gets the same ioh problem, or none."""

import pickle

import numpy as np
import pytest

import gpa
from gpa.parallel.evaluator import pickled
from gpa.storage.fingerprint import differ, fingerprint

ioh = pytest.importorskip("ioh")
CLASSES, HOW = ioh.ProblemClass, ioh.ConstraintEnforcement


def assert_copied(problem):
    copy, rng = pickle.loads(pickled(problem, "func")), np.random.default_rng(1)
    assert problem.state.evaluations == 0
    low, high = np.array(problem.bounds.lb), np.array(problem.bounds.ub)
    assert np.array_equal([low, high], [copy.bounds.lb, copy.bounds.ub])
    shape = 5, len(low)
    if low.dtype.kind == "i":
        points = rng.integers(low, high + 1, shape)
    else:
        points = np.vstack([rng.uniform(low, high, shape), high + 1])
    assert np.array_equal(copy(points.tolist()), problem(points.tolist()), equal_nan=True)


@pytest.mark.parametrize(
    ("name", "dim"), [("BBOB", 3), ("SBOX", 3), ("PBO", 16), ("CEC2022", 10), ("STAR_REAL", 2)]
)
def test_every_problem_of_a_class(name, dim):
    for number in CLASSES[name].problems:
        assert_copied(ioh.get_problem(number, 2, dim, CLASSES[name]))


def changed(change, kind=CLASSES.BBOB):
    problem = ioh.get_problem(3, 2, 4, kind)
    change(problem)
    return problem


@pytest.mark.parametrize(
    "make",
    [
        lambda: changed(lambda p: p.invert()),
        lambda: changed(lambda p: p.enforce_bounds(3, HOW.HARD, 2)),
        lambda: changed(lambda p: setattr(p.bounds, "lb", [-1] * 4)),
        lambda: changed(lambda p: p.add_constraint(ioh.RealBounds([0] * 4, [1] * 4, HOW.SOFT))),
        lambda: changed(lambda p: p.add_constraint(ioh.RealConstraint(sum, enforced=HOW.HIDDEN))),
        lambda: ioh.problem.ManyAffine(3, 4),
        lambda: ioh.problem.ManyAffine([0.5] * 4, [0.1, 0.7] * 12, [2] * 24, 4),
    ],
)
def test_changes_go_along(make):
    assert_copied(make())


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: changed(lambda p: p.add_constraint(ioh.RealConstraint(sum))), "added constraint"),
        (lambda: changed(lambda p: p.set_instance(4)), "differs"),
        (lambda: changed(lambda p: p.remove_constraint(p.constraints[0]), CLASSES.SBOX), "differs"),
        (lambda: ioh.problem.RealStarDiscrepancy(2, 3, 7), "differs"),
        (lambda: ioh.problem.WModelOneMax(1, 16, 0.5), "W-model"),
    ],
)
def test_what_cannot_be_copied_is_refused(make, reason):
    with pytest.raises(TypeError, match=f"cannot be copied, since .*{reason}.*one worker"):
        gpa.minimize(make(), workers=2)


def test_workers_find_what_one_process_does():
    def solve(workers):
        problem = ioh.get_problem(1, 1, 4, CLASSES.SBOX)
        return gpa.DE().minimize(problem, seed=1, max_evals=99, workers=workers)

    assert np.array_equal(solve(2).history, solve(1).history)


def found(problem):
    return fingerprint([(problem, ())])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("file", ["record", "checkpoint"])
def test_stored_values_of_bbob_are_not_taken_for_sbox_in_silence(file, tmp_path):
    def solve(kind):
        problem = ioh.get_problem(1, 1, 4, kind)
        gpa.DE().minimize(problem, seed=1, max_evals=20, **{file: tmp_path / file})
        return problem.state.evaluations

    assert [solve(CLASSES.BBOB), solve(CLASSES.BBOB)] == [20, 0]
    with pytest.raises(UserWarning, match="another objective"):
        solve(CLASSES.SBOX)


def test_the_fingerprint_follows_the_problem_and_not_its_evaluations():
    class Scaled(ioh.problem.RealSingleObjective):
        def __init__(self, scale):
            super().__init__("scaled", 4)
            self.scale, self.calls = scale, 0

        def evaluate(self, x):
            self.calls += 1
            return self.scale * sum(x)

    makers = [
        lambda: changed(id),
        lambda: changed(id, CLASSES.SBOX),
        lambda: changed(lambda p: p.invert()),
        lambda: changed(lambda p: p.enforce_bounds(3, HOW.SOFT)),
        lambda: changed(lambda p: p.enforce_bounds(4, HOW.SOFT)),
        lambda: ioh.problem.ManyAffine([0.5] * 4, [0.1, 0.7] * 12, [2] * 24, 4),
        lambda: ioh.problem.ManyAffine([0.5] * 4, [0.7, 0.1] * 12, [2] * 24, 4),
        lambda: Scaled(1),
        lambda: Scaled(2),
    ]
    used = [make() for make in makers]
    for problem in used:
        problem([6.0] * 4)
    fresh, later = [found(make()) for make in makers], list(map(found, used))
    assert np.array_equal([[not differ(a, b) for a in fresh] for b in later], np.eye(len(makers)))


def test_the_fingerprint_that_the_release_stored_still_agrees():
    stored = {"values": "5ee49a86b149", "source": "e3b0c44298fc"}
    assert not differ(stored, found(ioh.get_problem(1, 1, 4, CLASSES.SBOX)))
    assert differ(stored, found(ioh.get_problem(1, 2, 4, CLASSES.SBOX)))
