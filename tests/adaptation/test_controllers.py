"""The controllers, on a made-up algorithm whose performance is known from its parameters."""

import math

import numpy as np
import pytest

import gpa
from gpa import GPALS, GPAM, Categorical, Continuous, Domain, Ordered
from gpa.adaptation.domain import Region
from gpa.adaptation.performance import interquartile_range, non_dominated, pareto_choice

N, T_PRI, T_SEC = 5, 4, 2


class Known(gpa.Algorithm):
    """Each generation lowers every member by 10 less a cost. The objective is the coordinate."""

    pop_size = N

    def __init__(self, cost, *parameters):
        self.cost, self.parameters, self.calls = cost, parameters, []

    def propose(self, members, parameters, rng):
        self.calls.append((dict(parameters), rng.random(), members.x.copy()))
        return members.x - 10 + self.cost(**parameters)

    def select(self, members, points, scores, parameters, rng):
        members.x, members.scores = points, scores


def walk(kind, algorithm, evaluations=6000, **settings):
    settings = {
        "primary_iterations": T_PRI,
        "secondary_iterations": T_SEC,
        "inherit": False,
    } | settings
    start = np.zeros((N, 1))
    return (
        kind(algorithm, **settings)
        .minimize(lambda x: x[0], [(-1e6, 1e6)], init=start, seed=1, max_evals=evaluations)
        .trajectory
    )


def plane(**start):
    return [Continuous(name, 0, 1, start=start.get(name)) for name in "ab"]


def bowl(a, b):
    return (a - 0.8) ** 2 + (b - 0.1) ** 2


def path(trajectory):
    return [tuple(step["parameters"].values()) for step in trajectory]


def test_the_grid_walks_to_the_best_point():
    steps = path(walk(GPAM, Known(bowl, *plane())))
    assert steps[:6] == [(0.5, 0.5), (0.6, 0.4), (0.7, 0.3), (0.8, 0.2), (0.8, 0.1), (0.8, 0.1)]


def test_the_axis_neighbourhood_moves_one_parameter_at_a_time():
    steps = np.array(path(walk(GPAM, Known(bowl, *plane()), neighborhood="axis")))
    assert (np.count_nonzero(np.diff(steps, axis=0), axis=1) <= 1).all()
    assert steps[-1].tolist() == [0.8, 0.1]


def test_ordered_values_are_walked_and_categorical_ones_bridged():
    def cost(size, kind):
        return abs(math.log2(size) - 4) / 10 + {"x": 3, "y": 2, "z": 0}[kind]

    trajectory = walk(
        GPAM, Known(cost, Ordered("size", [1, 2, 4, 16, 64]), Categorical("kind", list("xyz")))
    )
    assert path(trajectory)[:5] == [(1, "x"), (1, "z"), (2, "z"), (4, "z"), (16, "z")]
    assert [step["decision"] for step in trajectory[:3]] == ["start", "bridged", "moved"]
    assert path(trajectory)[-1] == (16, "z")


@pytest.mark.parametrize(
    ("extra", "start", "settings", "secondaries"),
    [
        ([], {}, {}, 9),
        ([], {"a": 0, "b": 0}, {}, 4),
        ([], {}, {"neighborhood": "axis"}, 5),
        ([Categorical("c", list("pqrst"))], {}, {}, 13),
    ],
)
def test_evaluations_per_cycle(extra, start, settings, secondaries):
    trajectory = walk(GPAM, Known(lambda **_: 0, *plane(**start), *extra), **settings)
    assert set(np.diff([step["nfev"] for step in trajectory[1:]])) == {
        (T_PRI + secondaries * T_SEC) * N
    }


def test_the_primary_phase_grows_by_equation_3_5():
    budget = 4 * (100 + 9 * T_SEC) * N  # c_max = 4
    trajectory = walk(
        GPAM, Known(lambda **_: 0, *plane()), budget, primary_iterations=100, primary_growth=1.4
    )
    assert (np.diff([step["nfev"] for step in trajectory[1:]]) / N - 9 * T_SEC).tolist() == [
        110,
        120,
    ]


@pytest.mark.parametrize("kind", [GPAM, GPALS])
def test_too_little_improvement_is_not_adopted(kind):
    trajectory = walk(kind, Known(bowl, *plane()), min_improvement=10 * T_SEC + 1)
    assert set(path(trajectory)) == {(0.5, 0.5)}
    assert trajectory[1]["decision"] == "kept: too little improvement"


def test_the_gradient_is_the_known_one_also_where_a_probe_is_cut():
    trajectory = walk(GPALS, Known(lambda a, b: 3 * a - 2 * b, *plane(a=0.96)))
    assert trajectory[1]["gradient"] == pytest.approx({"a": 3 * T_SEC, "b": -2 * T_SEC})
    assert path(trajectory)[-1] == pytest.approx((0, 1))
    assert trajectory[-1]["decision"] == "kept: the gradient points out of the domain"


@pytest.mark.parametrize("count", [1, 2, 5])
def test_the_line_search_lands_within_a_step(count):
    best = np.linspace(0.9, 0.2, count)
    parameters = [Continuous(f"p{i}", 0, 1, step=0.02) for i in range(count)]
    algorithm = Known(lambda **p: ((np.array(list(p.values())) - best) ** 2).sum(), *parameters)
    assert np.linalg.norm(path(walk(GPALS, algorithm, 1000))[1] - best) < 0.02


def test_a_gpals_cycle_costs_its_probes_and_its_line_points():
    trajectory = walk(GPALS, Known(lambda a, b: -a, *plane()))
    # The line is 5 steps long: 4 points, then one for each of 3.09 and 1.91 steps.
    assert trajectory[1]["nfev"] == (1 + T_PRI + (4 + 4 + 2) * T_SEC) * N


def test_a_flat_gradient_skips_the_line_search():
    trajectory = walk(GPALS, Known(lambda a, b: 1e-12 * a, *plane()))
    assert trajectory[1]["decision"] == "kept: the gradient is flat"
    assert trajectory[2]["nfev"] - trajectory[1]["nfev"] == (T_PRI + 4 * T_SEC) * N


def test_gpals_slides_along_a_slanted_wall():
    domain = Domain(inequalities=[({"a": 1, "b": 1}, 1.2)])
    steps = np.array(path(walk(GPALS, Known(lambda a, b: -2 * a - b, *plane()), domain=domain)))
    assert (steps.sum(axis=1) <= 1.2 + 1e-12).all()
    assert steps[-1] == pytest.approx([1, 0.2])


def test_a_direction_is_projected_in_a_corner():
    region = Region(plane(a=1, b=0.2), Domain(inequalities=[({"a": 1, "b": 1}, 1.2)]))
    assert region.ray({"a": 1, "b": 0.2}, [1, 0.5]) is None
    unit, distance = region.ray({"a": 1, "b": 0.2}, [1, -0.5])
    assert (unit, distance) == (pytest.approx([0, -1]), pytest.approx(2))


def test_all_secondaries_of_a_cycle_share_their_random_numbers():
    algorithm = Known(bowl, *plane())
    end = walk(GPALS, algorithm)[1]["nfev"] // N - 1
    draws = [draw for _, draw, _ in algorithm.calls]
    assert len(set(draws[T_PRI:end])) == T_SEC < end - T_PRI
    assert not set(draws[T_PRI:end]) & set(draws[:T_PRI] + draws[end:])


def test_secondaries_with_equal_parameters_end_equal():
    # With CR of no effect on one variable, the two probes of CR are the same run.
    trajectory = gpa.GPALS_DE().minimize(lambda x: abs(x[0]), [(-9, 9)], seed=1).trajectory
    assert trajectory[1]["gradient"]["CR"] == 0 != trajectory[1]["gradient"]["F"]


@pytest.mark.parametrize(
    ("kind", "adopt", "inherits"), [(GPAM, True, True), (GPAM, False, False), (GPALS, False, True)]
)
def test_gpam_inherits_only_on_adoption_and_gpals_always(kind, adopt, inherits):
    # Low `a` is best on average; high `a` makes the one best member.
    algorithm = Known(lambda a, b: np.array([[-2 * a], [a], [a], [a], [a]]), *plane())
    start_of_primary = walk(kind, algorithm, inherit=True, min_improvement=0 if adopt else 1e9)[1][
        "nfev"
    ]
    members = algorithm.calls[start_of_primary // N - 1][2]
    lucky = T_PRI * (-10 - 2 * 0.5) + T_SEC * (-10 - 2 * 0.6)
    assert (members.min() == pytest.approx(lucky)) == inherits


@pytest.mark.parametrize("kind", [GPAM, GPALS])
def test_violation_outranks_value(kind):
    # The objective wants x high, but while x > -9e5 only the way down counts.
    method = kind(Known(lambda a, b: a, *plane()), primary_iterations=T_PRI)
    below = {"type": "ineq", "fun": lambda x: -9e5 - x[0]}
    options = {"init": np.zeros((N, 1)), "seed": 1, "max_evals": 4000, "constraints": below}
    assert path(method.minimize(lambda x: -x[0], [(-1e6, 1e6)], **options).trajectory)[-1][0] == 0


def test_pareto_selection_and_its_picks():
    class Stub:
        def __init__(self, *scores):
            self.scores = np.array(scores, dtype=float)

    measures = [(0, 0, 1, 1), (0, 0, 2, 5), (0, 0, 3, 4), (0, 0, 4, 9), (0, 0.1, 0, 99)]
    populations = [Stub(1, 1, 1), Stub(1, 5, 9), Stub(-9, 0, 90), Stub(0, 1, 2), Stub(-99, 0, 99)]
    assert non_dominated(measures) == [0, 1, 3]
    assert pareto_choice(populations, measures, "best", 0) == 3
    assert pareto_choice(populations, measures, "iqr", 0) == 1
    assert {pareto_choice(populations, measures, "random", key) for key in range(40)} == {0, 1, 3}
    assert interquartile_range(np.array([7.0, 1, 3, 10, 4, 2])) == 4


def test_degpoa_draws_its_first_mutation():
    runs = (gpa.DEGPOA().minimize(sum, [(0, 1)], seed=seed, max_evals=1) for seed in range(40))
    assert len({run.trajectory[0]["parameters"]["mutation"] for run in runs}) == 5


@pytest.mark.slow
def test_the_printed_domain_collapses_and_the_stable_one_does_not():
    problem = gpa.problems.soco(1, 50)
    errors = {
        domain: np.mean(
            [gpa.GPALS_DE(domain=domain).minimize(problem, seed=s).error for s in range(10)]
        )
        for domain in ("printed", "stable")
    }
    assert errors["stable"] < 1e-8 < errors["printed"]
