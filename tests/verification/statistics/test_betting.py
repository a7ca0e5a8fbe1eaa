"""The error rates here are exact sums over all outcomes. No test is random."""

import math

import numpy as np
import pytest
from scipy.stats import binom

from verification.statistics import betting


def plain_wealth(values, level):
    """The average wealth over the shares, bet on one value after another."""
    shares = [0.95 * (2 / 3) ** j for j in range(48)]
    return sum(math.prod(1 - c + c * value / level for value in values) for c in shares) / 48


@pytest.mark.parametrize("values", [[0] * 50 + [1] * 30 + [4] * 20, [2] * 40, [0] * 300 + [5] * 12])
def test_each_end_is_where_the_wealth_reaches_two_over_alpha(values):
    low, high = betting.interval(np.bincount(values), 6, 0.01)
    assert plain_wealth(values, low) == pytest.approx(200, rel=1e-6)
    assert plain_wealth([6 - value for value in values], 6 - high) == pytest.approx(200, rel=1e-6)


def test_the_one_sided_tests_agree_with_the_interval():
    histogram = np.array([50, 30, 0, 20])
    low, high = betting.interval(histogram, 4, 0.02)
    levels = [low - 1e-6, low + 1e-6, high - 1e-6, high + 1e-6, 3.99]
    assert [betting.above(histogram, level, 0.01) for level in levels] == [1, 0, 0, 0, 0]
    assert [betting.below(histogram, 4, level, 0.01) for level in levels] == [0, 0, 0, 1, 1]


@pytest.mark.parametrize(("rate", "trials"), [(0.5, 60), (0.05, 200), (1e-4, 10_000)])
def test_each_side_errs_at_most_alpha_also_when_a_rare_value_carries_the_mean(rate, trials):
    too_high = too_low = 0.0
    for count in range(min(trials, 60) + 1):
        histogram = np.zeros(101, np.int64)
        histogram[[0, 100]] = trials - count, count
        chance = binom.pmf(count, trials, rate)
        too_high += chance * betting.above(histogram, 100 * rate, 0.05)
        too_low += chance * betting.below(histogram, 100, 100 * rate, 0.05)
    assert 0 < too_high <= 0.05
    assert too_low <= 0.05


def test_wealth_of_exactly_one_over_alpha_establishes_nothing(monkeypatch):
    monkeypatch.setattr(betting, "_SHARES", np.array([[0.5]]))
    doubled = np.array([0, 0, 0, 1])  # half the wealth, on a value of three times the level
    assert [betting.above(doubled, 1, alpha) for alpha in (0.5, 0.500001)] == [False, True]


def test_the_ends_of_the_range():
    assert betting.interval(np.array([100]), 3, 0.05)[0] == 0
    assert betting.interval(np.array([0, 0, 0, 100]), 3, 0.05)[1] == 3
    assert not betting.above(np.array([100]), 0, 0.05)
    assert betting.above(np.array([99, 1]), 0, 0.05)
    assert betting.above(np.array([99, 1]), 5e-324, 0.05)


def test_values_above_the_ceiling_and_nans_are_errors():
    with pytest.raises(ValueError, match="ceiling of 1"):
        betting.interval(np.array([5, 5, 1]), 1, 0.05)
    with pytest.raises(FloatingPointError, match="nan"), np.errstate(all="ignore"):
        betting.below(np.array([5, 5]), 1, np.nan, 0.05)
    assert betting.interval(np.array([5, 5, 0]), 1, 0.05) == betting.interval(
        np.array([5, 5]), 1, 0.05
    )


def test_histograms_count_each_column_and_merge_across_widths():
    counted = betting.histograms(np.array([[0, 2], [1, 0], [1, 0]], np.float32))
    assert counted.tolist() == [[1, 2, 0], [2, 0, 1]]
    assert betting.histograms(np.zeros((2, 1))).tolist() == [[2]]
    assert betting.histograms(np.zeros((2, 0))).shape == (0, 1)
    narrow = np.array([[5], [7]])
    assert betting.merged(narrow, counted).tolist() == [[6, 2, 0], [9, 0, 1]]
    assert betting.merged(counted, narrow).tolist() == [[6, 2, 0], [9, 0, 1]]
    assert betting.mean(np.array([1, 2, 0, 1])) == 1.25
