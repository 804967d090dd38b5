import contextlib
import itertools

import numpy as np
import pytest
from helpers import BOX, GPA, bits, bowl, output

import gpa
from gpa import DE, PSO, Categorical, Continuous, Ordered, Tuned, _core, study
from gpa.engines.tuned import TunedEngine

POOR = DE(F=0.2, CR=0.2, pop_size=12), PSO(w=0.2, c1=1, c2=1, pop_size=12)


def course(result, name):
    return [entry["parameters"][name] for entry in result.trajectory]


def errors(method, problem, **options):
    return [method.minimize(problem, seed=seed, **options).error for seed in range(3)]


class Walkers(gpa.Algorithm):
    """It walks only in the style "go", and only with a stride near the distance that is left."""

    pop_size = 10
    parameters = (
        Continuous("log_stride", -9, 1, start=1),
        Categorical("style", ["stay", "leap", "go"]),
        Ordered("movers", [0, 1, 2, 5, 10]),
    )

    def propose(self, members, parameters, rng):
        stride = 10 ** parameters["log_stride"]
        size = {"stay": 0, "leap": 5, "go": stride}[parameters["style"]]
        moving = rng.permutation(10)[: len(members.x), None] < parameters["movers"]
        return members.x + moving * size * rng.normal(size=members.x.shape)

    def select(self, members, points, scores, parameters, rng):
        better = scores < members.scores
        members.x[better], members.scores[better] = points[better], scores[better]


@pytest.mark.parametrize(
    ("poor", "function"), [(DE(F=0.2, CR=0.2), 2), (PSO(w=0.2, c1=1, c2=1), 1)]
)
def test_it_rescues_a_poor_start(poor, function):
    problem = gpa.problems.soco(function, dim=20)
    assert max(errors(Tuned(poor), problem)) < min(errors(poor, problem)) / 100


@pytest.mark.parametrize("seed", range(3))
def test_a_young_population_that_collapses_is_pulled_out_at_once(seed, monkeypatch):
    def moved(cr):
        """The share of its way to the middle that F has gone in ten generations."""
        method = Tuned(DE(F=0.05, CR=cr, pop_size=20), adapt=["F", "CR"])
        result = method.minimize(lambda x: x @ x, [(-5, 5)] * 10, seed=seed, max_evals=240)
        assert result.trajectory[1]["nfev"] == 200
        return (course(result, "F")[1] - 0.05) / 0.45

    monkeypatch.setattr(TunedEngine, "pace", 0.0)  # so that only the pull moves it
    assert moved(cr=0) < 0.5 < 0.7 < moved(cr=1)  # near copies of members make it collapse


def test_its_gain_comes_from_learning(monkeypatch):
    problem, method = gpa.problems.cec2013(2, dim=5), Tuned(DE(F=0.2, CR=0.2), adapt=["F", "CR"])
    assert min(course(method.minimize(problem, seed=1, max_evals=20_000), "CR")[-3:]) > 0.7
    learnt = errors(method, problem)
    monkeypatch.setattr(TunedEngine, "pace", 0.0)
    assert max(learnt) < min(errors(method, problem)) / 100


@pytest.mark.parametrize("seed", range(3))
def test_it_learns_every_kind_of_parameter_of_a_users_engine(seed):
    result = Tuned(Walkers()).minimize(lambda x: x @ x, BOX, seed=seed, max_evals=20_000)
    assert result.trajectory[0]["parameters"] == {"log_stride": 1, "style": "stay", "movers": 0}
    last = result.trajectory[-1]["parameters"]
    assert (last["style"], last["movers"]) == ("go", 10) and result.fun < 1e-4


def test_it_keeps_to_the_ranges_and_leaves_other_parameters_alone():
    class Watched(Walkers):
        def propose(self, members, parameters, rng):
            seen.append(parameters)
            return super().propose(members, parameters, rng)

    seen, adapt = [], [Continuous("log_stride", -2, -1), Ordered("movers", [2, 10])]
    method = Tuned(Watched(), adapt=adapt, initial={"style": "go"})
    method.minimize(bowl, BOX, seed=1, max_evals=2000)
    strides = {parameters["log_stride"] for parameters in seen}
    assert len(strides) > 100 and min(strides) >= -2 and max(strides) <= -1
    assert {(p["style"], p["movers"]) for p in seen} == {("go", 2), ("go", 10)}


@pytest.mark.parametrize("poor", POOR)
def test_wrapping_in_python_gives_the_bits_of_wrapping_in_c(poor, monkeypatch):
    in_c = Tuned(poor).minimize(bowl, BOX, seed=1, max_evals=3000)
    monkeypatch.setattr("gpa.engines.tuned.MOST_LEVELS", -1)
    method = Tuned(poor)
    assert not method.controller.engines[0].is_native
    assert bits(method.minimize(bowl, BOX, seed=1, max_evals=3000)) == bits(in_c)


@pytest.mark.parametrize("path", _core.PATHS)
def test_every_instruction_path_gives_the_same_bits(path):
    program = (
        "import gpa, helpers; print(*(helpers.bits(gpa.Tuned(m).minimize(gpa.problems.soco(f, n), "
        "seed=1, max_evals=9000)) for m, f, n in [('de', 4, 21), ('pso', 13, 10)]))"
    )
    found = output([GPA[0], "-c", program], env={"GPA_SIMD": path})
    assert found.split() == ["2b081fe2eb4224ab", "d8a98a9e588fa164"]


@pytest.mark.parametrize("poor", POOR)
def test_the_units_of_the_variables_and_of_the_value_do_not_matter(poor):
    plain = Tuned(poor).minimize(bowl, BOX, seed=1, max_evals=600)
    units = 2.0 ** np.array([-30, 0, 7, 40])
    scaled = Tuned(poor).minimize(
        lambda x: 2.0**-200 * bowl(x / units), units[:, None] * BOX, seed=1, max_evals=600
    )
    assert (scaled.x / units).tolist() == plain.x.tolist()


@pytest.mark.parametrize("poor", [*POOR, Walkers()])
@pytest.mark.parametrize(
    "objective",
    [
        lambda x: 0.0,
        lambda x: np.nan if x[0] < 0 else bowl(x),
        lambda x: np.inf if x[0] < 4 else bowl(x),
        lambda x: 1.7e308 * np.sin(x[0]),
        lambda x: 5e-324 * round(bowl(x)),
        lambda x: 10.0 ** (60 * x[1]),
    ],
)
def test_odd_values_leave_the_tuner_sound(poor, objective):
    bounds = [*BOX[:3], (2, 2), (-1e300, 1e300)]
    run = Tuned(poor).minimize(lambda x: objective(x[:4]), bounds, seed=1, max_evals=1500)
    first = next(iter(run.trajectory[0]["parameters"]))
    assert run.nfev == 1500 and np.isfinite(course(run, first)).all()
    assert len(set(course(run, first)[-3:])) == 3  # a NaN would have pinned it to an end


@pytest.mark.parametrize("sizes", [[1], [10, 3, 1], [4, 10, 2]])
def test_a_users_engine_may_have_one_member_or_change_their_number(sizes):
    class Breathing(Walkers):
        pop_size = sizes[0]

        def select(self, members, points, scores, parameters, rng):
            super().select(members, points, scores, parameters, rng)
            kept = np.resize(members.scores.argsort(), rng.choice(sizes))
            members.x, members.scores = members.x[kept], members.scores[kept]

    method = Tuned(Breathing(), adapt=["log_stride"], initial={"style": "go", "movers": 10})
    assert method.minimize(lambda x: x @ x, BOX, seed=1, max_evals=4000).fun < 1e-4


@pytest.mark.parametrize("engine", [*POOR, Walkers()])
def test_an_interrupted_run_goes_on_to_the_same_bits(engine, tmp_path):
    def failing(x):
        if next(calls) in (5, 333, 1200):
            raise KeyboardInterrupt
        return bowl(x)

    calls, options = itertools.count(), {"seed": 1, "max_evals": 1500}
    for _ in range(4):
        with contextlib.suppress(KeyboardInterrupt):
            last = Tuned(engine).minimize(failing, BOX, checkpoint=tmp_path / "run", **options)
    assert bits(last) == bits(Tuned(engine).minimize(bowl, BOX, **options))


def test_a_checkpoint_rebuilds_the_method_with_its_engine(tmp_path):
    method = Tuned(POOR[1], adapt=["w", "radius"])
    whole = method.minimize(bowl, BOX, seed=1, max_evals=900, checkpoint=tmp_path / "run")
    assert bits(gpa.load(tmp_path / "run").result) == bits(whole)
    with pytest.raises(ValueError, match="c1"):
        Tuned(PSO(w=0.2, pop_size=12), adapt=["w", "radius"]).minimize(
            bowl, BOX, seed=1, max_evals=900, checkpoint=tmp_path / "run"
        )


@pytest.mark.parametrize("kind", [Tuned, gpa.GPALS, gpa.GPAM])
def test_an_engine_may_be_given_in_any_form(kind):
    forms = (
        DE(F=0.3, pop_size=12),
        gpa.DEEngine(F=0.3, CR=0.9, pop_size=12),
        gpa.Fixed(DE(pop_size=12), initial={"F": 0.3}),
        {"name": "de", "F": 0.3, "pop_size": 12},
    )
    results = [kind(form).minimize(bowl, BOX, seed=1, max_evals=1500) for form in forms]
    assert len(set(map(bits, results))) == 1 and course(results[0], "F")[0] == 0.3


@pytest.mark.parametrize("kind", [Tuned, gpa.GPALS, gpa.GPAM])
@pytest.mark.parametrize("name", sorted(gpa.METHODS.keys() - {"de", "pso"}))
def test_a_method_that_sets_its_own_parameters_is_refused_with_the_reason(kind, name):
    with pytest.raises(TypeError, match=f"the parameters of {name} cannot be set, since it "):
        kind(gpa.METHODS[name]())


def test_a_study_file_can_tune_and_notices_a_change_in_a_wrapped_engine(tmp_path):
    (tmp_path / "study.toml").write_text(
        'suite = "soco"\ndims = 8\nfunctions = 1\nruns = 1\nmax_evals = 500\n'
        '[[methods]]\nname = "tuned"\nengine = {name = "pso", w = 0.2}\nadapt = ["w"]\n'
    )
    results = study.sweep(tmp_path / "study.toml", out=tmp_path / "out", workers=1)
    assert results.manifest["methods"]["tuned"]["identity"]["settings"]["w"] == 0.2
    methods = Tuned(Walkers()), Tuned(gpa.Fixed(Walkers())), Tuned("pso")
    codes = [study.definition.methods.Entry("a", m).describe().get("code") for m in methods]
    assert codes[0] == codes[1] != codes[2] is None
