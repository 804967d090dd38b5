import math

import numpy as np
import pytest
from scipy import stats

from gpa.study import statistics as s


def test_mean_and_deviation():
    assert (s.mean([1, 2, 6]), s.deviation([2, 4, 6])) == (3, 2)
    assert (s.mean([1e-8] * 25), s.deviation([1e-8] * 25)) == (1e-8, 0)
    assert math.isnan(s.deviation([1]))
    assert s.mean([1, math.inf]) == math.inf


def test_rank_sum():
    # Fully separated samples have p = 2 / C(2k, k): 0.1 for three runs and 0.029 for four.
    assert s.rank_sum([1, 2, 3], [4, 5, 6]) == 0
    assert s.rank_sum([1, 2, 3, 4], [5, 6, 7, 8]) == 1
    assert s.rank_sum([5, 6, 7, math.inf], [1, 2, 3, 4]) == -1
    assert s.rank_sum([1, 2, 3, 5], [4, 6, 7, 8]) == 0  # p = 4 / 70
    assert s.rank_sum([1e-8] * 25, [1e-8] * 25) == 0
    # U = 250 against 312.5, with a tie-corrected deviation of 26.8: z = 2.31.
    assert s.rank_sum([0] * 25, [0] * 20 + [1] * 5) == 1


def test_records_and_the_sensitivity_index():
    record = s.Standing.of([1] + [-1] * 5 + [0] * 22)  # a row of the thesis's Table 3.9
    assert (str(record), record.rank, round(record.sensitivity, 2)) == ("1 / 5 / 22", -4, 0.86)


def test_comparisons_with_published_means():
    assert [s.against_published(a, b) for a, b in [(1e-9, 0), (30.434, 30.4), (1, 2), (2, 1)]] == [
        0,
        0,
        1,
        -1,
    ]
    assert [s.matches(ours, 1e-14) for ours in (9e-8, 2e-7)] == [True, False]


def test_friedman_by_hand():
    test = s.friedman([[1, 2, 3], [1, 3, 2], [1, 2, 3], [1, 2, 3]])
    assert test.ranks.tolist() == [1, 2.25, 2.75]
    assert test.p_value == pytest.approx(math.exp(-6.5 / 2))
    raw = [math.erfc(gap / math.sqrt(0.5) / math.sqrt(2)) for gap in (1.25, 1.75)]
    np.testing.assert_allclose(test.holm, [math.nan, raw[0], 2 * raw[1]])


def test_friedman_with_ties():
    table = np.random.default_rng(0).integers(0, 3, (12, 4))
    assert s.friedman(table).p_value == pytest.approx(stats.friedmanchisquare(*table.T).pvalue)
    alike = s.friedman(np.ones((5, 2)))
    assert (alike.ranks.tolist(), alike.p_value, alike.holm[1]) == ([1.5, 1.5], 1, 1)


def test_holm():
    assert s.holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_quartiles_are_numpys_and_allow_for_infinity():
    sample = [3, 1, 4, 1, 5, 9]
    assert s.quartiles(sample) == pytest.approx(np.quantile(sample, [0.25, 0.5, 0.75]))
    assert s.quartiles([1, 2, 3, math.inf, math.inf]) == [2, 3, math.inf]
    assert s.quartiles([1, math.inf]) == [math.inf] * 3


def test_the_effect_size_is_the_chance_of_being_lower():
    ours, theirs = [1, 2, 3, 5], [2, 4, 6, 7, 8]
    chance = np.mean([(a < b) + (a == b) / 2 for a in ours for b in theirs])
    assert s.compared(ours, theirs) == pytest.approx((chance, stats.mannwhitneyu(ours, theirs)[1]))
    assert s.compared([1, 2], [3, 4]) == (1, 1) and s.compared([1] * 5, [1] * 5) == (0.5, 1)
