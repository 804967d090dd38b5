import numpy as np
import pytest
from grouped import BEST, chain, kinked, rotated, shuffled, smooth

from gpa._core import scores
from gpa.engines.groups.structure import WINDOW, Structure
from gpa.engines.groups.survey import SURVEY, Ground
from gpa.engines.script import Script

GROUPS = shuffled([2, 3, 5, 8, 12, 20, 30] * 2 + [1] * 40)
LINKED = [group for group in GROUPS if len(group) > 1]
DIM = 200


def script(dim, centre=0.0, known=None, width=1, allowance=10**9, key=1):
    x, ones = np.full(dim, centre), np.ones(dim)
    ground = Ground(x, 3 * ones, 0 * ones, -5 * ones, 5 * ones, width, allowance, key)
    arguments = ground, known or Structure([-1] * dim)
    return Script(SURVEY, arguments, x[None], np.array([np.inf]), width)


def surveyed(f, dim=DIM, between=lambda population: population, **options):
    """The structure, and the sizes of the generations that it took."""
    population, sizes = script(dim, **options), []
    while len(points := population.ask({}, 0)):
        assert abs(points).max() <= 5
        population.tell(scores(f(points), np.zeros(len(points))))
        population = between(population)
        sizes.append(len(points))
    return population.outcome, sizes


@pytest.mark.parametrize("key", range(3))
@pytest.mark.parametrize("shape", [smooth, kinked])
def test_it_finds_the_groups_in_about_n_log_n(shape, key):
    found, sizes = surveyed(rotated(GROUPS, shape), centre=BEST, key=key)
    assert found.groups == found.blocks == LINKED
    assert len(found.alone) == 40 and sum(sizes) < 1.5 * DIM * np.log2(DIM)


@pytest.mark.parametrize(("groups", "count"), [([[j] for j in range(DIM)], 0), ([range(DIM)], 1)])
def test_no_structure_costs_little(groups, count):
    found, sizes = surveyed(rotated([list(group) for group in groups]), centre=BEST)
    assert len(found.groups) == count and sum(sizes) < 3 * DIM


def six_digits(values):
    return np.array([float(f"{value:.6g}") for value in values])


@pytest.mark.parametrize(
    "blur",
    [
        six_digits,
        lambda values: values.astype(np.float32).astype(float),
        lambda values: values.round(1),
        lambda values: values + 1e13,
        lambda values: values + np.random.default_rng(len(values)).normal(0, 0.1, len(values)),
    ],
    ids=["six digits", "single precision", "one decimal", "an offset", "noise"],
)
def test_rounding_links_no_strangers_and_hides_no_group(blur):
    exact = rotated(GROUPS)
    assert surveyed(lambda rows: blur(exact(rows)), centre=BEST)[0].groups == LINKED


def test_light_groups_show_once_the_heavy_ones_stand_still():
    groups = shuffled([10] * 6)
    f = rotated(groups, weights=[1e40, 1e20, 1, 1, 1e-20, 1e-40])
    assert surveyed(f, 60, centre=BEST)[0].groups == groups


def test_a_second_survey_adds_what_the_first_could_not_see():
    groups = shuffled([10] * 4)
    f = rotated(groups, weights=[1e30, 1, 1, 1])
    first, _ = surveyed(f, 40)
    assert first.groups == groups[:1] and len(first.hidden) == 30
    assert surveyed(f, 40, centre=BEST, known=first)[0].groups == groups


def test_overlapping_groups_are_one_group_and_several_blocks():
    parts = [list(range(first, first + 12)) for first in range(0, 190, 10)]
    found, _ = surveyed(rotated(parts), 192, centre=BEST)
    *blocks, whole = found.blocks
    assert found.groups == [whole] == [list(range(192))] and max(map(len, blocks)) < 40
    assert all(any({*part} <= {*block} for block in blocks) for part in parts)


def test_a_shuffled_chain_is_covered_by_windows_of_neighbours():
    order = np.random.default_rng(0).permutation(DIM)
    *windows, whole = surveyed(lambda rows: chain(rows[:, order]), centre=BEST)[0].blocks
    stretches = [sorted(order.argsort()[window]) for window in windows]
    assert {j for window in windows for j in window} == {*whole} == {*range(DIM)}
    assert all(places[-1] - places[0] < 1.25 * WINDOW for places in stretches)


def test_a_variable_that_all_share_makes_no_more_blocks_than_a_chain():
    found, _ = surveyed(lambda x: ((x[:, 1:] - x[:, :1]) ** 2).sum(axis=1))
    assert found.groups == [list(range(DIM))] and len(found.blocks) <= 2 + 2 * DIM // WINDOW


def test_it_retreats_from_points_that_fail():
    exact = rotated(GROUPS)

    def walled(rows):
        return np.where(abs(rows - BEST).max(axis=1) > 0.5, np.nan, exact(rows))

    assert surveyed(walled, centre=BEST)[0].groups == LINKED


@pytest.mark.parametrize("value", [0.0, 7.0, np.nan, np.inf])
def test_values_that_show_nothing_leave_every_variable_hidden(value):
    found, _ = surveyed(lambda rows: np.full(len(rows), value), 20)
    assert found.hidden == list(range(20)) and not found.groups


def test_a_small_allowance_gives_some_of_the_groups():
    found, sizes = surveyed(rotated(GROUPS), centre=BEST, allowance=2 * DIM)
    assert sum(sizes) < 4 * DIM and found.hidden and found.groups
    assert all(any({*group} <= {*true} for true in LINKED) for group in found.groups)


def test_many_workers_need_fewer_rounds():
    alone, together = (surveyed(rotated(GROUPS), centre=BEST, width=w) for w in (1, 128))
    assert together[0].groups == LINKED
    assert sum(-(-size // 128) for size in together[1]) < 0.8 * len(alone[1])


def test_a_copy_replays_its_scores():
    f = rotated(shuffled([4, 5, 1, 6]))
    assert surveyed(f, 16, between=Script.copy) == surveyed(f, 16)
