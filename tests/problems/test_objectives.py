"""Kinds of objective, start populations and seeds, and the fit with SciPy."""

import ctypes

import numpy as np
import pytest
import scipy
from helpers import BOX, Recorder, bits, bowl, compiled
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

import gpa
from gpa.problems import soco

OPTIONS = {"seed": 1, "max_evals": 900}
C_SOURCE = """
double first(int n, double *x) {
    double s = 0;
    while (n--) { s += x[n] * x[n]; x[n] = 9; }
    return s;
}
double last(double *x, long n) { return first((int)n, x); }
double scaled(int n, double *x, void *factor) { return *(double *)factor * first(n, x); }
"""
DOUBLES = ctypes.POINTER(ctypes.c_double)


def squares(x, factor=1.0):
    total = 0.0
    for value in x[::-1]:
        total += value * value
    return factor * total


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    loaded = compiled(C_SOURCE, tmp_path_factory.mktemp("c"), "-ffp-contract=off")
    loaded.first.argtypes = ctypes.c_int, DOUBLES
    loaded.last.argtypes = DOUBLES, ctypes.c_long
    loaded.scaled.argtypes = ctypes.c_int, DOUBLES, ctypes.c_void_p
    loaded.first.restype = loaded.last.restype = loaded.scaled.restype = ctypes.c_double
    return loaded


def test_compiled_objectives(method, library):
    expected = bits(method.minimize(squares, BOX, **OPTIONS))
    for f in (library.first, library.last, scipy.LowLevelCallable(library.first)):
        assert bits(method.minimize(f, BOX, **OPTIONS)) == expected
    assert bits(method.minimize(library.first, BOX, workers=2, **OPTIONS)) == expected
    factor = ctypes.c_double(3)
    f = scipy.LowLevelCallable(library.scaled, ctypes.cast(ctypes.pointer(factor), ctypes.c_void_p))
    assert bits(method.minimize(f, BOX, **OPTIONS)) == bits(
        method.minimize(squares, BOX, args=(3.0,), **OPTIONS)
    )


@pytest.mark.slow
def test_a_numba_cfunc():
    numba = pytest.importorskip("numba")

    @numba.cfunc("float64(CPointer(float64), intp)")
    def f(x, n):
        total = 0.0
        for i in range(n - 1, -1, -1):
            total += x[i] * x[i]
        return total

    assert bits(gpa.minimize(f, BOX, **OPTIONS)) == bits(gpa.minimize(squares, BOX, **OPTIONS))


def test_wrong_compiled_objectives(library):
    with pytest.raises(TypeError, match=r"C signature 'double \(double\)'"):
        gpa.minimize(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs), BOX)
    with pytest.raises(TypeError, match="without argtypes"):
        gpa.minimize(library["first"], BOX)
    with pytest.raises(ValueError, match="user_data"):
        gpa.minimize(library.first, BOX, args=(1,))


def test_ioh_problems_bring_their_box_and_optimum():
    ioh = pytest.importorskip("ioh")
    problem = ioh.get_problem(1, 1, 3)
    result = gpa.GPALS_DE().minimize(problem, seed=1, max_evals=9000)
    assert problem.state.evaluations == 9000
    assert result.error < 1e-6
    ones = gpa.minimize(ioh.get_problem(1, 1, 8, ioh.ProblemClass.PBO), seed=1)
    assert (ones.x.tolist(), ones.fun, ones.error) == ([1] * 8, 8, 0)


def test_cocoex_problems_bring_integers_and_constraints():
    cocoex = pytest.importorskip("cocoex")
    suites = [
        cocoex.Suite(name, "", "dimensions:5") for name in ("bbob-mixint", "bbob-constrained")
    ]
    mixed, constrained = (suite[0] for suite in suites)
    x = gpa.DE().minimize(mixed, **OPTIONS).x
    assert mixed.evaluations == 900
    assert (x[:4] == x[:4].round()).all()
    assert (constrained.constraint(gpa.DE().minimize(constrained, **OPTIONS).x) <= 0).all()


@pytest.mark.parametrize("design", ["lhs", "sobol"])
def test_start_designs_are_stratified(design):
    x = gpa.DE(pop_size=64).start([(0, 64)] * 5, init=design, seed=1).ask()
    assert (np.sort(x.astype(int), axis=0) == np.arange(64)[:, None]).all()
    assert (x != gpa.DE(pop_size=64).start([(0, 64)] * 5, init=design, seed=2).ask()).all()


def test_a_given_start_population(method):
    init, f = np.random.default_rng(0).uniform(-5, 5, (9, 4)), Recorder()
    method.minimize(f, BOX, init=(given := init.copy()), x0=[0, 0, 0, 0], **OPTIONS)
    assert f.seen[:9].tolist() == [[0, 0, 0, 0], *init[1:].tolist()]
    assert (given == init).all()


@pytest.mark.parametrize(
    "seed",
    [None, 2**300, np.int8(3), np.random.SeedSequence(4), np.random.default_rng(5)],
    ids=type,
)
def test_the_recorded_seed_replays_the_run(seed):
    result = gpa.minimize(bowl, BOX, seed=seed, max_evals=300)
    assert bits(gpa.minimize(bowl, BOX, seed=result.seed, max_evals=300)) == bits(result)


def test_seeds_beyond_64_bits_differ():
    assert (
        len({gpa.minimize(bowl, BOX, seed=s, max_evals=5).fun for s in (0, 1, 2**64, 2**64 + 1)})
        == 4
    )


def test_the_history_is_bounded():
    values = iter(range(0, -(10**6), -1))
    assert len(gpa.DE().minimize(lambda x: next(values), BOX, max_evals=200_000).history) < 450


def test_constraints_that_fail_count_as_violated():
    def fragile(x):
        return np.nan if x[1] > 0 else 1 / max(float(x[0]), 0)

    constraint = NonlinearConstraint(fragile, 0, 1)
    with pytest.raises(ZeroDivisionError):
        gpa.minimize(bowl, BOX, constraints=constraint, x0=[-1] * 4, **OPTIONS)
    x = gpa.minimize(bowl, BOX, constraints=constraint, x0=[-1] * 4, on_error="worst", **OPTIONS).x
    assert x[0] >= 1
    assert x[1] <= 0


def test_integers_and_constraints_apply_to_a_built_in_problem():
    row = scipy.sparse.csr_array(np.ones((1, 8)))
    x = gpa.minimize(
        soco(1, 8), integrality=True, constraints=LinearConstraint(row, ub=0), **OPTIONS
    ).x
    assert (x == x.round()).all()
    assert x.sum() <= 0


def test_as_a_method_of_scipy_minimize(method):
    points, results = [], []
    call = {
        "args": (2.0,),
        "method": method,
        "bounds": scipy.optimize.Bounds(-5, 5),
        "options": OPTIONS,
    }
    call["constraints"] = {"type": "ineq", "fun": lambda x: x[0] - 1}
    result = minimize(squares, [2, 2], callback=points.append, **call)
    minimize(
        squares,
        [2, 2],
        callback=lambda intermediate_result: results.append(intermediate_result),
        **call,
    )
    assert result.nfev == 900
    assert 2 <= result.fun < 2.5
    assert points[-1].tolist() == results[-1].x.tolist() == result.x.tolist()


def test_the_progress_bar(capsys):
    gpa.minimize(bowl, BOX, progress=True, **OPTIONS)
    assert "900/900" in capsys.readouterr().err


def test_ask_and_tell_must_alternate():
    run = gpa.DE().start(soco(1, 8), seed=1, max_evals=70)
    with pytest.raises(RuntimeError, match="call ask first"):
        run.tell([0] * 60)
    x = run.ask()
    with pytest.raises(ValueError, match=r"shape \(59,\) for 60 points"):
        run.tell([0] * 59)
    assert (run.ask() == x).all()
    run.tell(soco(1, 8)(row) for row in x)
    run.tell(np.zeros((len(run.ask()), 1)))
    assert (run.done, run.result.nfev, run.result.error) == (True, 70, 450)
    with pytest.raises(RuntimeError, match="the run is done"):
        run.ask()


def test_plots_of_a_result(method):
    from matplotlib.figure import Figure

    result = method.minimize(soco(4, 8), **OPTIONS)
    left, right = (figure := Figure()).subplots(1, 2)
    assert gpa.plot_convergence(result, left).lines[0].get_ydata()[-1] == pytest.approx(
        max(result.error, 1e-8)
    )
    assert len(gpa.plot_trajectory(result, ax=right).lines[0].get_xdata()) == len(result.trajectory)
    figure.draw_without_rendering()
