"""The stops that depend on what a run has found: `tol`, exhaustion, and the end of a noisy run."""

import numpy as np
import pytest
from helpers import BOX, Recorder, bowl
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

import gpa
from gpa.jobs import visited


def wavy(x):
    return np.sin(x @ np.resize([1.3, 2.1, 0.7], len(x))) + 0.01 * x @ x


@pytest.mark.parametrize("batch", [1, 16])
def test_a_small_grid_is_paid_for_once(batch):
    f, bounds = Recorder(wavy), [(0, 3), (0, 4), (0, 5)]
    result = gpa.Auto(batch=batch).minimize(f, bounds, integrality=True, seed=1, max_evals=500)
    assert len(np.unique(f.seen, axis=0)) == len(f.values) == result.nfev == 120
    assert (result.stop, result.success) == ("exhausted", True)


@pytest.mark.parametrize(
    ("bounds", "integrality"),
    [([(0, 1)] * 12, True), ([(-99, 99)] * 5, True), ([(0, 6), (0, 6), (0, 1)], [1, 1, 0])],
)
@pytest.mark.slow
def test_no_point_of_an_integer_problem_is_paid_for_twice(bounds, integrality):
    f = Recorder(wavy)
    gpa.minimize(f, bounds, integrality=integrality, seed=1, max_evals=3000)
    assert len(np.unique(f.seen, axis=0)) == len(f.values) == 3000


def test_every_method_stops_when_the_grid_is_used_up(method):
    f = Recorder(lambda x: 1.0)
    result = method.minimize(f, [(0, 1), (3, 3), (0, 1)], integrality=True, seed=1)
    assert (result.stop, len(np.unique(f.seen, axis=0))) == ("exhausted", 4)
    assert result.nfev < 500


def test_an_equality_leaves_fewer_points():
    f, total = Recorder(wavy), LinearConstraint(np.ones(3), 4, 4)
    result = gpa.minimize(f, [(0, 4)] * 3, integrality=True, constraints=total, seed=1)
    assert (result.stop, result.nfev, len(np.unique(f.seen, axis=0))) == ("exhausted", 15, 15)


def test_a_continuous_variable_that_the_integers_fix_does_not_stall_the_run():
    f, tied = Recorder(wavy), LinearConstraint([1, 1, -2], 0, 0)
    result = gpa.minimize(
        f, [(0, 3)] * 3, integrality=[1, 1, 0], constraints=tied, seed=1, max_evals=200
    )
    assert result.success
    assert len(np.unique(f.seen[:, :2], axis=0)) == 16


def test_the_memory_of_points_is_bounded(monkeypatch):
    monkeypatch.setattr(visited, "MOST_NUMBERS", 500)
    run, sizes = gpa.Auto().start([(0, 50)] * 4, integrality=True, seed=1, max_evals=5000), []
    while not run.done:
        run.tell([wavy(x) for x in run.ask()])
        sizes.append(len(run._session.state.dump()["visited"]["keys"]))
    assert run.result.nfev == 5000
    assert 400 < max(sizes) < 2000


def test_nothing_to_search(method):
    assert method.minimize(np.sum, [(2, 2)] * 3, seed=1).nfev == 1
    pinned = LinearConstraint([[1, 1], [1, -1]], [3, 1], [3, 1])
    result = method.minimize(np.sum, [(0, 5)] * 2, constraints=pinned, seed=1)
    assert (result.nfev, result.stop, result.success) == (1, "exhausted", True)
    assert result.x == pytest.approx([2, 1])


@pytest.mark.parametrize("seed", range(3))
def test_an_easy_problem_stops_by_itself(seed):
    result = gpa.minimize(rosen, [(-5, 5)] * 5, seed=seed, tol=1e-8)
    assert (result.stop, result.success) == ("tol", True)
    assert result.fun < 1e-8
    assert result.nfev < 10_000


def test_tol_stops_every_method(method):
    options = {"seed": 1, "max_evals": 200_000, "vectorized": True}
    result = type(method)().minimize(lambda x: 1e3 + (x * x).sum(1), BOX, tol=1e-4, **options)
    assert result.stop == "tol"
    assert result.fun - 1e3 < 0.1


def test_tol_does_not_stop_at_a_local_minimum_of_a_rugged_function():
    results = [gpa.minimize(gpa.problems.cec2013(12, 2), seed=s, tol=1e-8) for s in range(9)]
    assert sum(result.error < 1e-6 for result in results) >= 8


def test_infeasible_points_never_agree():
    never = NonlinearConstraint(lambda x: 1.0, 2, 3)
    for name in ("auto", "de"):
        options = {"method": name, "constraints": never, "seed": 1, "max_evals": 900}
        assert gpa.minimize(bowl, BOX, tol=1e-3, **options).stop == "max_evals"


def noisy_run(name, seed, **options):
    noise = np.random.default_rng(seed)
    f = Recorder(lambda x: x @ x + noise.normal())
    result = gpa.minimize(f, [(-5, 5)] * 5, method=name, noisy=True, seed=seed, **options)
    return result, f


@pytest.mark.parametrize(("name", "within"), [("auto", 0.05), ("cmaes", 0.1), ("gpals-de", 0.5)])
def test_noise_does_not_flatter_the_result(name, within):
    results = [noisy_run(name, seed, max_evals=5000)[0] for seed in range(15)]
    truths = np.array([result.x @ result.x for result in results])
    misses = [(r.fun - truth) / r.fun_se for r, truth in zip(results, truths, strict=True)]
    assert np.median(truths) < within
    assert abs(np.mean(misses)) < 0.8
    assert 0.5 < np.std(misses) < 1.6


@pytest.mark.parametrize("budget", [1, 2, 7, 400])
def test_a_noisy_value_is_the_mean_of_fresh_evaluations(method, budget):
    result, f = noisy_run(method, 1, max_evals=budget)
    assert result.nfev == len(f.values) == budget
    there = (f.seen == result.x).all(axis=1)
    means = [np.mean(f.values[-k:]) for k in range(1, budget + 1) if there[-k:].all()]
    assert result.fun in [pytest.approx(mean) for mean in means]


def test_a_noisy_run_that_is_stopped_early_is_still_confirmed():
    result, _ = noisy_run("auto", 1, callback=lambda result: result.nfev > 900)
    assert result.stop == "callback"
    assert result.nfev < 1100
    assert abs(result.fun - result.x @ result.x) < 4 * result.fun_se < 2


def test_noise_rules_out_a_target():
    with pytest.raises(ValueError, match="one lucky value"):
        gpa.minimize(bowl, BOX, noisy=True, target=0)
