import numpy as np
import pytest
from helpers import BOX, bits, bowl

import gpa
from gpa import GPALS, GPAM, Categorical, Continuous, Domain, Ordered


class Climber(gpa.Algorithm):
    pop_size = 6
    parameters = (Continuous("sigma", 0.01, 1), Categorical("shape", ["normal", "flat"]))

    def make(self, members, rng):
        members.extra.update(drift=np.zeros_like(members.x), count=0, scale=np.float32(1))

    def propose(self, members, parameters, rng):
        members.extra["count"] += 1  # state that changes before the values are known
        draw = rng.normal if parameters["shape"] == "normal" else rng.uniform
        members.extra["drift"] += draw(size=members.x.shape) / members.extra["count"] - 0.1
        return members.x + parameters["sigma"] * members.extra["drift"] * members.extra["scale"]

    def select(self, members, points, scores, parameters, rng):
        better = scores < members.scores + 0.01 * rng.random()
        members.x[better], members.scores[better] = points[better], scores[better]


@pytest.mark.parametrize("kind", [GPAM, GPALS, gpa.Fixed])
def test_a_users_algorithm_keeps_the_contracts(kind, tmp_path):
    method = kind(Climber())
    whole = method.minimize(bowl, BOX, seed=1, max_evals=2000)
    for budget in (1, 9, 257, 400, 2000):
        pieces = method.minimize(bowl, BOX, seed=1, max_evals=budget, checkpoint=tmp_path / "run")
        assert pieces.nfev == budget
    assert bits(pieces) == bits(whole) == bits(gpa.load(tmp_path / "run", method).result)
    with pytest.raises(ValueError, match="your own engine; pass its method"):
        gpa.load(tmp_path / "run")


def test_an_error_halfway_through_a_step_is_not_checkpointed(tmp_path):
    class Flaky(Climber):
        def select(self, members, *rest):
            if members.extra["count"] == 7 and broken:
                raise KeyError("flaky")
            super().select(members, *rest)

    options = {"seed": 1, "max_evals": 500, "checkpoint_every": 0}
    broken = True
    with pytest.raises(KeyError):
        GPAM(Flaky()).minimize(bowl, BOX, checkpoint=tmp_path / "run", **options)
    broken = False
    resumed = GPAM(Flaky()).minimize(bowl, BOX, checkpoint=tmp_path / "run", **options)
    assert bits(resumed) == bits(GPAM(Flaky()).minimize(bowl, BOX, **options))


@pytest.mark.parametrize(
    ("name", "replacement", "message"),
    [
        ("propose", lambda s, m, p, r: m.x[:, :2], r"Broken.propose returned .* shape \(6, 2\)"),
        ("propose", lambda s, m, p, r: None, "Broken.propose returned None"),
        ("propose", lambda s, m, p, r: m.x[:0], "one or more rows"),
        ("propose", lambda s, m, p, r: m.x * np.nan, "returned NaN"),
        ("select", lambda s, m, x, *_: x, "change the members in place"),
        ("select", lambda s, m, *_: setattr(m, "x", m.x[:3]), "one score for each row"),
        ("select", lambda s, m, *_: m.scores.fill(np.nan), "scores is not finite"),
        ("make", lambda s, m, r: m.extra.update(seen=set()), r"extra\['seen'\]"),
        ("copy", lambda s, m: m, "arrays of their own"),
        ("parameters", {"sigma": (0, 1)}, "must be a list of Continuous"),
        ("parameters", [Continuous("a", 0, 1)] * 2, "'a' twice"),
        ("parameters", [], "no parameter of Broken to adapt"),
        ("pop_size", 0, "Broken.pop_size must be at least 1"),
    ],
)
def test_breaking_the_protocol(name, replacement, message):
    broken = type("Broken", (Climber,), {name: replacement})
    with pytest.raises((TypeError, ValueError), match=message):
        GPAM(broken()).minimize(bowl, BOX, seed=1, max_evals=100)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Continuous("a", 1, 0), "low must be below high"),
        (lambda: Continuous("a", 0, np.inf), "must be finite"),
        (lambda: Continuous("a", 0, 1, start=2), "a must be between 0 and 1"),
        (lambda: Continuous("a", 0, 1, step=0), "the step of a"),
        (lambda: Ordered("a", []), "no values"),
        (lambda: Ordered("a", [1, 2, 1]), "1 twice"),
        (lambda: Categorical("a", "xyz"), "must be a list"),
        (lambda: Categorical("a", [len]), "strings or finite numbers"),
        (lambda: Categorical("a", ["flat"], start="flt"), "did you mean 'flat'"),
        (lambda: GPAM(Climber), "call the class first"),
        (lambda: GPAM(Climber(), initial={"sigma": 5}), "sigma must be between"),
        (lambda: GPAM(Climber(), adapt=["sigm"]), "did you mean 'sigma'"),
        (lambda: GPAM(Climber(), adapt=[Continuous("sigma", 0, 9)]), "sigma must be between"),
        (
            lambda: GPAM(gpa.DEEngine(), adapt=[Categorical("mutation", ["rand/9"])]),
            "unknown mutation",
        ),
        (lambda: GPALS(Climber(), adapt=["shape"]), "use GPAM"),
        (lambda: GPALS(Climber(), domain=Domain({"sigma": (0.7, 1)})), "needs sigma >= 0.7"),
        (
            lambda: GPALS(Climber(), domain=Domain({"tau": (0, 1)})),
            "unknown parameter in the domain",
        ),
        (lambda: Domain({"a": 1}), "Domain takes bounds such as"),
    ],
)
def test_invalid_spaces(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_a_grid_with_too_many_neighbours_is_refused():
    wide = type("Wide", (Climber,), {"parameters": [Continuous(f"p{i}", 0, 1) for i in range(20)]})
    with pytest.raises(ValueError, match="3,486,784,401 secondary populations"):
        GPAM(wide())
